"""The log, and what is known from it. The processes meet here."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import simpy

from agents.environment import Environment
from agents.log import Log
from feeders.model.scenario import Scenario
from optimizer.network.problem import Problem
from optimizer.pricing.pricer import Pricer
from optimizer.snapshot import Snapshot
from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from optimizer.state.routes import Plan

# At one instant the crews go first, then the weather, the optimizer and the grid.
WEATHER_TURN, OPTIMIZER_TURN, GRID_TURN = 2, 3, 4


class ControlRoom:
    def __init__(self, problem: Problem) -> None:
        """`problem` has only the damage that is known at the start."""
        self.env = Environment(problem.scenario.clock)
        self.log = Log()
        self.problem, self.pricer = problem, Pricer(problem)
        self.known = Known.after_storm(problem)
        self.grid_done = False
        self.finished: dict[str, simpy.Event] = defaultdict(self.env.event)
        """By the name of a task."""
        self.orders = self.env.event()
        """Idle crews wait for this."""

    @property
    def now_h(self) -> float:
        return float(self.env.now)

    @property
    def unrepaired(self) -> list[str]:
        return [job.damage.line for job in self.known.jobs if job.repair.finish_h is None]

    @property
    def progress(self) -> str:
        return f"hour {self.now_h:g}, {len(self.unrepaired)} lines left"

    def report(self, event: str, message: str, **details: Any) -> None:
        self.record(Event(self.now_h, event, message=message, **details))

    def record(self, event: Event) -> None:
        """The only way in which anything becomes known."""
        self.log.events.append(event)
        self.known = apply(self.known, event)
        if self.known.scenario is not self.problem.scenario:
            self.problem = self.problem.knowing(self.known.scenario)
            self.pricer = Pricer(self.problem, self.pricer.ties)

    def snapshot(self) -> Snapshot:
        known = replace(self.known, now_h=self.now_h, routes=dict(self.known.routes))
        return Snapshot.of(known, self.pricer)

    def knows_all(self, whole: Scenario) -> bool:
        """Whether all the damage has come to light. Only the end of a run depends on it."""
        return len(self.known.jobs) == len(whole.damage)

    def adopt(self, plan: Plan, wake: bool = True) -> None:
        for crew, route in plan.items():
            if route != self.known.routes.get(crew):
                stops = " → ".join(stop.site for stop in route) or "no further stop"
                self.report("route", f"{crew} is given {stops}", crew=crew, route=route)
        if wake:
            self.wake_idle_crews()

    def wake_idle_crews(self) -> None:
        self.orders.succeed()
        self.orders = self.env.event()

    def turn_at(self, time_h: float, turn: int) -> simpy.Event:
        """An event at `time_h`, after all others of that instant with an earlier turn."""
        return _Turn(self.env, max(0.0, time_h - self.now_h), turn)


class _Turn(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, env: simpy.Environment, delay: float, turn: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, simpy.events.EventPriority(turn), delay)
