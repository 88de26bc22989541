"""A result's tables, worded and rounded for the page."""

from collections import defaultdict
from itertools import accumulate

import pandas as pd

from feeders.support.wording import listed
from restoresim.figures.jobs import job_noun
from restoresim.figures.tracks import known_hours
from restoresim.results import terminal
from restoresim.results.restoration import Restoration

# The page shows these in its charts and its changes of plan.
_BOOKKEEPING = ("route", "step", "charge", "foresee")
# A log that is too long loses these first: the crews' chart and the timeline have them.
_ROUTINE = ("depart", "arrive", "start", "finish", "load", "reveal", "weather", "switch")
MOST_EVENTS, MOST_LETTERS = 3000, 90


def routes(result: Restoration) -> pd.DataFrame:
    crews = result.route_table
    table = crews[["crew", "kind", "route"]].rename(columns=str.title)
    table["Back (h)"] = _written(crews.finish_h, "{:.2f}", missing="unused")
    if (clock := result.scenario.clock).start:
        table["Back at"] = crews.finish_h.map(clock.label, na_action="ignore").fillna("")
    return table


def feeders(result: Restoration) -> pd.DataFrame:
    return pd.DataFrame(terminal.feeder_rows(result), columns=list(terminal.FEEDER_HEADERS))


def crew_groups(result: Restoration) -> pd.DataFrame:
    return pd.DataFrame(terminal.crew_group_rows(result), columns=list(terminal.GROUP_HEADERS))


def timeline(result: Restoration) -> pd.DataFrame:
    table, grid = result.timeline, result.grid
    buses = zip(grid.load_buses_served, grid.load_buses, strict=True)
    return pd.DataFrame(
        {
            "Hour": _written(table.hour, "{:g}"),
            "Time": table.time,
            "Switches opened": _few(table.opened),
            "Switches closed": _few(table.closed),
            **_found(result),
            f"{job_noun(result.scenario).title()}s repaired": _few(table.repaired),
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
    column = [_cell(by_step[step]) for step in range(len(result.grid))]
    return {"New damage": column} if late else {}


def events(result: Restoration) -> tuple[pd.DataFrame, str]:
    """The log, and what was left out of it to keep it short."""
    log, note = result.events[~result.events.event.isin(_BOOKKEEPING)], ""
    if len(log) > MOST_EVENTS:
        log = log[~log.event.isin(_ROUTINE)]
        cut = f", as is all after the first {MOST_EVENTS:,} entries" * (len(log) > MOST_EVENTS)
        note = f"Crews' moves, switching and weather are left out{cut}. events.csv has them all."
        # However long the log, a warning of the page sends the reader to it for these.
        log = log[(log.event == "solver") | log.index.isin(log.index[:MOST_EVENTS])]
    table = log[["event", "crew", "site", "message"]].rename(columns=str.title)
    if "detail" in log:  # the message only counts the buses that are cut off or picked up
        buses = " (" + _few(log.detail, ",") + ")"
        table["Message"] = log.message.mask(log.event.isin(["cut", "serve"]), log.message + buses)
    table.insert(0, "Time (h)", _written(log.time_h, "{:.2f}"))
    if (clock := result.scenario.clock).start:
        table.insert(1, "Time", log.time_h.map(clock.label))
    return table, note


def _few(lists: pd.Series, comma: str = ", ") -> pd.Series:
    return lists.map(lambda names: _cell(names.split(comma))).astype(str)


def _cell(names: list[str]) -> str:
    """As many names as fill a few lines, and a count of the rest."""
    fitting = sum(letters <= MOST_LETTERS for letters in accumulate(map(len, names)))
    return listed(names, max(1, fitting))


def _written(numbers: pd.Series, form: str, missing: str = "") -> list[str]:
    return [missing if pd.isna(number) else form.format(number) for number in numbers]
