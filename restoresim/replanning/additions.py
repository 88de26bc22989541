"""The damage and the crews that a log adds to its scenario."""

import itertools
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from feeders.checks.rules import AMOUNT, Places, Range, Rules
from feeders.checks.scenario import check_work
from feeders.files.crew_table import crew_from_row
from feeders.files.damage_table import PLACE_COLUMNS, damage_from_row, numbered
from feeders.files.times import hour_of_day
from feeders.model.lines import LineFinder, Spot, spot_of, unnumbered
from feeders.model.scenario import Damage, Scenario
from feeders.support.errors import InputError
from feeders.support.names import DASH, Names, fold
from feeders.support.sizes import MAX_JOB_HOURS
from feeders.tables.table import Row
from optimizer.state.events import Event
from restoresim.replanning.details import read_detail
from restoresim.replanning.drives import with_job

# Each column, and what else a row's detail may call it.
_PLACE = dict.fromkeys(PLACE_COLUMNS, "") | {"bus": "pole", "lon": "longitude", "lat": "latitude"}
_FINDINGS = {"repair_hours": "repair", "clearing_hours": "clearing clear trees"} | _PLACE
_TICKET = _FINDINGS | {"assess_hours": "assess assessment"}
_CREW = {
    "kind": "", "depot": "", "capacity": "", "speed": "", "available_h": "available from",
    "shift_start": "", "shift_hours": "shift",
}  # fmt: skip
FINDING_COLUMNS, TICKET_COLUMNS, CREW_COLUMNS = tuple(_FINDINGS), tuple(_TICKET), tuple(_CREW)
ADDED_COLUMNS = (*TICKET_COLUMNS, *CREW_COLUMNS)
_HOW = ("call", "trip", "attempt", "foreseen")


class Move(NamedTuple):
    """A job that was assessed somewhere other than where it was thought to be."""

    time_h: float
    job: str
    spot: Spot


