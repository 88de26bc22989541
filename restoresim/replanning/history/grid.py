"""Taking in the grid's rows of a log, and working out the loads and steps that it leaves out."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from feeders.support.notes import listed
from feeders.support.progress import stage
from optimizer.operation.ending import is_last
from optimizer.operation.stages import next_step
from optimizer.state.discovery import cuts
from optimizer.state.events import Event
from optimizer.state.grid_events import bus_events, step_events
from restoresim.replanning.history.switches import SwitchHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.log.additions import SAME_MOMENT_H
from restoresim.replanning.supply import Supply

GRID_EVENTS = ("weather", "cut", "switch", "attempt", "drop", "step", "serve", "charge")
"""The events of the grid, in their order within one moment."""


class GridHistory:
    """Records in the journal what the grid did, step by step.

    Steps after the hour `advised_after_h` switch as advised, and earlier ones as logged.
    """

    def __init__(self, journal: Journal, advised_after_h: float) -> None:
        self.journal = journal
        self.switches = SwitchHistory(journal)
        self._advised_after_h = advised_after_h
        self._assumed_steps_h: list[float] = []
        self._settled_jobs: int | None = None
        """How many jobs were known when all came back to normal. Steps are idle until the next."""

    @property
    def next_step_h(self) -> float:
        """The hour at which the first step that is not yet recorded starts."""
        return self.journal.known.grid.step * self.journal.whole.clock.step_hours

    def add(self, moment: list[Entry]) -> None:
        """Take in those of one moment's rows that are about the grid, whatever their order."""
        for kind in GRID_EVENTS:
            rows = [row for row in moment if row.event.event == kind]
            if kind == "switch":
                rows = self.switches.in_order(rows)
            for place, event in rows:
                self.journal.place = place
                self._settled_jobs = None
                if kind == "step" and event.time_h < self.next_step_h - SAME_MOMENT_H:
                    raise self.journal.error(
                        "no step of the grid starts then, or it is logged twice."
                    )
                if kind == "switch":
                    self.switches.operate(event)
                else:
                    self.journal.record(event)

    def follow_supply(self, before: Supply, time_h: float) -> None:
        """Cut off the loads that have just lost supply, and serve those that have gained it."""
        after = self.journal.supply
        is_on = np.array(self.journal.known.grid.steps_on) > 0
        buses = self.journal.problem.network.load_index
        lost = list(compress(buses, is_on & after.loads_lost_since(before)))
        gained = list(compress(buses, ~is_on & after.loads_gained_since(before)))
        for event in chain(
            bus_events(time_h, "cut", "Load buses cut off", lost),
            bus_events(time_h, "serve", "Load buses picked up", gained),
        ):
            self.journal.record(event)

    def assume_trips(self, time_h: float) -> None:
        """Trip the switches that feed damage, unless the advised switching is assumed."""
        if not self._is_advised(time_h):
            self.switches.trip(time_h)

    def assume_cuts(self, time_h: float) -> None:
        """Cut off the loads behind a new failure, whether or not a row says so."""
        for event in list(cuts(self.journal.problem, self.journal.known)):
            self.journal.record(event._replace(time_h=time_h))
            self.journal.assume(
                f"The damage known by {self.journal.at(time_h)} cut off load buses "
                f"{listed(event.names)}."
            )

    def assume_steps_before(self, time_h: float) -> None:
        """Work out and record each step that starts before this hour and is not in the log."""
        while (step_h := self.next_step_h) < time_h - SAME_MOMENT_H:
            if self._settled_jobs == len(self.journal.known.jobs):
                self.journal.record(Event(step_h, "step", amounts={"cost": 0.0}))
            else:
                self._assume_step(step_h)

    def conclude(self) -> None:
        """Say what was assumed of the steps and the switching."""
        journal = self.journal
        self.switches.conclude()
        if as_logged_h := [hour for hour in self._assumed_steps_h if not self._is_advised(hour)]:
            journal.assume(
                f"From {journal.at(as_logged_h[0])}, the grid was operated with the switches as "
                "logged, under the forecast sun and demand. Earlier advice counts only once it is "
                "logged, or with --assume-switching."
            )
        if as_advised_h := [hour for hour in self._assumed_steps_h if self._is_advised(hour)]:
            journal.assume(
                f"From {journal.at(as_advised_h[0])}, the grid was operated as restoresim advises, "
                "under the forecast sun and demand."
            )
            self.switches.list_operations(as_advised_h[0])

    def _assume_step(self, step_h: float) -> None:
        journal = self.journal
        self.assume_cuts(step_h)
        self.assume_trips(step_h)
        state = journal.known.grid
        ready = journal.snapshot(step_h).safe_ready_steps()
        if not self._is_advised(step_h):
            state = replace(state, closed=journal.supply.isolated(), switches_held=True)
            not_before = np.where(journal.supply.zones_tied_to_damage(), state.step + 1, 0)
            ready = tuple(np.maximum(ready, not_before).tolist())
        with stage(f"working out the grid at {journal.at(step_h)}"):
            step = next_step(journal.problem, state, ready)
        for event in step_events(journal.problem, state, step, step_h):
            journal.record(event)
        self._assumed_steps_h.append(step_h)
        is_repaired = all(job.repair.finish_h is not None for job in journal.known.jobs)
        is_settled = is_repaired and all(step.served) and is_last(journal.problem, ready, step)
        self._settled_jobs = len(journal.known.jobs) if is_settled else None

    def _is_advised(self, time_h: float) -> bool:
        return time_h > self._advised_after_h + SAME_MOMENT_H
