"""The grid operator, who switches and dispatches at the start of each step."""

from simpy.events import ProcessGenerator

from agents.control_room import GRID_TURN, ControlRoom
from feeders.progress import stage
from feeders.scenario import MOMENT_H
from optimizer.grid.state import GridStep
from optimizer.operation.schedule import is_last, next_step


def grid_process(room: ControlRoom) -> ProcessGenerator:
    while not room.grid_done:
        yield room.turn_at(room.grid.step * room.scenario.clock.step_hours, GRID_TURN)
        ready = _ready_steps(room)
        with stage(f"{room.progress}: operating the grid"):
            step = next_step(room.problem, room.grid, ready)
        _carry_out(room, step)
        room.grid_done = is_last(room.problem, ready, step)


def scheduled_grid_process(room: ControlRoom, steps: tuple[GridStep, ...]) -> ProcessGenerator:
    """Follow steps that were all decided in advance."""
    for step in steps:
        yield room.turn_at(step.step * room.scenario.clock.step_hours, GRID_TURN)
        _carry_out(room, step)


def _ready_steps(room: ControlRoom) -> tuple[int, ...]:
    """As the plan expects, except that no line is energised on the strength of an estimate."""
    expected = room.snapshot().finish_hours(room.routes).values()
    return room.problem.zone_ready_steps(
        [
            finish_h
            if job.repair.revealed and job.repair.taken and job.clearing.finish_h is not None
            else max(finish_h, room.now_h + 2 * MOMENT_H)
            for job, finish_h in zip(room.jobs, expected, strict=True)
        ]
    )


def _carry_out(room: ControlRoom, step: GridStep) -> None:
    problem, before = room.problem, room.grid
    if step.trouble:
        room.note("solver", step.trouble)
    for switch, was, now in zip(problem.network.switches, before.closed, step.closed, strict=True):
        if was != now:
            room.note("switch", f"Switch {switch.name} {'closes' if now else 'opens'}")
    for load, was_on, on in zip(problem.network.loads, before.steps_on, step.served, strict=True):
        if was_on and not on:
            room.note("drop", f"The load at bus {load.bus} is shed again", site=load.bus)
    room.cost_so_far += step.shed_cost(problem) + step.switching_cost(problem, before.closed)
    room.grid = before.after(problem, step)
    room.log.steps.append(step)
