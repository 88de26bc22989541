"""The grid in a log without field switching, whose loads follow its switches to the minute."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from feeders.support.notes import listed
from optimizer.state.grid_events import bus_events
from optimizer.state.protection import cuts
from restoresim.replanning.history.steps import GRID_EVENTS, StepHistory, with_switches_held
from restoresim.replanning.history.switches import SwitchHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.log.additions import SAME_MOMENT_H
from restoresim.replanning.supply import Supply

SIMULATED = ("weather", "step")
"""Only a simulation writes these events, and its log also says which loads are on."""


class GridHistory(StepHistory):
    """Records in the journal the switching, and the loads and steps that a log leaves out."""

    def __init__(
        self, journal: Journal, advised_after_h: float, until_h: float, is_simulated: bool
    ) -> None:
        super().__init__(journal, advised_after_h, until_h)
        self._is_simulated = is_simulated
        self._switches = SwitchHistory(journal)
        self._last_moment_h = 0.0
        self._supply_before = journal.supply
        self._jobs_before = len(journal.known.jobs)

    def advance_to(self, time_h: float) -> None:
        """Fill in what the grid did between the last moment of the log and this one."""
        if time_h > self._last_moment_h + SAME_MOMENT_H and not self._is_simulated:
            self._assume_trips(self._last_moment_h)
        super().advance_to(time_h)
        self._last_moment_h = time_h
        self._supply_before = self.journal.supply
        self._jobs_before = len(self.journal.known.jobs)

    def add(self, moment: list[Entry]) -> None:
        """Take in a moment's rows about the grid, and then the loads that go off or come on."""
        journal = self.journal
        time_h = self._last_moment_h
        self._add_rows(moment)
        new_jobs = journal.known.jobs[self._jobs_before :]
        if new_jobs and all(job.damage.fails_h <= time_h + SAME_MOMENT_H for job in new_jobs):
            self._assume_cuts(time_h)

        # A simulation logs its own loads, but a person may have added switching to its log.
        kinds = {event.event for _, event in moment}
        has_switching = not kinds.isdisjoint(("switch", "trip"))
        is_typed = not self._is_simulated or (has_switching and kinds.isdisjoint(SIMULATED))
        if is_typed and journal.supply != self._supply_before:
            self._switches.review(self._supply_before, time_h)
            starts_a_step = abs(time_h - self.next_step_h) <= SAME_MOMENT_H
            if not (starts_a_step and time_h < self.until_h - SAME_MOMENT_H):
                self._follow_supply(self._supply_before, time_h)

    def conclude(self) -> None:
        """Refuse a loop that is left closed, and say what is unsafe or was assumed."""
        self._switches.conclude()
        super().conclude()

    def _add_rows(self, moment: list[Entry]) -> None:
        for kind in GRID_EVENTS:
            rows = [row for row in moment if row.event.event == kind]
            moves_a_switch = kind in ("switch", "trip")
            for place, event in self._switches.in_order(rows) if moves_a_switch else rows:
                self.journal.place = place
                self._settled_jobs = None
                if moves_a_switch:
                    self._switches.operate(event)
                else:
                    self._record_row(event)

    def _follow_supply(self, before: Supply, time_h: float) -> None:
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

    def _assume_trips(self, time_h: float) -> None:
        """Trip the switches that feed damage, unless the advised switching is assumed."""
        if not self._is_advised(time_h):
            self._switches.trip(time_h)

    def _assume_cuts(self, time_h: float) -> None:
        """Cut off the loads behind a new failure, whether or not a row says so."""
        for event in list(cuts(self.journal.problem, self.journal.known)):
            self.journal.record(event._replace(time_h=time_h))
            self.journal.assume(
                f"The damage known by {self.journal.at(time_h)} cut off load buses "
                f"{listed(event.names)}."
            )

    def _assume_step(self, step_h: float) -> None:
        journal = self.journal
        self._assume_cuts(step_h)
        self._assume_trips(step_h)
        snapshot = journal.snapshot(step_h)
        ready = snapshot.safe_ready_steps()
        if self._is_advised(step_h):
            state = snapshot.grid_to_operate()
        else:
            state = with_switches_held(replace(snapshot.grid, closed=journal.supply.isolated()))
            not_before = np.where(journal.supply.zones_tied_to_damage(), state.step + 1, 0)
            ready = tuple(np.maximum(ready, not_before).tolist())
        self._operate(step_h, state, ready, paid=0)
