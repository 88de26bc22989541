"""Putting the processes together."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from simpy.events import ProcessGenerator

from agents.control_room import OPTIMIZER_TURN, ControlRoom
from agents.crew import CrewAgent
from agents.dispatcher import decide, log_plan, replanning_process
from agents.failures import calls_process, foresee
from agents.grid_operator import grid_process, scheduled_grid_process
from agents.log import Log
from agents.truth import World
from agents.weather import weather_process
from feeders.model.scenario import REPAIR
from feeders.support.progress import stage
from optimizer.network.problem import Problem
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.schedule import Operation, best_operation
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.policies import Policy
from optimizer.state.discovery import first_known
from optimizer.state.known import Known


class Run:
    """Crews, weather and grid, until the feeder is normal and the crews are home.

    It pauses at each replanning, and with `heeds_news` after each finished task or new report too.
    """

    def __init__(
        self, problem: Problem, world: World, foresight: bool = False, heeds_news: bool = False
    ) -> None:
        self.room = room = ControlRoom(first_known(problem))
        self._heeds_news, self._paused_h = heeds_news, -math.inf
        self._is_paused = False
        if foresight:
            foresee(room, world)
            _reveal_all(room, world)
        _start_crews(room, world, spares=True)
        room.env.process(calls_process(room, world))
        room.env.process(weather_process(room, world))
        room.env.process(replanning_process(room, world.scenario, self._pause))
        room.env.process(grid_process(room, world))

    def resume(self) -> bool:
        """Until the next decision. False if the run ended first."""
        room, events, self._is_paused = self.room, self.room.log.events, False
        while not self._is_paused and room.env.peek() < math.inf:
            seen = len(events)
            room.env.step()
            if self._heeds_news and any(e.event in ("finish", "report") for e in events[seen:]):
                room.turn_at(room.now_h, OPTIMIZER_TURN).callbacks.append(self._pause_for_news)
        return self._is_paused

    def dispatch(self, policy: Policy, log_plans: bool) -> None:
        snapshot = self.room.snapshot()
        routes = decide(self.room, policy, snapshot)
        if log_plans:
            log_plan(self.room, snapshot, routes)
        self.room.adopt(routes)

    def _pause(self) -> None:
        self._is_paused, self._paused_h = True, self.room.now_h

    def _pause_for_news(self, _: object) -> None:
        if self.room.now_h > self._paused_h and self.room.unrepaired:
            self._pause()


def rehearse_plan(problem: Problem, policy: Policy) -> Log:
    """One plan, followed to the letter while every estimate comes true."""
    room, world = _knowing_all(problem.for_purpose("plan"))
    snapshot = room.snapshot()
    routes = snapshot.draft(decide(room, policy, snapshot)).completed().plan()
    log_plan(room, snapshot, routes)
    room.adopt(routes)
    _start_crews(room, world, spares=False)
    _operate(room, world, snapshot.finish_hours(routes), room.pricer.operation)
    return room.log


def operate_grid(problem: Problem, finish_h: Mapping[str, float]) -> Log:
    """The grid alone, for repairs that finish at the given times."""
    room, world = _knowing_all(problem)
    for line in finish_h if room.known.foreseen else ():
        room.env.process(_given_repair(room, line, finish_h[line]))
    network = BusNetwork if problem.options.network == "bus" else ZoneNetwork
    _operate(room, world, finish_h, partial(best_operation, room.problem, network=network))
    return room.log


def _knowing_all(problem: Problem) -> tuple[ControlRoom, World]:
    room, world = ControlRoom(first_known(problem)), World(problem.scenario, noisy=False)
    foresee(room, world)
    return room, world


def _operate(
    room: ControlRoom, world: World, finish_h: Mapping[str, float], whole: Callable[..., Operation]
) -> None:
    """All steps are decided at once, unless more is to fail on the way."""

    def ready_steps(known: Known) -> tuple[int, ...]:
        by_job = [finish_h[job.damage.line] for job in known.jobs]
        return room.problem.zone_ready_steps(by_job, known.grid.step)

    if room.known.foreseen:
        room.env.process(grid_process(room, world, ready_steps))
    else:
        with stage("operating the grid"):
            operation = whole(room.known.grid, ready_steps(room.known))
        room.env.process(scheduled_grid_process(room, operation.steps))
    room.env.run()


def _given_repair(room: ControlRoom, line: str, finish_h: float) -> ProcessGenerator:
    yield room.env.timeout(finish_h)
    room.report("finish", f"{line} is repaired", site=line, names=(REPAIR.name,))


def _start_crews(room: ControlRoom, world: World, spares: bool) -> None:
    for index in range(len(room.known.crews)):
        room.env.process(CrewAgent(room, world, index, spares).day())


def _reveal_all(room: ControlRoom, world: World) -> None:
    for task in room.known.tasks:
        hours = world.hours(task.activity, task.site)
        message = f"With hindsight, it takes {hours:.2f} h to {task.name}"
        details = {"names": (task.activity.name,), "amounts": {"hours": hours}}
        room.report("foresee", message, site=task.site, **details)
