"""Reading a field log: a result's events.csv, or a table that a person keeps."""

import math
import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from feeders.files.resource_columns import free_columns
from feeders.model.scenario import CLEAR, MOMENT_H, REPAIR, Scenario
from feeders.support.errors import InputError
from feeders.support.names import Names, fold, suggestion
from feeders.support.sizes import MAX_JOB_HOURS
from feeders.tables.quantities import QUANTITIES
from feeders.tables.table import Row, Table
from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from optimizer.state.routes import Stop
from restoresim.replanning.additions import ADDED_COLUMNS, Additions
from restoresim.replanning.details import units_in
from restoresim.replanning.remarks import estimate_column, note_unread_cells
from restoresim.replanning.sites import SiteFinder
from restoresim.replanning.times import TIME_COLUMNS, Moments
from restoresim.replanning.work_words import work_finished, work_named
from restoresim.results.event_rows import with_detail
from restoresim.results.real_times import real_time_columns

_WORDS = {
    "depart": "departs, departed, set out, sets out, dispatched, en route",
    "arrive": "arrives, arrived, on site",
    "revise": "revises, revised, estimate, new estimate, revised estimate",
    "start": "starts, started",
    "finish": "finishes, finished, done, complete, completed",
    "cleared": "trees cleared",
    "repaired": "fixed",
    "leave": "abandon, abandoned, gave up",
    "load": "loads, loaded, reload, reloaded",
    "out": "out of service, unavailable",
    "back": "in service, back in service, available",
    "report": "reports, reported, damage, damage reported, ticket",
    "new damage": "new job, failed again",
    "assessed": "assessment done, inspected",
    "attempt": "failed attempt, attempt failed",
    "cut": "cut off",
    "new crew": "join, joins, joined",
    "open": "opens, opened",
    "close": "closes, closed",
}
_EVENT = {word: event for event, words in _WORDS.items() for word in words.split(", ")}
# Only a simulation writes these, and they mean nothing without their detail.
_WRITTEN = ("route", "weather", "step", "serve", "charge", "foresee")
_COMMENTS = ("replan", "solver", "note")
_EVENT |= {event: event for event in (*_WORDS, *_WRITTEN, *_COMMENTS, "reveal", "switch", "drop")}
_COLUMNS = ("crew", "site", "message", "estimate_h", "actual_h", "detail")
_FINISHED = {"cleared": CLEAR, "repaired": REPAIR}
_HOURS = QUANTITIES["repair_hours"]


class Entry(NamedTuple):
    place: str
    event: Event


