"""A log made whole: its rows in order, with what it leaves out assumed and said."""

import math
from collections.abc import Iterator
from itertools import groupby

from feeders.model.scenario import ASSESS
from optimizer.network.problem import Problem
from optimizer.state.events import Event
from restoresim.replanning.crews import CrewHistory
from restoresim.replanning.drives import over_open_roads, with_job_moved
from restoresim.replanning.grid import GRID_EVENTS, SAME_MOMENT_H, GridHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry, FieldLog
from restoresim.replanning.ordering import in_true_order
from restoresim.replanning.turning_back import with_crews_turned_back

_SIMULATED = ("weather", "step")
"""Only a simulation writes these rows, and its log also says which loads are on."""
_DONE_ONCE = ("load", "finish", "leave", "out", "back")


def replay(problem: Problem, log: FieldLog, now_h: float, assume_switching: bool) -> Journal:
    """Return all that is known at `now_h`. A contradiction is an InputError with its row."""
    return _Replay(problem, log, now_h, assume_switching).run()


class _Replay:
    def __init__(
        self, problem: Problem, log: FieldLog, now_h: float, assume_switching: bool
    ) -> None:
        self.log = log
        self.now_h = now_h
        times_h = [event.time_h for _, event in log.entries if event.event != "route"]
        is_oldest_first = times_h == sorted(times_h)
        is_newest_first = not is_oldest_first and times_h == sorted(times_h, reverse=True)
        self.is_log_sorted = is_oldest_first or is_newest_first
        entries = reversed(log.entries) if is_newest_first else log.entries
        self.past = [entry for entry in entries if self._has_happened(entry.event.time_h)]
        self.is_simulated = any(event.event in _SIMULATED for _, event in self.past)
        self.journal = self._first_journal(problem)
        self.crews = CrewHistory(self.journal)
        switched_h = [event.time_h for _, event in self.past if event.event == "switch"]
        silent_after_h = max(switched_h, default=-math.inf)
        self.grid = GridHistory(self.journal, silent_after_h if assume_switching else math.inf)
        self.last_moment_h = 0.0

    def run(self) -> Journal:
        journal, now_h = self.journal, self.now_h
        entries = sorted((*self.past, *self._unlogged_reports()), key=lambda e: e.event.time_h)
        for _, moment in groupby(entries, key=lambda entry: round(entry.event.time_h, 6)):
            self._add_moment(list(moment))
        self._advance_to(self._steps_until_h)
        self.grid.conclude()
        self.crews.conclude(now_h)
        later = [e for _, e in self.log.entries if not self._has_happened(e.time_h)]
        if count := sum(event.event != "route" for event in later):
            journal.assume(
                f"Rows after {journal.at(now_h)} have not happened yet: {count} are left out."
            )
        return journal

    def _has_happened(self, time_h: float) -> bool:
        return time_h <= self.now_h + SAME_MOMENT_H

    @property
    def _steps_until_h(self) -> float:
        """The steps that start before this are over or under way."""
        is_decided = self.log.decided_h >= self.now_h - SAME_MOMENT_H
        return self.now_h + 2 * SAME_MOMENT_H * is_decided

    def _first_journal(self, problem: Problem) -> Journal:
        """Start from the damage where it has been found to be, since it was there all along."""
        additions = self.log.additions
        scenario = self.log.scenario
        assumptions = [told for time_h, told in additions.assumptions if self._has_happened(time_h)]
        detours_h = {}
        for move in additions.moves:
            if self._has_happened(move.time_h):
                scenario, drive_h, told = with_job_moved(scenario, move.job, move.spot)
                detours_h[move.job, move.time_h] = drive_h
                assumptions += told
        self.past, told = with_crews_turned_back(scenario, self.past)
        assumptions += told
        scenario, told = over_open_roads(scenario, [event for _, event in self.past])
        journal = Journal(problem, scenario, detours_h)
        for assumption in (*assumptions, *told):
            journal.assume(assumption)
        return journal

    def _unlogged_reports(self) -> Iterator[Entry]:
        """Yield the scenario's reports that are due and that no row has brought forward."""
        reports = [event for _, event in self.past if event.event == "report"]
        for job in self.log.scenario.damage:
            time_h = job.known_by_h
            is_logged = any(
                event.site == job.line and event.time_h <= time_h + SAME_MOMENT_H
                for event in reports
            )
            if time_h and self._has_happened(time_h) and not is_logged:
                at = self.journal.at(time_h)
                told = f"{job.line} was reported at {at}, as the scenario has it."
                event = Event(time_h, "report", "", job.line, told, names=("call",))
                yield Entry(str(self.log.path), event)

    def _advance_to(self, time_h: float) -> None:
        if time_h > self.last_moment_h + SAME_MOMENT_H and not self.is_simulated:
            self.grid.assume_trips(self.last_moment_h)
        self.grid.assume_steps_before(time_h)
        self.last_moment_h = time_h

    def _add_moment(self, moment: list[Entry]) -> None:
        """Take in news first, since other rows may be about it, then the crews, then the grid."""
        journal, time_h = self.journal, moment[0].event.time_h
        self._advance_to(time_h)
        supply_before = journal.supply
        jobs_before = len(journal.known.jobs)
        self._add_news([row for row in moment if row.event.event not in GRID_EVENTS])
        self._add_crews(moment)
        self.grid.add([row for row in moment if row.event.event in GRID_EVENTS])
        new_jobs = journal.known.jobs[jobs_before:]
        if new_jobs and all(job.damage.fails_h <= time_h + SAME_MOMENT_H for job in new_jobs):
            self.grid.assume_cuts(time_h)

        kinds = {event.event for _, event in moment}
        is_typed = not self.is_simulated or ("switch" in kinds and kinds.isdisjoint(_SIMULATED))
        if is_typed and journal.supply != supply_before:
            self.grid.switches.review(supply_before, time_h)
            starts_a_step = abs(time_h - self.grid.next_step_h) <= SAME_MOMENT_H
            if not (starts_a_step and time_h < self._steps_until_h - SAME_MOMENT_H):
                self.grid.follow_supply(supply_before, time_h)

    def _add_news(self, rows: list[Entry]) -> None:
        for place, event in rows:
            self.journal.place = place
            if event.event == "join":
                self.journal.join(event.crew)
            elif event.event == "report":
                self.crews.jobs.report(event)
        for _, event in rows:
            self.crews.jobs.require_reported(event)

    def _add_crews(self, moment: list[Entry]) -> None:
        journal = self.journal
        others = (*GRID_EVENTS, "join", "report", "route")
        routes = [row for row in moment if row.event.event == "route"]
        rows = self._without_repeats([row for row in moment if row.event.event not in others])
        rows = list(self._after_findings(rows))
        for place, event in routes + in_true_order(journal.known, rows, self.is_log_sorted):
            journal.place = place
            self.crews.add(event)
        self.crews.check_stock()

    def _without_repeats(self, rows: list[Entry]) -> list[Entry]:
        """Leave out the rows that were pasted twice, with a warning for each."""
        kept: list[Entry] = []
        for row in rows:
            can_repeat = row.event.event not in _DONE_ONCE or self.is_simulated
            first = None if can_repeat else next((k for k in kept if k.event == row.event), None)
            if first is None:
                kept.append(row)
            else:
                self.journal.place = row.place
                earlier_row = first.place.rpartition(", ")[2]
                self.journal.warn(f"this is the same as {earlier_row}, and is counted once.")
        return kept

    def _after_findings(self, rows: list[Entry]) -> Iterator[Entry]:
        """Take in the `assessed` rows. Each finishes its assessment, unless another row does."""
        journal = self.journal
        site_of = {status.crew.name: status.site for status in journal.known.crews}
        finished = {e.site or site_of.get(e.crew) for _, e in rows if e.event == "finish"}
        for place, event in rows:
            if event.event != "assessed":
                yield Entry(place, event)
                continue
            journal.place, site = place, event.site or site_of.get(event.crew)
            if not site:
                raise journal.error("site is empty.")
            self.crews.jobs.assessed(event._replace(site=site))
            job = journal.known.job(site)
            if job and job.assessment.finish_h is None and site not in finished and not event.names:
                there = [s for s in journal.known.crews if (s.site, s.activity) == (site, ASSESS)]
                crew = event.crew or (there[0].crew.name if there else "")
                finished.add(site)
                yield Entry(place, Event(event.time_h, "finish", crew, site, names=(ASSESS.name,)))
