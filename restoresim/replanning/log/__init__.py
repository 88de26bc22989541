"""Reading a field log as events: a result's events.csv, or a table that a person keeps.

`kinds` has every kind of row with its reader, or with one from `switching` or `orders`.
`details` reads the free text that they share.
`additions` holds the jobs and crews that the log adds, and finds the site that a row means.
`remarks` warns of each cell that was not read.
"""

import re
from dataclasses import replace
from pathlib import Path

from feeders.files.resource_columns import free_columns
from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.names import fold
from feeders.tables.table import Row, Table
from optimizer.state.events import Event
from optimizer.state.routes import LEAVE, Stop
from restoresim.replanning.log import details
from restoresim.replanning.log.additions import Additions
from restoresim.replanning.log.kinds import KIND_OF_WORD, findings
from restoresim.replanning.log.remarks import note_unread_cells
from restoresim.replanning.log.rows import Entry, Kind, LogRow
from restoresim.replanning.times import Moments
from restoresim.results.real_times import real_time_columns


class FieldLog:
    """A log's rows as events that use the scenario's own names.

    A row that cannot be read is an InputError. Whether the rows can be true together is for
    `restoresim.replanning.history` to find out.
    """

    def __init__(self, path: Path, scenario: Scenario, date_order: str | None = None) -> None:
        self.path = path
        self.additions = Additions(scenario)
        table = _open_table(path, self.additions.parts)
        self.notes = table.notes
        """The notes and warnings about the table and its rows."""
        self.moments = Moments(table, scenario, date_order)
        rows = [
            LogRow(
                table,
                row.number_in_file,
                row.cells,
                kind=_kind_of(row, scenario),
                time_h=time_h,
                moments=self.moments,
                additions=self.additions,
            )
            for row, time_h in zip(table, self.moments.row_hours, strict=True)
        ]
        self.has_routes = any(row.kind.name == "route" for row in rows)
        """Whether the log has a simulation's own routes."""
        weather_h = [row.time_h for row in rows if row.text("event") == "weather"]
        self.decided_h = -1.0 if "detail" in table.columns else max(weather_h, default=-1.0)
        """The hour of the last grid step in a log of format 1, which only its weather shows."""

        added = self._read_additions(sorted(rows, key=lambda row: row.time_h))
        self.additions.check(path)
        self.scenario = self.additions.scenario
        """The scenario with all the damage and crews that the log adds."""
        self.entries: list[Entry] = []
        """The events, in the order of their rows."""
        for row in rows:
            events = added[row.number_in_file] if row.kind.adds else row.kind.read(row)
            self.entries += [Entry(row.place, event) for event in events]
            if row.kind.written_by != "run":
                note_unread_cells(row, events[-1] if events else Event(row.time_h, row.kind.name))

    def add_advice(self, path: Path, now_h: float) -> None:
        """Add the routes of earlier advice, from its routes.csv, as `route` events.

        A crew that the advice leaves out had no further stop. Advice for after `now_h` is refused.
        """
        others = ("activity", "depart_h", "arrive_h", "start_h", "finish_h", "parts")
        spare = (
            *others,
            "action",
            "leaves_after",
            "waits_for",
            *real_time_columns(("time_h", *others)),
        )
        table = Table(path, ("time_h", "crew", "order", "site"), spare=spare)
        crews = [crew.name for crew in self.scenario.crews]
        routes_at: dict[float, dict[str, tuple[Stop, ...]]] = {}
        for row in sorted(table, key=lambda row: row.number("order")):
            time_h = row.number("time_h")
            site = self.additions.find_site(row, row.text("site"), time_h)
            crew = details.known_name(row, "crew", row.text("crew"), crews)
            routes = routes_at.setdefault(time_h, dict.fromkeys(crews, ()))
            work = row.text("action", "") or row.text("activity", "")
            routes[crew] += (
                Stop(site, activity=LEAVE if work == LEAVE else details.work_named(work)),
            )
        if (first_h := min(routes_at, default=0.0)) > now_h + 1e-6:
            raise InputError(f"{path}: is advice for hour {first_h:g}, which is yet to come.")
        for time_h, routes in routes_at.items():
            for crew, route in routes.items():
                self.entries.append(Entry(str(path), Event(time_h, "route", crew, route=route)))

    def _read_additions(self, rows: list[LogRow]) -> dict[int, list[Event]]:
        """Take in new damage, new crews and damage found elsewhere, from rows in order of time.

        Return the events of each row that may add something, by the row's number.
        """
        added = {}
        for row in rows:
            if row.kind.adds:
                added[row.number_in_file] = row.kind.read(row)
            elif row.kind.name in ("assessed", "located") and (place := findings(row)[0]):
                spot = self.additions.spot_in(replace(row, cells=place))
                self.additions.move(row, row.job(_site_assessed(row, rows)), spot, row.time_h)
        return added


def _open_table(path: Path, parts: list[str]) -> Table:
    spare = (
        "day",
        "date",
        "time_zone",
        *real_time_columns(["time_h"]),
        "remaining_h",
        *free_columns((*details.TICKET_COLUMNS, *details.CREW_COLUMNS), parts),
        *(part for part in parts if part not in details.COMMON_COLUMNS),
    )
    return Table(path, ("time_h", "event"), details.COMMON_COLUMNS, spare=spare, name="log")


def _kind_of(row: Row, scenario: Scenario) -> Kind:
    word = re.sub(r"[-_ ]+", " ", fold(row.text("event")))
    kind = KIND_OF_WORD[details.known_name(row, "event", word, KIND_OF_WORD)]
    if word.startswith("join") and _is_about_a_repair(row, scenario):
        return KIND_OF_WORD["help"]
    expected = (fold(crew.name) for crew in scenario.crews if crew.available_h)
    if kind.name == "new crew" and fold(row.text("crew", "")) in expected:
        # The scenario describes this crew already, and the row says that it is here.
        return KIND_OF_WORD["back"]
    return kind


def _is_about_a_repair(row: Row, scenario: Scenario) -> bool:
    """Say whether a crew that is logged as joining joins a repair, and not the workforce."""
    if details.work_named(row.text("detail", "")):
        return True
    is_described = any(map(row.has, ("detail", *details.CREW_COLUMNS)))
    if row.has("site"):
        return not (is_described or fold(row.text("site")) in map(fold, scenario.depot_index))
    expected = (fold(crew.name) for crew in scenario.crews if crew.available_h)
    may_share = scenario.field.crews_per_job > 1
    return may_share and not (is_described or fold(row.text("crew", "")) in expected)


def _site_assessed(row: LogRow, rows: list[LogRow]) -> str:
    """Return a row's site, or else the last that an earlier row gives its crew."""
    if row.has("site"):
        return row.text("site")
    crew = fold(row.text("crew", ""))
    for other in reversed(rows):
        is_same_crew = crew and fold(other.text("crew", "")) == crew
        if is_same_crew and other.time_h < row.time_h and other.has("site"):
            return other.text("site")
    raise row.error("site is empty. Name the job that was found at this place.")
