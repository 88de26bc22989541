"""Rebuilding the state of the field and the grid from a log's events, one moment at a time.

What the log leaves out is assumed and said, and a row that cannot be true is refused. Within a
moment, each event goes to the part that knows its rules:

1. Reports of damage go to `jobs`, and new crews join, since other rows may be about either.
2. The events in no other list go to `crews`, in the order that `ordering` finds. `parts` keeps
   track of the trucks and the stock.
3. `GRID_EVENTS` go to `grid`, which hands switching on to `switches`.
"""

import math
from collections.abc import Iterator
from itertools import groupby

from feeders.model.work import ASSESS
from optimizer.network.problem import Problem
from optimizer.state.events import Event
from restoresim.replanning.drives import over_open_roads, with_job_moved
from restoresim.replanning.history.closed_roads import with_crews_turned_back
from restoresim.replanning.history.crews import CrewHistory
from restoresim.replanning.history.grid import GRID_EVENTS, GridHistory
from restoresim.replanning.history.ordering import in_true_order
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry, FieldLog
from restoresim.replanning.log.additions import SAME_MOMENT_H

# Only a simulation writes these rows, and its log also says which loads are on.
_SIMULATED = ("weather", "step")
# Nobody does one of these twice in a minute.
_DONE_ONCE = ("load", "finish", "leave", "out", "back")