class FieldLog:
    """Rows as events with the scenario's own names. Whether they can be true is for `History`."""

    def __init__(self, path: Path, scenario: Scenario, date_order: str | None = None) -> None:
        """`self.scenario` also has the damage and the crews that the log adds."""
        self.path, self.parts = path, [resource.name for resource in scenario.resources]
        spare = (
            *TIME_COLUMNS,
            *real_time_columns(["time_h"]),
            "remaining_h",
            *free_columns(ADDED_COLUMNS, self.parts),
            *(part for part in self.parts if part not in _COLUMNS),
        )
        table = Table(path, ("time_h", "event"), _COLUMNS, spare=spare, name="log")
        self.moments = Moments(table, scenario, date_order)
        self.notes = table.notes
        self.decided_h = -1.0
        """A log of format 1 shows that the grid's step was decided only by having its weather."""
        rows = []
        for row, time_h in zip(table, self.moments.row_hours, strict=True):
            if row.text("event") == "weather" and "detail" not in table.columns:
                self.decided_h = max(self.decided_h, time_h)
            rows.append((row, _kind(row, scenario), time_h))

        self._is_simulated = any(kind == "route" for _, kind, _ in rows)

        # These rows are read first, since any other may name what they add.
        self.additions = Additions(scenario, self._units_in_columns)
        added = self._read_additions(sorted(rows, key=lambda timed: timed[2]))
        self.additions.check(path)
        self.scenario = self.additions.scenario
        self._sites = SiteFinder(self.additions)
        self.entries: list[Entry] = []
        for row, kind, time_h in rows:
            if kind == "attempt":
                events = list(self._attempt(row, time_h))
            else:
                event = added.get(row.number_in_file) or self._event(row, kind, time_h)
                events = [event] if event else []
            self.entries += (Entry(row.place, event) for event in events)
            if kind not in _WRITTEN:
                read = events[-1] if events else Event(time_h, kind)
                note_unread_cells(row, kind, read, self.additions)

    def now_h(self, at: float | str | None) -> float:
        """The moment to advise on, in hours since the event: `at`, or else the latest row's."""
        return self.moments.now_h(at)

    def add_advice(self, path: Path, now_h: float) -> None:
        """Earlier advice, from a routes.csv. A crew that it leaves out had no further stop."""
        others = ("activity", "depart_h", "arrive_h", "start_h", "finish_h", "parts")
        spare = (*others, *real_time_columns(("time_h", *others)))
        table = Table(path, ("time_h", "crew", "order", "site"), spare=spare)
        routes: dict[float, dict[str, list[Stop]]] = {}
        for row in sorted(table, key=lambda row: row.number("order")):
            time_h = row.number("time_h")
            site = self._sites.find(row, row.text("site"), time_h)
            stop = Stop(site, activity=work_named(row.text("activity", "")))
            routes.setdefault(time_h, {}).setdefault(self._crew_of(row), []).append(stop)
        if min(routes, default=0.0) > now_h + 1e-6:
            raise InputError(f"{path}: is advice for hour {min(routes):g}, which is yet to come.")
        for time_h, by_crew in routes.items():
            for crew in self.scenario.crews:
                route = tuple(by_crew.get(crew.name, ()))
                self.entries.append(
                    Entry(str(path), Event(time_h, "route", crew.name, route=route))
                )

    def _read_additions(self, rows: list[tuple[Row, str, float]]) -> dict[int, Event]:
        """Take in new damage, new crews and damage found elsewhere, from rows in order of time.

        Return the event of each row that adds something, by the row's number.
        """
        added = {}
        for row, kind, time_h in rows:
            if kind in ("report", "new damage", "new crew"):
                added[row.number_in_file] = self._addition(row, kind, time_h)
            elif kind == "assessed" and (spot := self.additions.place_found(row)):
                named = _site_assessed(row, time_h, rows)
                job = SiteFinder(self.additions).find(row, named, time_h)
                self.additions.move(job, spot, time_h)
        return added

    def _addition(self, row: Row, kind: str, time_h: float) -> Event:
        if kind == "new crew":
            next_h = partial(self.moments.next_h, row, now_h=time_h)
            return self.additions.crew(row, time_h, next_h)
        return self.additions.report(row, time_h, is_new=kind == "new damage")

    def _attempt(self, row: Row, time_h: float) -> Iterator[Event]:
        """It reports the jobs that it found."""
        sites = tuple(self._sites.find(row, text, time_h) for text in _listed(row))
        for site in sites:
            if site not in self.additions.reported_h:
                raise row.error(f"an attempt finds damage, and {site} is a depot.")
            yield Event(time_h, "report", site=site, names=("attempt",))
        yield Event(time_h, "attempt", names=sites)

    def _event(self, row: Row, kind: str, time_h: float) -> Event | None:
        names: tuple[str, ...] = ()
        if kind in _FINISHED:
            kind, names = "finish", (_FINISHED[kind].name,)
        if kind in _COMMENTS or (kind in _WRITTEN and "detail" not in row.table.columns):
            return None
        if kind in ("switch", "open", "close"):
            return self._switching(row, kind, time_h)
        if kind == "drop":
            bus = self._known(row, "load bus", row.text("site"), self.scenario.network.load_index)
            return Event(time_h, kind, site=bus)
        if kind == "cut":
            loads = self.scenario.network.load_index
            buses = tuple(self._known(row, "load bus", bus, loads) for bus in _listed(row))
            if not buses:
                raise row.error("names no load bus, in site or detail.")
            return Event(time_h, kind, names=buses)
        if kind in ("depart", "finish") and not names:
            read_work = work_finished if kind == "finish" else work_named
            activity = read_work(row.text("detail", ""))
            names = (activity,) if activity else ()
        crewless = kind in ("finish", "assessed", *_WRITTEN[1:]) and not row.has("crew")
        site = self._sites.find(row, row.text("site"), time_h) if row.has("site") else ""
        event = Event(time_h, kind, "" if crewless else self._crew_of(row), site, names=names)
        if kind in _WRITTEN:
            return self._as_written(row, event)
        if kind in ("reveal", "revise"):
            return self._estimate(row, event)
        if kind == "assessed":
            # A run that knows it all has the findings at hour 0, with the assessment yet to do.
            names = ("foreseen",) if self._is_simulated and crewless and not time_h else ()
            return event._replace(names=names, amounts=self.additions.findings(row))
        return event._replace(amounts=self._units(row)) if kind == "load" else event

    def _crew_of(self, row: Row) -> str:
        crews = [crew.name for crew in self.scenario.crews]
        return self._known(row, "crew", row.text("crew"), crews)

    @staticmethod
    def _known(row: Row, what: str, text: str, choices: Collection[str]) -> str:
        if text not in choices and (text := Names(choices)(text)) not in choices:
            raise row.error(f"unknown {what} {text!r}.{suggestion(text, choices)}")
        return text

    def _switching(self, row: Row, kind: str, time_h: float) -> Event:
        """Without `names`, the row does not say which way."""
        message = row.text("message", "")
        written = re.fullmatch(r"Switch (.+) (?:opens|closes)", message)
        name = written[1] if written and not row.has("site") else row.text("site")
        name = self._known(row, "switch", name, self.scenario.network.switch_index)
        for text in (kind, row.text("detail", ""), message.replace(name, "")):
            ways = set(re.findall(r"\b(open|clos)", text.casefold()))
            if len(ways) == 1:
                return switch_event(time_h, name, ways == {"clos"})
        return Event(time_h, "switch", site=name)

    def _estimate(self, row: Row, event: Event) -> Event:
        """In `amounts`: `hours` at speed 1, or the crew's `total_h`, `remaining_h` or `until_h`."""
        column = estimate_column(row)
        if column is None:
            raise row.error("gives no hours. Put the job's whole duration in estimate_h.")
        text = row.text(column)
        if column == "detail" and text.startswith("hours="):
            hours = self._hours(row, column, text.removeprefix("hours="))
            return event._replace(amounts={"hours": hours})
        if until := re.fullmatch(r"(?i)(?:done |ready )?(?:until|by|eta) (.+)", text):
            until_h = self.moments.next_h(row, until[1], event.time_h)
            if until_h < event.time_h - MOMENT_H:
                raise row.error(f"the time {until[1][:50]!r} is before that of its row.")
            return event._replace(event="revise", amounts={"until_h": until_h})
        if ":" in text:
            self.moments.assumptions[f"{text} is a duration. For a time, put 'until'."] = None
        text, left = re.subn(r"(?i)\s*\b(more|left|to go)\b", "", text)
        key = "remaining_h" if left or column == "remaining_h" else "total_h"
        kind = event.event if column == "actual_h" else "revise"
        return event._replace(event=kind, amounts={key: self._hours(row, column, text)})

    @staticmethod
    def _hours(row: Row, column: str, text: str) -> float:
        hours = row.measure(text, column, _HOURS, row.table.units.get(column))
        if not 0 <= hours <= 2 * MAX_JOB_HOURS:
            raise row.error(f"{column} must be from 0 to {2 * MAX_JOB_HOURS:,} hours.")
        return hours

    def _units(self, row: Row) -> dict[str, float]:
        """From a column for each part, or from text such as `3 A, 6 B` or `A=3, B=6`."""
        units, text = self._units_in_columns(row), row.text("detail", "")
        if not (units or text):
            written = re.fullmatch(r".* loads (.*) at .*", message := row.text("message", ""))
            text = written[1] if written else message if re.search(r"\d", message) else ""
        if text == "nothing":
            return {}
        more = units_in(row, self.parts, text)
        return units | {part: units.get(part, 0.0) + count for part, count in more.items()}

    def _units_in_columns(self, row: Row) -> dict[str, float]:
        return {p: row.number(p) for p in self.parts if row.has(p) and p not in _COLUMNS}

    def _as_written(self, row: Row, event: Event) -> Event | None:
        network = self.scenario.network
        expected = {
            "weather": {"demand_factor", "irradiance_w_m2"},
            "step": {"cost"},
        }
        try:
            event = with_detail(event, row.text("detail", ""))
        except ValueError:
            raise row.error("its detail is not as a simulation writes it.") from None
        if not (row.has("detail") or event.event == "route") or event.event == "foresee":
            return None  # no control room has hindsight
        complete = event.amounts.keys() == expected.get(event.event, event.amounts.keys())
        if not (complete and all(0 <= amount < math.inf for amount in event.amounts.values())):
            raise row.error("its detail is not as a simulation writes it.")
        for battery in event.amounts if event.event == "charge" else ():
            self._known(row, "battery", battery, [unit.name for unit in network.storage])
        buses = tuple(self._known(row, "load bus", bus, network.load_index) for bus in event.names)
        route = tuple(
            Stop(self._sites.find(row, stop.site, event.time_h), activity=stop.activity)
            for stop in event.route
        )
        return event._replace(names=buses, route=route)


