"""The data of a result, apart from the ways of showing and storing it."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from feeders.model.scenario import Clock, Scenario
from feeders.support.notes import warning
from restoresim.results.by_feeder import feeder_totals, substation_totals
from restoresim.schema import COLUMNS, columns_of

KEPT_OFF = warning("The limits keep")
"""How the note starts that says why a run ended with load off."""


@dataclass(eq=False, repr=False, kw_only=True)
class Restoration:
    """A scenario and settings, with their headline figures and its tables.

    Each table has the columns that `restoresim.schema.COLUMNS` lists. One left out is empty.
    """

    scenario: Scenario
    settings: dict[str, Any]
    summary: dict[str, Any]
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    pickups: pd.DataFrame = field(default_factory=pd.DataFrame)
    repairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    grid: pd.DataFrame = field(default_factory=pd.DataFrame)
    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    switching: pd.DataFrame = field(default_factory=pd.DataFrame)
    dispatch: pd.DataFrame = field(default_factory=pd.DataFrame)
    taps: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    replans: pd.DataFrame = field(default_factory=pd.DataFrame)
    routes: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        for name, table in self.tables.items():
            setattr(self, name, _typed(table, name))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        return {name: getattr(self, name) for name in COLUMNS}

    @cached_property
    def by_feeder(self) -> pd.DataFrame:
        """The customers, damage and outage of each feeder, as the switches normally stand."""
        return feeder_totals(self.scenario, self.loads)

    @property
    def by_substation(self) -> pd.DataFrame:
        """The same for each substation."""
        return substation_totals(self.by_feeder)

    @property
    def route_table(self) -> pd.DataFrame:
        """Each crew's `route`, from its depot to its last stop, and when it gets there."""
        rows = []
        for crew in self.scenario.crews:
            stops = self.visits[self.visits["crew"] == crew.name]
            # Stops in a row at one depot, such as a return and a later reload, read as one.
            sites = [site for site, _ in groupby([crew.depot, *stops["site"]])]
            rows.append((crew.name, crew.kind, " → ".join(sites), stops["finish_h"].max()))
        return pd.DataFrame(rows, columns=["crew", "kind", "route", "finish_h"])

    @property
    def timeline(self) -> pd.DataFrame:
        """Each step's switching, the lines that are usable from it on, and the load it serves."""
        clock, grid, switching = self.scenario.clock, self.grid, self.switching

        def by_step(names: pd.Series, steps: pd.Series) -> list[str]:
            return [", ".join(names[steps == step]) for step in range(len(grid))]

        def operated(action: str) -> list[str]:
            rows = switching[switching["action"] == action]
            return by_step(rows["switch"], (rows["hour"] / clock.step_hours).round())

        repairs = self.repairs.dropna(subset="finish_h").sort_values("finish_h", kind="stable")
        return pd.DataFrame(
            {
                "hour": grid["hour"],
                "time": [_on_the_clock(clock, hour) for hour in grid["hour"]],
                "opened": operated("open"),
                "closed": operated("close"),
                "repaired": by_step(
                    repairs["line"], repairs["finish_h"].map(clock.first_step_from)
                ),
                "buses_served_pct": _percent(grid["load_buses_served"], grid["load_buses"]),
                "kw_served_pct": _percent(grid["served_kw"], grid["demand_kw"]),
            }
        )


def _typed(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table with the schema's columns and types, so that it equals itself saved and loaded."""
    if table.empty:
        table = pd.DataFrame(columns=list(COLUMNS[name]))
    columns = columns_of(name, table)
    typed = {
        column: (table[column].fillna("") if kind is str else table[column]).astype(kind).array
        for column, kind in columns.items()
    }
    return pd.DataFrame(typed)


def _on_the_clock(clock: Clock, hours: float) -> str:
    """With no real date to show, the day is left to the column of hours."""
    label = clock.label(hours)
    return label if clock.start else label.split()[-1]


def _percent(part: pd.Series, whole: pd.Series) -> pd.Series:
    return (100 * part / whole).where(whole > 0, 100.0)