class Additions:
    """Rows must come in order of time. `scenario` then has all that the log ever tells of."""

    def __init__(self, scenario: Scenario, units: Callable[[Row], dict[str, float]]) -> None:
        """`units` reads the parts that a row has in columns."""
        self.scenario, self._first, self._units = scenario, scenario, units
        self.reported_h = {job.line: job.known_by_h for job in scenario.damage}
        self.assumptions: list[tuple[float, str]] = []
        self.moves: list[Move] = []
        self._hidden = {job.line for job in scenario.damage if job.known_by_h > 0}
        self.lines, self._places = LineFinder(scenario.network), Places()
        self.parts = [resource.name for resource in scenario.resources]

    def report(self, row: Row, time_h: float, is_new: bool) -> Event:
        """Of a job that was yet to be reported, of a known one again, or else of a new one."""
        cells, given, words = self._described(row, _TICKET, _HOW)
        label = row.text("site") if row.has("site") else ""
        ticket = {"repair_hours": "0", **cells.cells} | ({"site": label} if label else {})
        cells = replace(cells, cells=ticket)
        there = self._jobs_meant(cells, label, time_h)
        # A moment's grace, since a run's log has each report at the scenario's own time.
        hidden = [j for j in there if j.line in self._hidden and time_h < j.known_by_h + 1e-5]
        if hidden:
            job = hidden[0]
            self._hidden.remove(job.line)
            self.reported_h[job.line] = time_h
            if given:
                self._restate(job, given, row)
        elif there and not (given or is_new):
            job = there[-1]
        else:
            job = self._add_job(cells, given, time_h)
        return Event(time_h, "report", site=job.line, names=(*words, "call")[:1])

    def findings(self, row: Row) -> dict[str, float]:
        """The hours and parts that an `assessed` row gives."""
        return self._described(row, _FINDINGS)[1]

    def place_found(self, row: Row) -> Spot | None:
        """Return the place that an `assessed` row gives beside its site, if any."""
        cells = self._described(row, _FINDINGS)[0]
        place = {column: cells.text(column) for column in PLACE_COLUMNS if cells.has(column)}
        return self._spot(replace(row, cells=place)) if place else None

    def move(self, job: str, spot: Spot, time_h: float) -> None:
        """Take in where an assessment has found a job to be."""
        if job in self.reported_h and spot != self.spot_at(job, time_h):
            self.moves.append(Move(time_h, job, spot))

    def spot_at(self, job: str, time_h: float) -> Spot:
        """Return where a job is thought to be at a moment."""
        moves = [move for move in self.moves if move.job == job and move.time_h <= time_h]
        first = self.scenario.damage[self.scenario.site_index[job]]
        return moves[-1].spot if moves else spot_of(first)

    def crew(self, row: Row, time_h: float, moment: Callable[[str], float]) -> Event:
        name, depots = row.text("crew"), self.scenario.depots
        row_cells, _, words = read_detail(row, _CREW)
        cells = {"name": name, **row_cells.cells}
        if words and "kind" not in cells:
            cells["kind"] = words.pop(0)
        if words:
            raise row.error(f"{words[0][:50]!r} is none of {', '.join(_CREW)}.")
        if "kind" not in cells:
            raise row.error(f"say in detail what kind of crew {name} is: line, tree or assessor.")
        if row.has("site") or len(depots) == 1:
            cells.setdefault("depot", row.text("site") if row.has("site") else depots[0].name)
        if "depot" not in cells:
            raise row.error(f"site is empty. Name the depot that {name} starts from.")
        from_h = moment(cells.pop("available_h")) if "available_h" in cells else time_h
        crew = crew_from_row(_with_shift(replace(row, cells=cells)), depots)
        crew = replace(crew, available_h=max(from_h, time_h))
        largest = max((c.capacity for c in self.scenario.crews if c.kind == crew.kind), default=0)
        if largest and "capacity" not in cells:
            crew = replace(crew, capacity=largest)
            self.assumptions.append((time_h, f"{name}'s truck carries {largest:g}, as others do."))
        crews = (*self.scenario.crews, self._places.keep(crew, row))
        self.scenario = replace(self.scenario, crews=crews)
        return Event(time_h, "join", name)

    def check(self, path: Path) -> None:
        """As a scenario's own rows are checked."""
        if self.scenario is self._first:
            return
        self._places.settings = str(path)
        try:
            check_work(self.scenario, Rules(self._places), jobs_may_wait=True)
        except InputError as error:
            if str(error).startswith(f"{path}, row "):
                raise
            # A fault of the whole, such as a site that no road reaches.
            cause = str(error).removeprefix(f"{path}: ")
            rows = [
                row.place
                for record, row in self._places.records.values()
                if isinstance(record, Damage) and repr(record.line) in cause
            ]
            raise InputError(f"{rows[0] if rows else path}: {cause}") from None

    def _described(
        self, row: Row, columns: dict[str, str], allowed: tuple[str, ...] = ()
    ) -> tuple[Row, dict[str, float], list[str]]:
        """Its cells, the hours and parts among them, and its `allowed` words."""
        cells, units, items = read_detail(row, columns, self.parts)
        words = [fold(item) for item in items if fold(item) in allowed]
        for item in (item for item in items if fold(item) not in allowed):
            if "repair_hours" in cells.cells or not re.fullmatch(
                r"(?i)[-\d.,: ]+((h|hrs?|hours?|m|mins?|minutes?)[\d ]*)*", item
            ):
                example = f", 2 {self.parts[0]}" if self.parts else ""
                raise row.error(
                    f"{item[:50]!r} is no estimate or part, as in 'repair 3h, trees 1h{example}'. "
                    "Remarks go in a message column."
                )
            cells.cells["repair_hours"] = item
        if row.has("estimate_h") and "repair_hours" not in cells.cells:
            cells.cells["repair_hours"] = row.text("estimate_h")
        elif row.has("estimate_h") and row.number("estimate_h") != cells.number("repair_hours"):
            row.warn("estimate_h was not read, since the row has other hours for the repair.")
        hours = {column: cells.number(column) for column in cells.cells if "_hours" in column}
        given = self._units(row) | units | hours
        for name, amount in given.items():
            if fault := (Range(0, MAX_JOB_HOURS) if name in hours else AMOUNT).fault(amount):
                raise row.error(f"{name} {fault}.")
        return cells, given, words

    def _jobs_meant(self, ticket: Row, label: str, time_h: float) -> list[Damage]:
        """Return the jobs that a report may be about. One at another place is none of them."""
        jobs = self.scenario.damage
        name = Names(job.line for job in jobs)(label)
        has_place = any(map(ticket.has, PLACE_COLUMNS))
        if named := [job for job in jobs if job.line == name]:
            spot = self.spot_at(name, time_h)
            if has_place and self._spot(ticket) != spot:
                ticket.cells["site"] = _unused_name(name, self.scenario.sites)
                ticket.warn(f"{name} is somewhere else, so this is {ticket.cells['site']!r}.")
                return []
            ticket.cells["site"] = name
            if not has_place:  # Its label need not name its place.
                ticket.cells["branch"] = spot.branch or f"bus {spot.bus}"
            return named
        if not (label or has_place):
            raise ticket.error("site is empty, and there is no bus, or lon and lat.")
        spot = self._spot(ticket)
        has_own_name = label and (unnumbered(label) != label or not self.lines.spots(label))
        there = [job for job in jobs if self.spot_at(job.line, time_h) == spot]
        return [] if has_own_name else there

    def _spot(self, ticket: Row) -> Spot:
        cells = ticket.cells | {"repair_hours": "0"}
        return spot_of(damage_from_row(replace(ticket, cells=cells), self.lines, (), "site"))

    def _add_job(self, ticket: Row, given: dict[str, float], time_h: float) -> Damage:
        storm = self.scenario.storm
        job = numbered(
            damage_from_row(ticket, self.lines, (), "site"), ticket, self.scenario.damage
        )
        job = replace(
            job,
            repair_hours=storm.repair_hours,
            assess_hours=storm.assess_hours,
            needs=(0.0,) * len(self.parts),
            fails_h=time_h,
        )
        job = self._places.keep(self._with(job, given), ticket)
        self.scenario, drives = with_job(self.scenario, job)
        self.reported_h[job.line] = time_h
        if drives:
            self.assumptions.append((time_h, drives))
        if "repair_hours" not in given:
            told = f"{job.line} was reported with no estimate, and takes {job.repair_hours:g} h"
            self.assumptions.append((time_h, f"{told} to repair, as [storm] has it."))
        return job

    def _restate(self, old: Damage, given: dict[str, float], row: Row) -> None:
        new = self._places.keep(self._with(old, given), row)
        damage = tuple(new if job is old else job for job in self.scenario.damage)
        self.scenario = replace(self.scenario, damage=damage)

    def _with(self, job: Damage, given: dict[str, float]) -> Damage:
        """A report that has an estimate needs no assessment, unless it says so."""
        assess_hours = given.get("assess_hours", job.assess_hours * ("repair_hours" not in given))
        return replace(estimated(job, given, self.parts), assess_hours=assess_hours)


def estimated(job: Damage, given: dict[str, float], parts: list[str]) -> Damage:
    """With the hours that are given, and with just the given parts if there are any."""
    needs = tuple(given.get(part, 0.0) for part in parts)
    return replace(
        job,
        repair_hours=given.get("repair_hours", job.repair_hours),
        clearing_hours=given.get("clearing_hours", job.clearing_hours),
        needs=job.needs if given.keys().isdisjoint(parts) else needs,
    )


def _unused_name(name: str, taken: Collection[str]) -> str:
    names = (f"{unnumbered(name)} #{number}" for number in itertools.count(2))
    return next(other for other in names if other not in taken)


def _with_shift(row: Row) -> Row:
    """`06:00-22:00` as a shift's start and its hours."""
    ends = DASH.split(row.text("shift_hours", "").replace(" to ", "-"))
    if len(ends) != 2 or not all(ends):
        return row
    start, end = (hour_of_day(replace(row, cells={"shift_start": e}), "shift_start") for e in ends)
    hours = f"{round((end - start) % 24 * 60) or 24 * 60} min"
    return replace(row, cells=row.cells | {"shift_start": ends[0], "shift_hours": hours})
