"""The grid's rows of a log, the loads that follow its switching, and the steps it leaves out."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from feeders.support.progress import stage
from feeders.support.wording import listed
from optimizer.operation.ending import is_last
from optimizer.operation.stages import next_step
from optimizer.state.discovery import cuts
from optimizer.state.events import Event
from optimizer.state.grid_events import bus_events, step_events
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.supply import Supply
from restoresim.replanning.switches import SwitchHistory

GRID_EVENTS = ("weather", "cut", "switch", "attempt", "drop", "step", "serve", "charge")
"""In their order within one moment."""
SAME_MOMENT_H = 1e-5


class GridHistory:
    def __init__(self, journal: Journal, advised_after_h: float = math.inf) -> None:
        """Steps after `advised_after_h` switch as advised, and earlier ones as logged."""
        self.journal = journal
        self.switches = SwitchHistory(journal)
        self.advised_after_h = advised_after_h
        self._assumed_h: list[float] = []
        self._settled_jobs: int | None = None
        """How many were known when all came back to normal."""

    @property
    def next_step_h(self) -> float:
        known = self.journal.known
        return known.grid.step * known.scenario.clock.step_hours

    def add(self, rows: list[Entry]) -> None:
        """Take in the grid's rows of one moment, whatever their order."""
        journal = self.journal
        for kind in GRID_EVENTS:
            of_kind = [row for row in rows if row.event.event == kind]
            for place, event in self.switches.in_order(of_kind) if kind == "switch" else of_kind:
                journal.place = place
                self._settled_jobs = None
                if kind == "step" and event.time_h < self.next_step_h - SAME_MOMENT_H:
                    raise journal.error("no step of the grid starts then, or it is logged twice.")
                (self.switches.operate if kind == "switch" else journal.record)(event)

    def follow_supply(self, before: Supply, time_h: float) -> None:
        """Cut off the loads that have just lost supply, and serve those that have gained it."""
        journal = self.journal
        after = journal.supply
        is_on = np.array(journal.known.grid.steps_on) > 0
        buses = np.array(list(journal.problem.network.load_index), dtype=object)
        lost = buses[is_on & after.loads_lost_since(before)].tolist()
        gained = buses[~is_on & after.loads_gained_since(before)].tolist()
        for event in bus_events(time_h, "cut", "Load buses cut off", lost):
            journal.record(event)
        for event in bus_events(time_h, "serve", "Load buses picked up", gained):
            journal.record(event)

    def assume_trips(self, time_h: float) -> None:
        """Damage trips the switch that feeds it, unless the advised switching is assumed."""
        if not self._is_advised(time_h):
            self.switches.trip(time_h)

    def assume_cuts(self, time_h: float) -> None:
        """A failure cuts loads off, whether or not a row says so."""
        journal = self.journal
        for event in list(cuts(journal.problem, journal.known)):
            journal.record(event._replace(time_h=time_h))
            buses = listed(list(event.names))
            journal.assume(f"The damage known by {journal.at(time_h)} cut off load buses {buses}.")

    def assume_steps_before(self, time_h: float) -> None:
        journal = self.journal
        while (step_h := self.next_step_h) < time_h - SAME_MOMENT_H:
            if self._settled_jobs == len(journal.known.jobs):
                journal.record(Event(step_h, "step", amounts={"cost": 0.0}))
            else:
                self._assume_step(step_h)

    def conclude(self) -> None:
        """Say what was assumed of the steps and the switching."""
        journal = self.journal
        self.switches.conclude()
        held_h = [time_h for time_h in self._assumed_h if not self._is_advised(time_h)]
        if held_h:
            journal.assume(
                f"From {journal.at(held_h[0])}, the grid was operated with the switches as logged, "
                "under the forecast sun and demand. Earlier advice counts only once it is logged, "
                "or with --assume-switching."
            )
        if advised_h := self._assumed_h[len(held_h) :]:
            journal.assume(
                f"From {journal.at(advised_h[0])}, the grid was operated as restoresim advises, "
                "under the forecast sun and demand."
            )
            self._list_switching(advised_h[0])

    def _assume_step(self, step_h: float) -> None:
        journal = self.journal
        self.assume_cuts(step_h)
        self.assume_trips(step_h)
        problem, state = journal.problem, journal.known.grid
        ready = journal.snapshot(step_h).safe_ready_steps()
        if not self._is_advised(step_h):
            supply = journal.supply
            state = replace(state, closed=supply.isolated(), switches_held=True)
            not_before = (state.step + 1) * supply.zones_tied_to_damage()
            ready = tuple(np.maximum(ready, not_before).tolist())
        with stage(f"working out the grid at {journal.at(step_h)}"):
            step = next_step(problem, state, ready)
        for event in step_events(problem, state, step, step_h):
            journal.record(event)
        self._assumed_h.append(step_h)
        jobs = journal.known.jobs
        is_repaired = all(job.repair.finish_h is not None for job in jobs)
        is_settled = is_repaired and all(step.served) and is_last(problem, ready, step)
        self._settled_jobs = len(jobs) if is_settled else None

    def _is_advised(self, time_h: float) -> bool:
        return time_h > self.advised_after_h + SAME_MOMENT_H

    def _list_switching(self, from_h: float) -> None:
        """List what was taken as done, so that an operator can check it."""
        events = self.journal.events
        operations = [e for e in events if e.event == "switch" and e.time_h >= from_h]
        for (time_h, action), alike in groupby(operations, lambda e: (e.time_h, e.names[0])):
            names = listed([event.site for event in alike])
            done = "opened" if action == "open" else "closed"
            self.journal.assume(f"{names} {done} at {self.journal.at(time_h)}.")
