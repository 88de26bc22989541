"""What the control room knows. It holds no solver, cache or truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from feeders.model.scenario import CrewKind, Scenario
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.state.crews import CrewStatus
from optimizer.state.routes import Plan
from optimizer.state.tasks import JobStatus, Task


@dataclass(frozen=True, repr=False)
class Known:
    scenario: Scenario
    now_h: float
    crews: tuple[CrewStatus, ...]
    """Those in service."""
    jobs: tuple[JobStatus, ...]
    stock: tuple[tuple[float, ...], ...]
    """By depot and resource."""
    grid: GridState
    routes: Plan
    """What is left of the plan in force. Empty before the first."""
    cost_so_far: float = 0.0
    """Of the steps before `grid.step`."""

    @classmethod
    def after_storm(cls, problem: Problem) -> Self:
        """Before any event: crews at their depots, and trucks empty."""
        scenario = problem.scenario
        empty = (0.0,) * len(scenario.resources)
        return cls(
            scenario=scenario,
            now_h=0.0,
            crews=tuple(
                CrewStatus(c, c.depot, c.available_h, onboard=empty) for c in scenario.crews
            ),
            jobs=tuple(JobStatus.of(damage, scenario) for damage in scenario.damage),
            stock=tuple(depot.stock for depot in scenario.depots),
            grid=GridState.after_storm(problem),
            routes={},
        )

    @cached_property
    def tasks(self) -> list[Task]:
        return [task for job in self.jobs for task in job.tasks]

    @property
    def foreseen(self) -> list[int]:
        """The jobs that will not have failed by the next step. Only foresight has any."""
        step_of = self.scenario.clock.first_step_from
        return [
            n for n, job in enumerate(self.jobs) if step_of(job.damage.fails_h) > self.grid.step
        ]

    def open_jobs(self, kind: CrewKind) -> list[JobStatus]:
        """The jobs that no crew of this kind has yet set out for."""
        return [job for job in self.jobs if _open_task(job, kind)]

    def has_open_job(self, kind: CrewKind) -> bool:
        return any(task.skill == kind and not task.taken for job in self.jobs for task in job.tasks)

    def open_task(self, site: str, kind: CrewKind, activity: str | None = None) -> Task | None:
        """What a crew of this kind would take on by setting out for a site."""
        return None if (job := self.job(site)) is None else _open_task(job, kind, activity)

    def job(self, site: str) -> JobStatus | None:
        """None at a depot."""
        index = self.scenario.site_index[site]
        return self.jobs[index] if index < len(self.jobs) else None

    def status(self, crew: str) -> CrewStatus:
        return next(status for status in self.crews if status.crew.name == crew)

    def task_in_hand(self, status: CrewStatus) -> Task | None:
        job = self.job(status.site)
        return job.doing(status.activity) if job and status.activity else None

    def onward(self, routes: Plan) -> dict[str, list[str]]:
        """The sites of these routes that each crew has yet to set out for."""
        onward = {}
        for status in self.crews:
            sites = [stop.site for stop in routes.get(status.crew.name, ())]
            loads_here = sites[:1] == [status.site] and self.job(status.site) is None
            onward[status.crew.name] = sites[1:] if loads_here else sites
        return onward

    def travel_hours(self, origin: str, destination: str) -> float:
        index = self.scenario.site_index
        return float(self.scenario.travel_array[index[origin], index[destination]])

    def __repr__(self) -> str:
        left = sum(job.repair.finish_h is None for job in self.jobs)
        return f"<{type(self).__name__} at {self.now_h:g} h: {left} jobs left>"


def _open_task(job: JobStatus, kind: CrewKind, activity: str | None = None) -> Task | None:
    tasks = (task for task in job.tasks if task.skill == kind and not task.taken)
    return next((task for task in tasks if activity in (None, task.activity.name)), None)
