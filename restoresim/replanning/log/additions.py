"""The damage and the crews that a log adds to its scenario, and which of them a row means."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from feeders.checks.field_work import device_fault
from feeders.checks.rules import Places, Rules
from feeders.checks.scenario import check_work
from feeders.files.damage_table import PLACE_COLUMNS, damage_from_row, numbered
from feeders.files.switch_table import find_switch
from feeders.model.lines import LineFinder, Spot, spot_of, unnumbered
from feeders.model.scenario import Crew, Damage, Scenario
from feeders.support.errors import InputError
from feeders.support.names import Names, suggestion
from feeders.tables.cells import is_no_value
from feeders.tables.table import Row
from restoresim.replanning.drives import with_job

SAME_MOMENT_H = 1e-5
"""Two times of a log that are closer than this many hours are one moment."""
_DEVICE_WORD = re.compile(r"(?i)^(fuse|recloser|breaker|switch|tie) ")


class Move(NamedTuple):
    """A job that was assessed somewhere other than where it was thought to be."""

    time_h: float
    job: str
    spot: Spot


class Additions:
    """A scenario as it grows by the jobs and crews that its log tells of.

    Rows that add something must be given in order of time. Other rows can then look names up here.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.parts = [resource.name for resource in scenario.resources]
        """The names of the kinds of part."""
        self.lines = LineFinder(scenario.network)
        self.reported_h = {job.line: job.known_by_h for job in scenario.damage}
        """By job, the hour from which the control room knows of it."""
        self.moves: dict[str, list[Move]] = {}
        """By job, each place other than the last at which it was found, in order of time."""
        self.unplaced: set[str] = set()
        """The tickets that the log adds, of whose place the scenario knows nothing."""
        self._manual_switches = {switch.name for switch in scenario.network.manual_switches}
        self.assumptions: list[tuple[float, str]] = []
        """Each thing that had to be assumed, after the hour of its row."""
        self._unreported = {job.line for job in scenario.damage if job.known_by_h > 0}
        self._places = Places()

    def assume(self, time_h: float, sentence: str) -> None:
        """Note an assumption, to be told only in advice for this hour or a later one."""
        self.assumptions.append((time_h, sentence))

    def find_site(self, row: Row, text: str, time_h: float) -> str:
        """Return the job, depot or manual switch that a row means by `text`, or refuse the row.

        Only the replay can tell whether a manual switch stands for the ticket that names it.
        """
        if text in self.scenario.site_index or text in self._manual_switches:
            return text
        if self._manual_switches and Names(self.scenario.site_index)(text) not in self.reported_h:
            switch = self._switch_named(text)
            if switch in self._manual_switches:
                return switch
        return self.find_job_or_depot(row, text, time_h)

    def find_job_or_depot(self, row: Row, text: str, time_h: float) -> str:
        """Return the job or depot that a row means by `text`, or refuse the row.

        A job goes by its own name, or by any name of its line, its pole or its ticket's device if
        it is the only one known there at `time_h`.
        """
        sites = self.scenario.site_index
        if text in sites or (text := Names(sites)(text)) in sites:
            return text
        known = [site for site in sites if self.reported_h.get(site, 0.0) <= time_h]
        if tickets := [job for job in self._tickets_of(self._switch_named(text)) if job in known]:
            return tickets[-1]
        if not self.lines.spots(text) and (hint := suggestion(text, known)):
            raise row.error(f"unknown site {text!r}.{hint}")
        spot = self.lines.locate(text, row.place)
        # In the minute of a finding, and by habit after it, a job still goes by its first place.
        jobs = self._jobs_at(spot, time_h) or self._jobs_at(spot, -1.0)
        if not jobs and spot.branch in self.scenario.network.switch_index:
            raise row.error(
                f"there is no such job: {text!r} is a switch, and is not damaged. A crew that goes "
                "to move it is logged as setting out. If it is new damage, log its report."
            )
        if not jobs:
            raise row.error(
                f"there is no such job: {'line' if spot.branch else 'pole'} {text!r} is not "
                "damaged in this scenario. If it is new damage, log its report."
            )
        meant = [job for job in jobs if job in known] or jobs
        if _number(text):
            meant = [job for job in jobs if _number(job) == _number(text)]
        if len(meant) != 1:
            names = " or ".join(map(repr, meant or jobs))
            raise row.error(f"{text!r} could be {names}. Give the job's own name.")
        return meant[0]

    def spot_at(self, job: str, time_h: float) -> Spot:
        """Return where a job is thought to be at a moment."""
        spots = [move.spot for move in self.moves.get(job, ()) if move.time_h <= time_h]
        return spots[-1] if spots else spot_of(stated_job(self.scenario, job))

    def spot_in(self, ticket: Row) -> Spot:
        """Return the place that a row gives by a name, a bus or a position, or refuse the row."""
        return spot_of(self._job_in(ticket))

    def move(self, row: Row, job: str, spot: Spot, time_h: float) -> None:
        """Take in where a patrol or an assessment has found a job to be."""
        moved = replace(stated_job(self.scenario, job), branch=spot.branch, bus=spot.bus)
        if fault := device_fault(moved, self.scenario.network):
            raise row.error(f"{job} cannot be there: its {fault} Log it as new damage.")
        if spot != self.spot_at(job, time_h) or job in self.unplaced:
            self.moves.setdefault(job, []).append(Move(time_h, job, spot))

    def report(self, ticket: Row, amounts: Mapping[str, float], time_h: float, is_new: bool) -> str:
        """Take in a report of damage with its hours and parts, and return the name of its job.

        It is about a job of the scenario that was yet to be reported, or is another call about a
        known job, or else adds a job. `is_new` rules out that it is another call.
        """
        is_ticket = self._is_a_device_ticket(ticket)
        jobs = self._tickets_meant(ticket) if is_ticket else self._jobs_meant(ticket, time_h)
        for name in jobs:
            # A run's log has each report at the scenario's own time.
            if name in self._unreported and time_h < self.reported_h[name] + SAME_MOMENT_H:
                self._unreported.remove(name)
                self.reported_h[name] = time_h
                if amounts:
                    old = stated_job(self.scenario, name)
                    new = self._as_reported(old, amounts, ticket)
                    damage = tuple(new if job is old else job for job in self.scenario.damage)
                    self.scenario = replace(self.scenario, damage=damage)
                return name
        if jobs and not (amounts or is_new):
            return jobs[-1]
        if is_ticket:
            self.unplaced.add(ticket.text("site"))
        return self._add_job(ticket, amounts, time_h)

    def add_crew(self, crew: Crew, row: Row) -> None:
        """Add the crew that a row describes."""
        crews = (*self.scenario.crews, self._places.keep(crew, row))
        self.scenario = replace(self.scenario, crews=crews)

    def check(self, path: Path) -> None:
        """Check what was added as a scenario's own rows are checked, and refuse a row at fault."""
        if not self._places.records:
            return
        self._places.settings = str(path)
        try:
            check_work(self.scenario, Rules(self._places), jobs_may_wait=True)
        except InputError as error:
            if str(error).startswith(f"{path}, row "):
                raise
            # It is a fault of the whole, such as a site that no road reaches.
            cause = str(error).removeprefix(f"{path}: ")
            rows = [
                row.place
                for record, row in self._places.records.values()
                if isinstance(record, Damage) and repr(record.line) in cause
            ]
            raise InputError(f"{rows[0] if rows else path}: {cause}") from None

    def _jobs_at(self, spot: Spot, time_h: float) -> list[str]:
        here = (job for job in self.scenario.damage if (job.branch, job.bus) == spot)
        candidates = {*self.moves, *(job.line for job in here)}
        jobs = [job for job in candidates if self.spot_at(job, time_h) == spot]
        return sorted(jobs, key=self.scenario.job_index.__getitem__)

    def _switch_named(self, text: str) -> str:
        """Return the one switch that `text` names, with or without a word such as fuse, or ""."""
        found = self.lines.matches(text) or self.lines.matches(_DEVICE_WORD.sub("", text))
        return found[0].name if len(found) == 1 and found[0].kind == "switch" else ""

    def _tickets_of(self, device: str) -> list[str]:
        return [job.line for job in self.scenario.damage if device and job.device == device]

    def _is_a_device_ticket(self, ticket: Row) -> bool:
        """Say whether a report has a device and no place, and give the device its proper name."""
        label = ticket.text("site", "")
        has_place = any(map(ticket.has, PLACE_COLUMNS))
        if is_no_value(ticket.text("device", "")):
            ticket.cells.pop("device", None)
            return False
        device = ticket.cells["device"] = find_switch(ticket, "device", self.lines).name
        if self._switch_named(label) == device:
            del ticket.cells["site"]
        elif Names(self.reported_h)(label) not in self.reported_h and self.lines.spots(label):
            return False
        return not has_place

    def _tickets_meant(self, ticket: Row) -> list[str]:
        """Return the jobs that a device ticket may be about, and ready its cells for adding one."""
        device = ticket.text("device")
        label = Names(self.reported_h)(ticket.text("site", ""))
        named = [label] if label in self.reported_h else []
        jobs = named if label else self._tickets_of(device)
        label = label or f"behind {device}"
        is_taken = label in self.scenario.site_index
        ticket.cells["site"] = self._unused_name(label) if is_taken else label
        ticket.cells["branch"] = device
        return jobs

    def _jobs_meant(self, ticket: Row, time_h: float) -> list[str]:
        """Return the jobs that a report may be about, and ready its cells for adding a job."""
        label = Names(self.reported_h)(ticket.text("site", ""))
        has_place = any(map(ticket.has, PLACE_COLUMNS))
        if label in self.reported_h:
            spot = self.spot_at(label, time_h)
            if has_place and self.spot_in(ticket) != spot:
                ticket.cells["site"] = self._unused_name(label)
                ticket.warn(f"{label} is somewhere else, so this is {ticket.cells['site']!r}.")
                return []
            ticket.cells["site"] = label
            if not has_place:  # Its label need not name its place.
                ticket.cells["branch"] = spot.branch or f"bus {spot.bus}"
            return [label]
        if not (label or has_place):
            raise ticket.error("site is empty, and there is no bus, or lon and lat.")
        jobs = self._jobs_at(self.spot_in(ticket), time_h)
        has_own_name = label and (_number(label) or not self.lines.spots(label))
        return [] if has_own_name else jobs

    def _unused_name(self, name: str) -> str:
        names = (f"{unnumbered(name)} #{number}" for number in itertools.count(2))
        return next(other for other in names if other not in self.scenario.site_index)

    def _job_in(self, ticket: Row) -> Damage:
        job = damage_from_row(ticket, self.lines, (), "site", self.scenario.storm.repair_hours)
        # A line may go by the same name as the device.
        return replace(job, branch=job.device) if job.line in self.unplaced and job.device else job

    def _add_job(self, ticket: Row, amounts: Mapping[str, float], time_h: float) -> str:
        job = replace(
            numbered(self._job_in(ticket), ticket, self.scenario.damage),
            assess_hours=self.scenario.storm.assess_hours,
            needs=(0.0,) * len(self.parts),
            fails_h=time_h,
        )
        if fault := device_fault(job, self.scenario.network):
            raise ticket.error(fault)
        if job.line not in self.unplaced:
            job = replace(job, device="")  # Its place is known, so it needs no patrol.
        job = self._as_reported(job, amounts, ticket)
        self.scenario = with_job(self.scenario, job, partial(self.assume, time_h))
        self.reported_h[job.line] = time_h
        if "repair_hours" not in amounts:
            self.assume(
                time_h,
                f"{job.line} was reported with no estimate, and takes {job.repair_hours:g} h "
                "to repair, as [storm] has it.",
            )
        return job.line

    def _as_reported(self, job: Damage, amounts: Mapping[str, float], ticket: Row) -> Damage:
        """Return the job with a report's hours and parts, and remember the row for `check`."""
        # A report that has an estimate needs no assessment, unless it says so.
        usual_h = 0.0 if "repair_hours" in amounts else job.assess_hours
        job = replace(job, assess_hours=amounts.get("assess_hours", usual_h))
        return self._places.keep(with_estimates(job, amounts, self.parts), ticket)


def stated_job(scenario: Scenario, name: str) -> Damage:
    """Return the job of this name as the scenario states it."""
    return scenario.damage[scenario.job_index[name]]


def with_estimates(job: Damage, amounts: Mapping[str, float], parts: Sequence[str]) -> Damage:
    """Return the job with the hours that are given, and with just the given parts if any are."""
    needs = tuple(amounts.get(part, 0.0) for part in parts)
    return replace(
        job,
        repair_hours=amounts.get("repair_hours", job.repair_hours),
        clearing_hours=amounts.get("clearing_hours", job.clearing_hours),
        needs=job.needs if amounts.keys().isdisjoint(parts) else needs,
    )


def _number(label: str) -> str:
    """Return the `#2` of a label such as `7-8 #2`, or nothing if it has none."""
    return label.removeprefix(unnumbered(label)).strip()
