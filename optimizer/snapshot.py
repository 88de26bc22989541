"""What the control room knows at one moment. It has no path to the sampled truth."""

from dataclasses import dataclass, field
from functools import cached_property

from feeders.scenario import Crew, CrewKind, Damage, Scenario
from optimizer.field.arrays import Situation, situation_of
from optimizer.field.draft import Draft
from optimizer.field.routes import Plan, Routes, Stop
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.operation.pricing import Pricer

__all__ = ["CrewStatus", "JobStatus", "Routes", "Snapshot", "Stop"]


@dataclass(frozen=True)
class CrewStatus:
    crew: Crew
    site: str
    """Where the crew is, or is driving to."""
    arrive_h: float = 0.0
    """When it got there, or will."""
    busy: bool = False
    """Whether it has yet to finish a job there."""
    onboard: tuple[float, ...] = ()
    """The parts on its truck, less those for that job."""


@dataclass(frozen=True)
class Task:
    """The clearing or the repair of a line."""

    hours: float
    """At speed 1: the estimate until the crew arrives, then the actual duration."""
    revealed: bool = False
    taken: bool = False
    """Whether a crew has set out for it, or it needs none."""
    finish_h: float | None = None
    """When it was finished, once it has been."""


@dataclass(frozen=True)
class JobStatus:
    damage: Damage
    clearing: Task
    repair: Task

    def task(self, kind: CrewKind) -> Task:
        return self.repair if kind == "line" else self.clearing


@dataclass(frozen=True)
class Snapshot:
    pricer: Pricer = field(repr=False)
    now_h: float
    crews: tuple[CrewStatus, ...]
    jobs: tuple[JobStatus, ...]
    stock: tuple[tuple[float, ...], ...]
    """By depot and resource."""
    grid: GridState = field(repr=False)
    routes: Plan
    """What is left of the plan in force. Empty before the first."""
    cost_so_far: float = 0.0
    """Of the steps before `grid.step`."""

    @property
    def problem(self) -> Problem:
        return self.pricer.problem

    @property
    def scenario(self) -> Scenario:
        return self.problem.scenario

    def open_jobs(self, kind: CrewKind) -> list[JobStatus]:
        """The jobs that no crew of this kind has yet set out for."""
        return [job for job in self.jobs if not job.task(kind).taken]

    def travel_hours(self, origin: str, destination: str) -> float:
        index = self.scenario.site_index
        return self.scenario.travel_hours[index[origin]][index[destination]]

    def finish_hours(self, routes: Routes) -> dict[str, float]:
        """When each line is expected to be repaired. Jobs left out go to the first free crews."""
        finish_h = Draft.following(self, routes).completed().finish_hours()
        return {job.damage.line: time_h for job, time_h in zip(self.jobs, finish_h, strict=True)}

    def ready_steps(self, routes: Routes) -> tuple[int, ...]:
        return self.problem.zone_ready_steps(list(self.finish_hours(routes).values()))

    def price(self, routes: Routes) -> float:
        """The expected cost of the whole restoration, in dollars, if these routes are followed."""
        return self.cost_so_far + self.pricer.price(self.grid, self.ready_steps(routes))

    def estimate(self, routes: Routes) -> float:
        """The same by the search's quick estimate, in place of a linear program."""
        return self.cost_so_far + self.pricer.estimate(self.grid, self.ready_steps(routes))

    @cached_property
    def situation(self) -> Situation:
        """All this as arrays, for the compiled search."""
        return situation_of(self)


def first_snapshot(problem: Problem) -> Snapshot:
    """The moment the storm has passed: crews at their depots, trucks empty."""
    scenario = problem.scenario
    empty = (0.0,) * len(scenario.resources)
    no_trees = Task(0.0, revealed=True, taken=True, finish_h=0.0)
    return Snapshot(
        pricer=Pricer(problem),
        now_h=0.0,
        crews=tuple(CrewStatus(crew, crew.depot, onboard=empty) for crew in scenario.crews),
        jobs=tuple(
            JobStatus(
                d, Task(d.clearing_hours) if d.clearing_hours else no_trees, Task(d.repair_hours)
            )
            for d in scenario.damage
        ),
        stock=tuple(depot.stock for depot in scenario.depots),
        grid=GridState.after_storm(problem),
        routes={},
    )
