"""What is known so far, and the plan in force. The processes meet here."""

from dataclasses import replace
from typing import Any

import simpy

from agents.log import Event, Log
from feeders.scenario import CrewKind
from optimizer.field.routes import Plan
from optimizer.snapshot import Snapshot

# At one instant the crews go first, then the weather, the optimizer and the grid.
WEATHER_TURN, OPTIMIZER_TURN, GRID_TURN = 2, 3, 4


class ControlRoom:
    def __init__(self, start: Snapshot) -> None:
        self.env = simpy.Environment()
        self.log = Log()
        self.pricer, self.problem, self.scenario = start.pricer, start.problem, start.scenario
        self.crews, self.jobs, self.stock = list(start.crews), list(start.jobs), list(start.stock)
        self.grid, self.routes = start.grid, dict(start.routes)
        self.cost_so_far = 0.0
        self.grid_done = False
        self.cleared = [self.env.event() for _ in self.jobs]
        self.orders = self.env.event()
        """Idle crews wait for this."""

    @property
    def now_h(self) -> float:
        return float(self.env.now)

    @property
    def progress(self) -> str:
        repaired = sum(job.repair.finish_h is not None for job in self.jobs)
        return f"hour {self.now_h:g}, {repaired} of {len(self.jobs)} lines repaired"

    def snapshot(self) -> Snapshot:
        return Snapshot(
            pricer=self.pricer,
            now_h=self.now_h,
            crews=tuple(self.crews),
            jobs=tuple(self.jobs),
            stock=tuple(self.stock),
            grid=self.grid,
            routes=dict(self.routes),
            cost_so_far=self.cost_so_far,
        )

    def has_open_jobs(self, kind: CrewKind) -> bool:
        return not all(job.task(kind).taken for job in self.jobs)

    def all_repaired(self) -> bool:
        return all(job.repair.finish_h is not None for job in self.jobs)

    def adopt(self, routes: Plan) -> None:
        self.routes = dict(routes)
        self.wake_idle_crews()

    def wake_idle_crews(self) -> None:
        self.orders.succeed()
        self.orders = self.env.event()

    def update_crew(self, crew: int, **changes: Any) -> None:
        self.crews[crew] = replace(self.crews[crew], **changes)

    def update_task(self, job: int, kind: CrewKind, **changes: Any) -> None:
        status = self.jobs[job]
        task = replace(status.task(kind), **changes)
        self.jobs[job] = (
            replace(status, repair=task) if kind == "line" else replace(status, clearing=task)
        )

    def note(self, event: str, message: str, **details: Any) -> None:
        self.log.events.append(Event(self.now_h, event, message, **details))

    def turn_at(self, time_h: float, turn: int) -> simpy.Event:
        """An event at `time_h`, after all others of that instant with an earlier turn."""
        return _Turn(self.env, max(0.0, time_h - self.now_h), turn)


class _Turn(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, env: simpy.Environment, delay: float, turn: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, simpy.events.EventPriority(turn), delay)
