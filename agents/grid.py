"""The grid operator, who switches and dispatches at the start of each step."""

from simpy.events import ProcessGenerator

from agents.control_room import GRID_TURN, ControlRoom
from feeders.progress import stage
from optimizer.field.steps import step_events
from optimizer.grid.state import GridStep
from optimizer.operation.schedule import is_last, next_step


def grid_process(room: ControlRoom) -> ProcessGenerator:
    while not room.grid_done:
        yield room.turn_at(room.known.grid.step * room.known.scenario.clock.step_hours, GRID_TURN)
        ready = room.snapshot().safe_ready_steps()
        with stage(f"{room.progress}: operating the grid"):
            step = next_step(room.problem, room.known.grid, ready)
        _carry_out(room, step)
        room.grid_done = is_last(room.problem, ready, step)


def scheduled_grid_process(room: ControlRoom, steps: tuple[GridStep, ...]) -> ProcessGenerator:
    """Follow steps that were all decided in advance."""
    for step in steps:
        yield room.turn_at(step.step * room.known.scenario.clock.step_hours, GRID_TURN)
        _carry_out(room, step)


def _carry_out(room: ControlRoom, step: GridStep) -> None:
    for event in step_events(room.problem, room.known.grid, step, room.now_h):
        room.record(event)
    room.log.steps.append(step)
