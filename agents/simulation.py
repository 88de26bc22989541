"""The three ways to start the processes: a full run, a rehearsed plan, and the grid alone."""

import copy
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self

from simpy.events import ProcessGenerator

from agents.control_room import OPTIMIZER_TURN, ControlRoom
from agents.crew import crew_process
from agents.dispatcher import decide, log_plan, replanning_process
from agents.failures import (
    calls_process,
    foresee,
    foresee_durations,
    foreseen_trips_process,
    record_first_failures,
)
from agents.grid_operator import Operator, grid_process, scheduled_grid_process
from agents.log import Log
from agents.recording import Recording
from agents.truth import World
from agents.weather import weather_process
from feeders.model.work import REPAIR
from feeders.support.progress import stage
from optimizer.network.problem import Problem
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.schedule import Operation, best_operation
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.policies import Policy
from optimizer.state.discovery import first_known
from optimizer.state.effects import zone_ready_steps
from optimizer.state.known import Known
from optimizer.state.routes import Plan

_PAUSING_EVENTS = ("finish", "report")


class Run:
    """The crews, the weather and the grid, until the feeder is normal and the crews are home.

    It pauses at each replanning. With `pause_on_news` it also pauses after each finished task or
    reported job. With `foresight`, all damage and every true duration are known from the start.

    SimPy's processes cannot be copied. So a copy or a pickle of a run is played again from its
    `Recording`, which calls no policy and no solver.
    """

    def __init__(
        self, problem: Problem, world: World, foresight: bool = False, pause_on_news: bool = False
    ) -> None:
        self._start(Recording(problem, world, foresight, pause_on_news))

    def _start(self, recording: Recording) -> None:
        self._recording = recording
        problem, world, foresight = recording.problem, recording.world, recording.foresight
        self.room = room = ControlRoom(first_known(problem))
        self._pause_on_news = recording.pause_on_news
        self._paused_h = -math.inf
        self._is_paused = False
        room.has_foresight = foresight
        if foresight:
            foresee(room, world)
            foresee_durations(room, world, room.known.tasks)
        elif world.scenario.has_field_switching:
            record_first_failures(room)
        if foresight and world.scenario.has_field_switching:
            room.env.process(foreseen_trips_process(room, room.known.scenario.damage))
        _start_crews(room, world, spares=True)
        room.env.process(calls_process(room, world))
        room.env.process(weather_process(room, world))
        room.env.process(replanning_process(room, world.scenario, self._pause))
        room.env.process(grid_process(room, world, recording.operator))

    def resume(self) -> bool:
        """Simulate until the next decision is due. Return False if the run ended first."""
        room = self.room
        self._is_paused = False
        while not self._is_paused and room.env.peek() < math.inf:
            seen = len(room.entries)
            room.env.step()
            new_kinds = {event.event for event in room.entries[seen:]}
            if self._pause_on_news and not new_kinds.isdisjoint(_PAUSING_EVENTS):
                room.turn_at(room.now_h, OPTIMIZER_TURN).callbacks.append(self._pause_if_needed)
        self._recording.is_at_rest = True
        return self._is_paused

    def dispatch(self, policy: Policy, log_plans: bool) -> None:
        """Take the decision that is due by a policy, and put its plan into force."""
        room = self.room
        snapshot = room.snapshot()
        earlier_events = len(room.entries)
        routes = decide(room, policy, snapshot)
        if log_plans:
            log_plan(room, snapshot, routes)
        self._recording.add(routes, room.entries[earlier_events:], room.pricer.ties)
        self._adopt(routes)

    def __getstate__(self) -> dict[str, Any]:
        room = self.room
        return {
            "recording": self._recording.rewound(),
            "ties": copy.deepcopy(room.pricer.ties),
            "replans": list(room.log.replans),
            "routes": list(room.log.routes),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Play a recording again, as far as its last pause or its end."""
        recording = state["recording"]
        self._start(recording)
        room = self.room
        ties = room.pricer.ties
        has_come_to_rest = recording.is_at_rest
        for decision in recording.decisions:
            self.resume()
            vars(ties).update(vars(decision.ties))
            for event in decision.events:
                room.record(event)
            self._adopt(decision.plan)
        if has_come_to_rest:
            self.resume()
        recording.is_at_rest = has_come_to_rest
        vars(ties).update(vars(state["ties"]))
        room.log.replans = state["replans"]
        room.log.routes = state["routes"]

    def __deepcopy__(self, memo: dict) -> Self:
        """Return a run that shares all that has been recorded, since that never changes."""
        other = type(self).__new__(type(self))
        other.__setstate__(self.__getstate__())
        return other

    def _adopt(self, plan: Plan) -> None:
        self.room.adopt(plan)
        self.room.decided_h = self.room.now_h

    def _pause(self) -> None:
        self._is_paused = True
        self._paused_h = self.room.now_h

    def _pause_if_needed(self, _: object) -> None:
        """Pause, unless this instant has had its decision or no work is left."""
        if self.room.now_h > self._paused_h and self.room.has_work_left:
            self._pause()


def rehearse_plan(problem: Problem, policy: Policy) -> Log:
    """Return the log of one plan that is followed to the letter while every estimate comes true.

    With field switching, trips and patrols bring tasks that no first plan can have. So the policy
    then replans, as in a run with foresight.
    """
    if problem.scenario.has_field_switching:
        run = Run(problem, World(problem.scenario, noisy=False), foresight=True)
        while run.resume():
            run.dispatch(policy, log_plans=True)
        return run.room.log
    room, world = _knowing_all(problem.for_purpose("plan"))
    snapshot = room.snapshot()
    routes = snapshot.draft(decide(room, policy, snapshot)).completed().plan()
    log_plan(room, snapshot, routes)
    room.adopt(routes)
    _start_crews(room, world, spares=False)
    _operate(room, world, snapshot.finish_hours(routes), room.pricer.operation)
    return room.log


def operate_grid(problem: Problem, finish_h: Mapping[str, float]) -> Log:
    """Return the log of the grid alone, given each job's repair time in hours since the event."""
    room, world = _knowing_all(problem)
    if room.known.foreseen:  # Steps are then decided one by one, from what has been repaired.
        for line, time_h in finish_h.items():
            room.env.process(_given_repair(room, line, time_h))
    network = BusNetwork if problem.options.network == "bus" else ZoneNetwork
    _operate(room, world, finish_h, partial(best_operation, room.problem, network=network))
    return room.log


def _knowing_all(problem: Problem) -> tuple[ControlRoom, World]:
    """Return a control room that knows all the damage, and a world in which estimates come true."""
    room = ControlRoom(first_known(problem))
    world = World(problem.scenario, noisy=False)
    foresee(room, world)
    return room, world


def _operate(
    room: ControlRoom,
    world: World,
    finish_h: Mapping[str, float],
    operate_all_steps: Callable[..., Operation],
) -> None:
    """Simulate to the end, with the grid operated for these repair times.

    All steps are decided at once, unless more damage is to come on the way.
    """

    def ready_steps(known: Known) -> tuple[int, ...]:
        by_job = [finish_h[job.damage.line] for job in known.jobs]
        return zone_ready_steps(room.problem, by_job, known.grid.step)

    if room.known.foreseen:
        room.env.process(grid_process(room, world, Operator(ready_steps)))
    else:
        with stage("operating the grid"):
            operation = operate_all_steps(room.known.grid, ready_steps(room.known))
        room.env.process(scheduled_grid_process(room, operation.steps))
    room.env.run()


def _given_repair(room: ControlRoom, line: str, finish_h: float) -> ProcessGenerator:
    yield room.env.timeout(finish_h)
    room.report("finish", f"{line} is repaired", site=line, names=(REPAIR.name,))


def _start_crews(room: ControlRoom, world: World, spares: bool) -> None:
    for index in range(len(room.known.crews)):
        room.env.process(crew_process(room, world, index, spares))
