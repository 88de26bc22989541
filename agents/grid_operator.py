"""The grid operator, who switches and dispatches at the start of each step."""

import copy
from collections.abc import Callable

from simpy.events import ProcessGenerator

from agents.control_room import GRID_TURN, ControlRoom
from agents.failures import energised_damage, record_cuts, record_trips, report_damage
from agents.log import DoneStep, Operation
from agents.truth import World
from feeders.support.notes import listed
from feeders.support.progress import stage
from optimizer.network.state import GridStep
from optimizer.operation.ending import is_last
from optimizer.operation.standing import StepDecider
from optimizer.snapshot import Snapshot
from optimizer.state.grid_events import step_events, switch_events
from optimizer.state.protection import Energised, still_energised

ReadySteps = Callable[[Snapshot], tuple[int, ...]]
"""A function that gives, by zone, the first step in which it may be energised."""


class Operator:
    """What decides the grid's steps, and remembers them so that a run can be played again."""

    def __init__(self, ready_steps: ReadySteps = Snapshot.safe_ready_steps) -> None:
        self._ready_steps = ready_steps
        self._decider = StepDecider()
        self._decided: list[tuple[tuple[int, ...], GridStep]] = []
        self._given = 0

    def next_step(self, room: ControlRoom) -> tuple[tuple[int, ...], GridStep]:
        """Return each zone's ready step, and the step that is to be attempted now."""
        if self._given == len(self._decided):
            snapshot = room.snapshot()
            ready = self._ready_steps(snapshot)
            with stage(f"{room.progress}: operating the grid"):
                step = self._decider.next_step(room.problem, snapshot.grid_to_operate(), ready)
            self._decided.append((ready, step))
        self._given += 1
        return self._decided[self._given - 1]

    def rewound(self) -> "Operator":
        """Return an operator that gives the same steps again, and then decides as this would."""
        other = Operator(self._ready_steps)
        other._decider = copy.copy(self._decider)
        other._decided = list(self._decided)
        return other


def grid_process(room: ControlRoom, world: World, operator: Operator) -> ProcessGenerator:
    """Decide and carry out each grid step, until the feeder is back to normal.

    Switching that would energise hidden damage fails and reveals it. The step is then decided
    again, and pays for the failed attempt's switch operations too.
    """
    normal_from_step = 0
    while not room.grid_done:
        yield room.turn_at(room.known.grid.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _record_new_failures(room, world)
        in_order = 0  # Operations keep their place once a failed attempt has made them.
        while True:
            ready, step = operator.next_step(room)
            attempt = Energised([ready_step <= step.step for ready_step in ready], step.closed)
            found = energised_damage(room, world, attempt)
            if not found:
                break
            for event in switch_events(room.problem, room.known.grid, step, room.now_h):
                room.record(event)
            _put_in_safe_order(room.operations, in_order)
            _record_failed_attempt(room, world, attempt, found)
            in_order = len(room.operations)
        nothing_to_come = room.knows_all(world.scenario) and not room.known.foreseen
        _carry_out(room, step, in_order)
        # The patience with load that stays off counts from the crews' last switching.
        if room.has_switching_left:
            normal_from_step = step.step + 1
        room.grid_done = nothing_to_come and is_last(room.problem, (*ready, normal_from_step), step)


def scheduled_grid_process(room: ControlRoom, steps: tuple[GridStep, ...]) -> ProcessGenerator:
    """Carry out steps that were all decided in advance."""
    for step in steps:
        yield room.turn_at(step.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _carry_out(room, step)


def _record_new_failures(room: ControlRoom, world: World) -> None:
    """Report the hidden damage that has failed in a live zone, with its trips and its cuts."""
    if not room.knows_all(world.scenario):
        tripping = energised_damage(room, world, still_energised(room.problem, room.known))
        report_damage(room, world, tripping, "trip")
        record_trips(room, tripping)
    record_cuts(room)


def _record_failed_attempt(
    room: ControlRoom, world: World, attempt: Energised, found: list[str]
) -> None:
    """Record the damage that an attempt to energise finds, and what that trips and cuts off."""
    room.report("attempt", f"Energising fails, on damage at {listed(found)}", names=tuple(found))
    report_damage(room, world, found, "attempt")
    if room.known.scenario.has_field_switching:
        record_trips(room, found, attempt)
        record_cuts(room, in_attempt=True)


def _carry_out(room: ControlRoom, step: GridStep, in_order: int = 0) -> None:
    """Record a step, which pays for every operation since the last one.

    The first `in_order` of those belong to failed attempts.
    """
    before = room.known.grid
    earlier = len(room.operations)
    for event in list(step_events(room.problem, before, step, room.now_h, earlier)):
        room.record(event)
    _put_in_safe_order(room.operations, in_order)
    room.log.steps.append(DoneStep(step, before.surge(room.problem), room.operations))
    room.operations = []


def _put_in_safe_order(operations: list[Operation], first: int) -> None:
    """Put the openings ahead of the closings, from one place in a step's operations on.

    A crew's closing may have counted on any of them to keep the network radial. Only an opening
    that undoes one of those closings stays behind it.
    """
    ahead: list[Operation] = []
    behind: list[Operation] = []
    closed = set()
    for operation in operations[first:]:
        if operation.action == "close":
            closed.add(operation.switch)
        (behind if operation.switch in closed else ahead).append(operation)
    operations[first:] = ahead + behind
