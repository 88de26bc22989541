"""Putting the processes together."""

from collections.abc import Sequence

from agents.control_room import ControlRoom
from agents.crew import CrewAgent
from agents.dispatcher import decide, log_plan, optimizer_process
from agents.grid import grid_process, scheduled_grid_process
from agents.log import Log
from agents.truth import World
from agents.weather import weather_process
from feeders.progress import stage
from optimizer.grid.problem import Problem
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.schedule import best_operation
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.policies import Policy
from optimizer.policies.reoptimize import Hindsight


def run_restoration(problem: Problem, policy: Policy, world: World, log_plans: bool = True) -> Log:
    """Crews, weather, optimizer and grid, until the feeder is normal and the crews are home."""
    room = ControlRoom(problem)
    if isinstance(policy, Hindsight):
        _reveal_all(room, world)
    _start_crews(room, world, spares=True)
    room.env.process(weather_process(room, world))
    room.env.process(optimizer_process(room, policy, log_plans))
    room.env.process(grid_process(room))
    room.env.run()
    return room.log


def rehearse_plan(problem: Problem, policy: Policy) -> Log:
    """One plan, followed to the letter while every estimate comes true."""
    room = ControlRoom(problem)
    snapshot = room.snapshot()
    routes = snapshot.draft(decide(room, policy, snapshot)).completed().plan()
    log_plan(room, snapshot, routes)
    room.adopt(routes)
    _start_crews(room, World(problem.scenario, noisy=False), spares=False)
    with stage("operating the grid"):
        operation = room.pricer.operation(snapshot.grid, snapshot.ready_steps(routes))
    room.env.process(scheduled_grid_process(room, operation.steps))
    room.env.run()
    return room.log


def operate_grid(problem: Problem, finish_h: Sequence[float]) -> Log:
    """The grid alone, for repairs that finish at the given times."""
    room = ControlRoom(problem)
    network = BusNetwork if problem.options.network == "bus" else ZoneNetwork
    operation = best_operation(
        problem, room.known.grid, problem.zone_ready_steps(finish_h), network
    )
    room.env.process(scheduled_grid_process(room, operation.steps))
    room.env.run()
    return room.log


def _start_crews(room: ControlRoom, world: World, spares: bool) -> None:
    for index in range(len(room.known.crews)):
        room.env.process(CrewAgent(room, world, index, spares).day())


def _reveal_all(room: ControlRoom, world: World) -> None:
    for task in room.known.tasks:
        hours = world.hours(task.activity, task.site)
        message = f"With hindsight, it takes {hours:.2f} h to {task.name}"
        details = {"names": (task.activity.name,), "amounts": {"hours": hours}}
        room.report("foresee", message, site=task.site, **details)
