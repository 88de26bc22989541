"""What both accounts of the grid share: the steps that a log leaves out, and its switch rows."""

from dataclasses import replace
from itertools import groupby

from feeders.support.notes import listed
from feeders.support.progress import stage
from optimizer.network.state import GridState
from optimizer.operation.ending import is_last
from optimizer.operation.standing import StepDecider
from optimizer.state.events import Event
from optimizer.state.grid_events import step_events
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.log.additions import SAME_MOMENT_H

GRID_EVENTS = ("weather", "cut", "switch", "attempt", "trip", "drop", "step", "serve", "charge")
"""The events of the grid, in their order within one moment."""


class StepHistory:
    """Records in the journal what the grid did, step by step.

    Steps after the hour `advised_after_h` switch as advised, and earlier ones as logged. The steps
    that start before `until_h` are over or under way. A subclass says what happens between steps.
    """

    def __init__(self, journal: Journal, advised_after_h: float, until_h: float) -> None:
        self.journal = journal
        self.until_h = until_h
        self._advised_after_h = advised_after_h
        self._decider = StepDecider()
        self._assumed_steps_h: list[float] = []
        self._advised_operations: list[Event] = []
        self._settled_jobs: int | None = None
        """How many jobs were known when all came back to normal. Steps are idle until the next."""

    @property
    def next_step_h(self) -> float:
        """The hour at which the first step that is not yet recorded starts."""
        return self.journal.known.grid.step * self.journal.whole.clock.step_hours

    def advance_to(self, time_h: float) -> None:
        """Work out and record each step that starts before this hour and is not in the log."""
        while (step_h := self.next_step_h) < time_h - SAME_MOMENT_H:
            if self._settled_jobs == len(self.journal.known.jobs):
                self.journal.record(Event(step_h, "step", amounts={"cost": 0.0}))
            else:
                self._assume_step(step_h)

    def add(self, moment: list[Entry]) -> None:
        """Take in the grid's rows of one moment, once the others are in."""
        raise NotImplementedError

    def conclude(self) -> None:
        """Say what was assumed of the steps and the switching."""
        journal = self.journal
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
        operations = groupby(self._advised_operations, lambda event: (event.time_h, *event.names))
        for (time_h, way), alike in operations:
            names = listed([event.site for event in alike])
            done = "opened" if way == "open" else "closed"
            journal.assume(f"{names} {done} at {journal.at(time_h)}.")

    def _assume_step(self, step_h: float) -> None:
        raise NotImplementedError

    def _record_row(self, event: Event) -> None:
        """Record a row of the grid that moves no switch."""
        if event.event == "step" and event.time_h < self.next_step_h - SAME_MOMENT_H:
            raise self.journal.error("no step of the grid starts then, or it is logged twice.")
        self.journal.record(event)

    def _operate(self, step_h: float, state: GridState, ready: tuple[int, ...], paid: int) -> None:
        """Decide a step from a state and record it. It also pays for `paid` earlier operations."""
        journal = self.journal
        with stage(f"working out the grid at {journal.at(step_h)}"):
            step = self._decider.next_step(journal.problem, state, ready)
        before = journal.known.grid if self._is_advised(step_h) else state
        for event in step_events(journal.problem, before, step, step_h, paid):
            journal.record(event)
            if event.event == "switch":
                self._advised_operations.append(event)
        self._assumed_steps_h.append(step_h)
        is_repaired = all(job.repair.finish_h is not None for job in journal.known.jobs)
        is_settled = is_repaired and all(step.served) and is_last(journal.problem, ready, step)
        self._settled_jobs = len(journal.known.jobs) if is_settled else None

    def _is_advised(self, time_h: float) -> bool:
        return time_h > self._advised_after_h + SAME_MOMENT_H


def with_switches_held(state: GridState) -> GridState:
    """Return the state for a step in which no switch moves, as when a log says that none did."""
    held_until = state.held_until or (0,) * len(state.closed)
    return replace(state, held_until=tuple(max(step, state.step + 1) for step in held_until))


def require_free_to_move(journal: Journal, event: Event) -> None:
    """Refuse a row that moves a locked or a tagged switch."""
    closes = event.names == ("close",)
    network = journal.whole.network
    branch = network.branch[event.site]
    if branch.locked and branch.normally_closed != closes:
        raise journal.error(
            f"{event.site} is locked in the scenario. If it was operated, set its locked to no."
        )
    moves = closes != journal.known.grid.closed[network.switch_index[event.site]]
    if moves and event.site in journal.known.tagged and event.event != "trip":
        (tag,) = (
            order for order in journal.orders if (order.kind, order.site) == ("tag", event.site)
        )
        raise journal.error(
            f"{event.site} is tagged, since {tag.row}, so nobody may move it. Log the untag first."
        )
