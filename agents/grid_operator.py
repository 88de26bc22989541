"""The grid operator, who switches and dispatches at the start of each step."""

from collections.abc import Callable, Sequence

from simpy.events import ProcessGenerator

from agents.control_room import GRID_TURN, ControlRoom
from agents.failures import energised_damage, record_cuts, report_damage
from agents.log import DoneStep
from agents.truth import World
from feeders.support.notes import listed
from feeders.support.progress import stage
from optimizer.network.state import GridStep
from optimizer.operation.ending import is_last
from optimizer.operation.stages import next_step
from optimizer.snapshot import Snapshot
from optimizer.state.discovery import zones_undamaged
from optimizer.state.events import Event
from optimizer.state.grid_events import step_events, switch_events

ReadySteps = Callable[[Snapshot], tuple[int, ...]]
"""A function that gives, by zone, the first step in which it may be energised."""


def grid_process(
    room: ControlRoom, world: World, ready_steps: ReadySteps = Snapshot.safe_ready_steps
) -> ProcessGenerator:
    """Decide and carry out each grid step, until the feeder is back to normal.

    Switching that would energise hidden damage fails and reveals it. The step is then decided
    again, and pays for the failed attempt's switch operations too.
    """
    while not room.grid_done:
        yield room.turn_at(room.known.grid.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _record_trips(room, world)
        attempted: list[Event] = []
        while True:
            ready = ready_steps(room.snapshot())
            with stage(f"{room.progress}: operating the grid"):
                step = next_step(room.problem, room.known.grid, ready)
            undamaged = [ready_step <= step.step for ready_step in ready]
            found = energised_damage(room, world, undamaged, step.closed)
            if not found:
                break
            attempted += _record_failed_attempt(room, world, step, found)
        nothing_to_come = room.knows_all(world.scenario) and not room.known.foreseen
        _carry_out(room, step, attempted)
        room.grid_done = nothing_to_come and is_last(room.problem, ready, step)


def scheduled_grid_process(room: ControlRoom, steps: tuple[GridStep, ...]) -> ProcessGenerator:
    """Carry out steps that were all decided in advance."""
    for step in steps:
        yield room.turn_at(step.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _carry_out(room, step)


def _record_trips(room: ControlRoom, world: World) -> None:
    """Report the hidden damage that has failed in a live zone, and the loads that are cut off."""
    if not room.knows_all(world.scenario):
        _, undamaged = zones_undamaged(room.problem, room.known)
        tripping = energised_damage(room, world, undamaged, room.known.grid.closed)
        report_damage(room, world, tripping, "trip")
    record_cuts(room)


def _record_failed_attempt(
    room: ControlRoom, world: World, step: GridStep, found: list[str]
) -> list[Event]:
    """Record a step's switching and the damage that it finds, and return those operations."""
    operations = switch_events(room.problem, room.known.grid, step, room.now_h)
    for operation in operations:
        room.record(operation)
    room.report("attempt", f"Energising fails, on damage at {listed(found)}", names=tuple(found))
    report_damage(room, world, found, "attempt")
    return _openings_first(operations)


def _carry_out(room: ControlRoom, step: GridStep, attempted: Sequence[Event] = ()) -> None:
    """Record a step. `attempted` has the switch operations of the failed attempts before it."""
    before = room.known.grid
    events = list(step_events(room.problem, before, step, room.now_h, len(attempted)))
    for event in events:
        room.record(event)
    own = _openings_first([event for event in events if event.event == "switch"])
    operations = [(event.site, event.names[0]) for event in (*attempted, *own)]
    room.log.steps.append(DoneStep(step, before.surge(room.problem), operations))


def _openings_first(operations: list[Event]) -> list[Event]:
    return sorted(operations, key=lambda event: event.names != ("open",))
