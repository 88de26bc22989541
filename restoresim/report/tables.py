"""A result's tables, worded and rounded for the page."""

from collections import defaultdict

import pandas as pd

from restoresim.figures.jobs import job_noun
from restoresim.figures.tracks import known_hours
from restoresim.results.restoration import Restoration

# The page shows these in its charts and its changes of plan.
_BOOKKEEPING = ("route", "step", "serve", "charge", "foresee")


def routes(result: Restoration) -> pd.DataFrame:
    crews = result.route_table
    table = crews[["crew", "kind", "route"]].rename(columns=str.title)
    table["Back (h)"] = _written(crews.finish_h, "{:.2f}", missing="unused")
    return table


def timeline(result: Restoration) -> pd.DataFrame:
    table, grid = result.timeline, result.grid
    buses = zip(grid.load_buses_served, grid.load_buses, strict=True)
    return pd.DataFrame(
        {
            "Hour": _written(table.hour, "{:g}"),
            "Time": table.time,
            "Switches opened": table.opened,
            "Switches closed": table.closed,
            **_found(result),
            f"{job_noun(result.scenario).title()}s repaired": table.repaired,
            "Load buses on": [f"{served:,}\xa0of\xa0{total:,}" for served, total in buses],
            "Served (kW)": _written(grid.served_kw, "{:,.0f}"),
            "Demand (kW)": _written(grid.demand_kw, "{:,.0f}"),
        }
    )


def _found(result: Restoration) -> dict[str, list[str]]:
    """A column of the jobs learnt of since the step before, unless all were known at once."""
    late = sorted((time_h, job) for job, time_h in known_hours(result).items() if time_h)
    by_step = defaultdict(list)
    for time_h, job in late:
        by_step[result.scenario.clock.first_step_from(time_h)].append(job)
    column = [", ".join(by_step[step]) for step in range(len(result.grid))]
    return {"New damage": column} if late else {}


def events(result: Restoration) -> pd.DataFrame:
    log = result.events[~result.events.event.isin(_BOOKKEEPING)]
    table = log[["event", "crew", "site", "message"]].rename(columns=str.title)
    if "detail" in log:  # the message of a cut only counts the buses
        buses = " (" + log.detail.str.replace(",", ", ") + ")"
        table["Message"] = log.message.where(log.event != "cut", log.message + buses)
    table.insert(0, "Time (h)", _written(log.time_h, "{:.2f}"))
    return table


def _written(numbers: pd.Series, form: str, missing: str = "") -> list[str]:
    return [missing if pd.isna(number) else form.format(number) for number in numbers]