class History:
    """The replay of a log up to the hour `now_h`.

    With `assume_switching`, the grid switches as advised after the log's last switching.
    """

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
        advised_after_h = max(switched_h, default=-math.inf) if assume_switching else math.inf
        self.grid = GridHistory(self.journal, advised_after_h)
        self.last_moment_h = 0.0
        is_step_decided = log.decided_h >= now_h - SAME_MOMENT_H
        self.steps_until_h = now_h + 2 * SAME_MOMENT_H if is_step_decided else now_h
        """The grid steps that start before this hour are over or under way."""

    def replay(self) -> Journal:
        """Return all that is known at `now_h`. A contradiction is an InputError with its row."""
        entries = sorted((*self.past, *self._unlogged_reports()), key=lambda row: row.event.time_h)
        for _, moment in groupby(entries, key=lambda row: round(row.event.time_h, 6)):
            self._add_moment(list(moment))
        self._advance_to(self.steps_until_h)
        self.grid.conclude()
        self.crews.conclude(self.now_h)
        later = [event for _, event in self.log.entries if not self._has_happened(event.time_h)]
        if count := sum(event.event != "route" for event in later):
            self.journal.assume(
                f"Rows after {self.journal.at(self.now_h)} have not happened yet: "
                f"{count} are left out."
            )
        return self.journal

    def _has_happened(self, time_h: float) -> bool:
        return time_h <= self.now_h + SAME_MOMENT_H

    def _first_journal(self, problem: Problem) -> Journal:
        """Start from the damage where it has been found to be, since it was there all along."""
        scenario = self.log.scenario
        told = [
            text for time_h, text in self.log.additions.assumptions if self._has_happened(time_h)
        ]
        detours_h = {}
        for time_h, job, spot in self.log.additions.moves:
            if self._has_happened(time_h):
                scenario, detours_h[job, time_h] = with_job_moved(scenario, job, spot, told.append)
        self.past = with_crews_turned_back(scenario, self.past, told.append)
        scenario = over_open_roads(scenario, [event for _, event in self.past], told.append)
        journal = Journal(problem, scenario, detours_h)
        for assumption in told:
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
                told = (
                    f"{job.line} was reported at {self.journal.at(time_h)}, as the scenario has it."
                )
                event = Event(time_h, "report", site=job.line, message=told, names=("call",))
                yield Entry(str(self.log.path), event)

    def _advance_to(self, time_h: float) -> None:
        """Fill in what the grid did between the last moment of the log and this one."""
        if time_h > self.last_moment_h + SAME_MOMENT_H and not self.is_simulated:
            self.grid.assume_trips(self.last_moment_h)
        self.grid.assume_steps_before(time_h)
        self.last_moment_h = time_h

    def _add_moment(self, moment: list[Entry]) -> None:
        """Take in the rows of one moment, and then the loads that they cut off or pick up."""
        time_h = moment[0].event.time_h
        self._advance_to(time_h)
        supply_before = self.journal.supply
        job_count = len(self.journal.known.jobs)
        field_rows = [row for row in moment if row.event.event not in GRID_EVENTS]
        self._add_reports_and_new_crews(field_rows)
        self._add_crews(field_rows)
        self.grid.add(moment)
        new_jobs = self.journal.known.jobs[job_count:]
        if new_jobs and all(job.damage.fails_h <= time_h + SAME_MOMENT_H for job in new_jobs):
            self.grid.assume_cuts(time_h)

        # A simulation logs its own loads, but a person may have added switching to its log.
        kinds = {event.event for _, event in moment}
        is_typed = not self.is_simulated or ("switch" in kinds and kinds.isdisjoint(_SIMULATED))
        if is_typed and self.journal.supply != supply_before:
            self.grid.switches.review(supply_before, time_h)
            starts_a_step = abs(time_h - self.grid.next_step_h) <= SAME_MOMENT_H
            if not (starts_a_step and time_h < self.steps_until_h - SAME_MOMENT_H):
                self.grid.follow_supply(supply_before, time_h)

    def _add_reports_and_new_crews(self, rows: list[Entry]) -> None:
        for place, event in rows:
            self.journal.place = place
            if event.event == "join":
                self.journal.join(event.crew)
            elif event.event == "report":
                self.crews.jobs.report(event)
        for _, event in rows:
            self.crews.jobs.require_reported(event)

    def _add_crews(self, rows: list[Entry]) -> None:
        routes = [row for row in rows if row.event.event == "route"]
        work = [row for row in rows if row.event.event not in ("join", "report", "route")]
        work = list(self._after_findings(work if self.is_simulated else self._once_each(work)))
        for place, event in routes + in_true_order(self.journal.known, work, self.is_log_sorted):
            self.journal.place = place
            self.crews.add(event)
        self.crews.parts.check_stock()

    def _once_each(self, rows: list[Entry]) -> list[Entry]:
        """Return the rows without those that were pasted twice, and warn of each of those."""
        kept: list[Entry] = []
        for row in rows:
            same = [earlier.place for earlier in kept if earlier.event == row.event]
            if same and row.event.event in _DONE_ONCE:
                self.journal.place = row.place
                first_row = same[0].rpartition(", ")[2]
                self.journal.warn(f"this is the same as {first_row}, and is counted once.")
            else:
                kept.append(row)
        return kept

    def _after_findings(self, rows: list[Entry]) -> Iterator[Entry]:
        """Take in the `assessed` rows, and yield the others.

        An `assessed` row also yields the finish of its assessment, unless another row has that.
        """
        site_of = {status.crew.name: status.site for status in self.journal.known.crews}
        finishes = [event for _, event in rows if event.event == "finish"]
        finished = {event.site or site_of.get(event.crew) for event in finishes}
        for place, event in rows:
            if event.event != "assessed":
                yield Entry(place, event)
                continue
            self.journal.place = place
            site = event.site or site_of.get(event.crew)
            if not site:
                raise self.journal.error("site is empty.")
            self.crews.jobs.assessed(event._replace(site=site))
            job = self.journal.known.job(site)
            # A run with hindsight has the findings at hour 0, with the assessment yet to do.
            is_foreseen = self.log.has_routes and not event.crew and event.time_h == 0
            if job and job.assessment.finish_h is None and site not in finished and not is_foreseen:
                crew = event.crew or next(iter(job.assessment.crews), "")
                finished.add(site)
                yield Entry(place, Event(event.time_h, "finish", crew, site, names=(ASSESS.name,)))
