"""The control room, where the processes of a run report their events and wait for orders."""

from collections import defaultdict
from typing import Any

import simpy

from agents.environment import Environment
from agents.log import Log
from feeders.model.scenario import Scenario
from optimizer.logbook import Logbook
from optimizer.network.problem import Problem
from optimizer.snapshot import Snapshot
from optimizer.state.events import Event
from optimizer.state.routes import Plan

# At one instant the crews go first, at SimPy's normal priority of 1, and then these in order.
WEATHER_TURN = 2
OPTIMIZER_TURN = 3
GRID_TURN = 4


class ControlRoom(Logbook):
    """The logbook of a simulated run, with its clock and the signals that its processes wait for.

    It starts from a problem with only the damage that is known at hour 0.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.env = Environment(problem.scenario.clock)
        self.log = Log(events=self.entries)
        self.grid_done = False
        """Whether the last grid step has been taken."""
        self.finished: dict[str, simpy.Event] = defaultdict(self.env.event)
        """By the name of a task, the signal that it is finished."""
        self.orders = self.env.event()
        """The signal that idle crews wait for."""

    @property
    def now_h(self) -> float:
        """The simulated time, in hours since the event."""
        return float(self.env.now)

    @property
    def unrepaired(self) -> list[str]:
        """The names of the known jobs that are not yet repaired."""
        return [job.damage.line for job in self.known.jobs if job.repair.finish_h is None]

    @property
    def progress(self) -> str:
        """A few words on how far the run has got."""
        return f"hour {self.now_h:g}, {len(self.unrepaired)} lines left"

    def report(self, event: str, message: str, **details: Any) -> None:
        """Record an event of this kind as happening now. `details` are its other fields."""
        self.record(Event(self.now_h, event, message=message, **details))

    def snapshot(self) -> Snapshot:
        """Return what a policy is given now."""
        return self.snapshot_at(self.now_h)

    def knows_all(self, full: Scenario) -> bool:
        """Say whether all of a scenario's damage is known. No decision may depend on this."""
        return len(self.known.jobs) == len(full.damage)

    def adopt(self, plan: Plan, wake: bool = True) -> None:
        """Put a plan into force, and with `wake` have the idle crews act on it at once."""
        for crew, route in plan.items():
            if route != self.known.routes.get(crew):
                stops = " → ".join(stop.site for stop in route) or "no further stop"
                self.report("route", f"{crew} is given {stops}", crew=crew, route=route)
        if wake:
            self.wake_idle_crews()

    def wake_idle_crews(self) -> None:
        """Have each idle crew look again for something to do."""
        self.orders.succeed()
        self.orders = self.env.event()

    def turn_at(self, time_h: float, turn: int) -> simpy.Event:
        """Return a SimPy event at `time_h`, after all of that instant that have an earlier turn."""
        return _Turn(self.env, max(0.0, time_h - self.now_h), turn)


class _Turn(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, env: simpy.Environment, delay: float, turn: int) -> None:
        super().__init__(env)
        self._ok = True
        self._value = None
        env.schedule(self, simpy.events.EventPriority(turn), delay)
