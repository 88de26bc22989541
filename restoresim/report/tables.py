"""A result's tables, worded and rounded for the page."""

import pandas as pd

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
            "Lines repaired": table.repaired,
            "Load buses on": [f"{served:,}\xa0of\xa0{total:,}" for served, total in buses],
            "Served (kW)": _written(grid.served_kw, "{:,.0f}"),
            "Demand (kW)": _written(grid.demand_kw, "{:,.0f}"),
        }
    )


def events(result: Restoration) -> pd.DataFrame:
    log = result.events[~result.events.event.isin(_BOOKKEEPING)]
    table = log[["event", "crew", "site", "message"]].rename(columns=str.title)
    table.insert(0, "Time (h)", _written(log.time_h, "{:.2f}"))
    return table


def _written(numbers: pd.Series, form: str, missing: str = "") -> list[str]:
    return [missing if pd.isna(number) else form.format(number) for number in numbers]