def _kind(row: Row, scenario: Scenario) -> str:
    word = re.sub(r"[-_ ]+", " ", fold(row.text("event")))
    if word not in _EVENT:
        raise row.error(f"unknown event {word!r}.{suggestion(word, _EVENT)}")
    expected = [fold(crew.name) for crew in scenario.crews if crew.available_h]
    if _EVENT[word] == "new crew" and fold(row.text("crew", "")) in expected:
        return "back"  # The scenario describes this crew already, and the row says that it is here.
    return _EVENT[word]


def _site_assessed(row: Row, time_h: float, rows: list[tuple[Row, str, float]]) -> str:
    """Return an `assessed` row's site, or else the last that an earlier row gives its crew."""
    if row.has("site"):
        return row.text("site")
    crew = fold(row.text("crew", ""))
    for other, _, other_h in reversed(rows):
        is_crews = crew and fold(other.text("crew", "")) == crew
        if is_crews and other_h < time_h and other.has("site"):
            return other.text("site")
    raise row.error("site is empty. Name the job that was found at this place.")


def _listed(row: Row) -> tuple[str, ...]:
    """The names in its site and its detail."""
    names = with_detail(Event(0.0, ""), row.text("detail")).names if row.has("detail") else ()
    return (row.text("site"), *names) if row.has("site") else names
