"""The grid operator, who switches and dispatches at the start of each step."""

from collections.abc import Callable, Sequence

from simpy.events import ProcessGenerator

from agents.control_room import GRID_TURN, ControlRoom
from agents.failures import energised_damage, learn, record_cuts
from agents.log import DoneStep
from agents.truth import World
from feeders.support.progress import stage
from feeders.support.wording import listed
from optimizer.network.state import GridStep
from optimizer.operation.ending import is_last
from optimizer.operation.stages import next_step
from optimizer.snapshot import Snapshot
from optimizer.state.discovery import zones_whole
from optimizer.state.events import Event
from optimizer.state.grid_events import step_events, switch_events

ReadySteps = Callable[[Snapshot], tuple[int, ...]]


def grid_process(
    room: ControlRoom, world: World, ready_steps: ReadySteps = Snapshot.safe_ready_steps
) -> ProcessGenerator:
    while not room.grid_done:
        yield room.turn_at(room.known.grid.step * room.known.scenario.clock.step_hours, GRID_TURN)
        if not room.knows_all(world.scenario):
            _, whole = zones_whole(room.problem, room.known)
            learn(room, world, energised_damage(room, world, whole, room.known.grid.closed), "trip")
        record_cuts(room)
        attempted: list[Event] = []
        while True:
            ready = ready_steps(room.snapshot())
            with stage(f"{room.progress}: operating the grid"):
                step = next_step(room.problem, room.known.grid, ready)
            healthy = [zone_ready <= step.step for zone_ready in ready]
            if not (found := energised_damage(room, world, healthy, step.closed)):
                break
            attempted += _fail(room, world, step, found)
        nothing_to_come = room.knows_all(world.scenario) and not room.known.foreseen
        _carry_out(room, step, attempted)
        room.grid_done = nothing_to_come and is_last(room.problem, ready, step)


def scheduled_grid_process(room: ControlRoom, steps: tuple[GridStep, ...]) -> ProcessGenerator:
    """Follow steps that were all decided in advance."""
    for step in steps:
        yield room.turn_at(step.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _carry_out(room, step)


def _fail(room: ControlRoom, world: World, step: GridStep, found: list[str]) -> list[Event]:
    operations = switch_events(room.problem, room.known.grid, step, room.now_h)
    for operation in operations:
        room.record(operation)
    room.report("attempt", f"Energising fails, on damage at {listed(found)}", names=tuple(found))
    learn(room, world, found, "attempt")
    return _openings_first(operations)


def _carry_out(room: ControlRoom, step: GridStep, attempted: Sequence[Event] = ()) -> None:
    problem, before = room.problem, room.known.grid
    events = list(step_events(problem, before, step, room.now_h, len(attempted)))
    for event in events:
        room.record(event)
    own = _openings_first([event for event in events if event.event == "switch"])
    operations = [(event.site, event.names[0]) for event in (*attempted, *own)]
    room.log.steps.append(DoneStep(step, before.surge(problem), operations))


def _openings_first(operations: list[Event]) -> list[Event]:
    return sorted(operations, key=lambda event: event.names != ("open",))
