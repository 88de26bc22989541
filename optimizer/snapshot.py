"""What a policy is given: all that is known at one moment, and the means to value routes."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self, overload

from feeders.scenario import MOMENT_H, Scenario
from optimizer.field.arrays import Situation, situation_of
from optimizer.field.crews import CrewStatus
from optimizer.field.draft import Draft
from optimizer.field.known import Known
from optimizer.field.routes import Plan, Routes
from optimizer.field.tasks import JobStatus
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.operation.pricing import Pricer


@dataclass(frozen=True, repr=False, init=False)
class Snapshot(Known):
    pricer: Pricer = field(kw_only=True)

    @overload
    def __init__(
        self,
        scenario: Scenario,
        now_h: float,
        crews: tuple[CrewStatus, ...],
        jobs: tuple[JobStatus, ...],
        stock: tuple[tuple[float, ...], ...],
        grid: GridState,
        routes: Plan,
        cost_so_far: float = 0.0,
        *,
        pricer: Pricer,
    ) -> None: ...
    @overload
    def __init__(
        self,
        pricer: Pricer,
        now_h: float,
        crews: tuple[CrewStatus, ...],
        jobs: tuple[JobStatus, ...],
        stock: tuple[tuple[float, ...], ...],
        grid: GridState,
        routes: Plan,
        cost_so_far: float = 0.0,
    ) -> None: ...
    def __init__(self, *args: Any, **known: Any) -> None:
        """The scenario may be left out, and is then the pricer's."""
        if args and isinstance(args[0], Pricer):
            pricer = args[0]
            args = (pricer.problem.scenario, *args[1:])
        elif "pricer" in known:
            pricer = known.pop("pricer")
        else:
            raise TypeError("Snapshot needs a pricer")
        if not args:
            known.setdefault("scenario", pricer.problem.scenario)
        super().__init__(*args, **known)
        object.__setattr__(self, "pricer", pricer)

    @classmethod
    def of(cls, known: Known, pricer: Pricer) -> Self:
        return cls(*(getattr(known, part.name) for part in fields(Known)), pricer=pricer)

    @property
    def problem(self) -> Problem:
        return self.pricer.problem

    @cached_property
    def situation(self) -> Situation:
        return situation_of(self)

    def draft(self, routes: Routes | None = None) -> Draft:
        return Draft(self, self.situation, routes or {})

    def in_force(self) -> Draft:
        """The plan in force, less any task whose parts its crew can no longer get."""
        return Draft(self, self.situation, self.routes, lenient=True)

    def finish_hours(self, routes: Routes) -> dict[str, float]:
        """When each line is expected to be repaired. Jobs left out go to the first free crews."""
        finish_h = self.draft(routes).completed().finish_hours()
        return {job.damage.line: time_h for job, time_h in zip(self.jobs, finish_h, strict=True)}

    def ready_steps(self, routes: Routes) -> tuple[int, ...]:
        return self.problem.zone_ready_steps(
            list(self.finish_hours(routes).values()), self.grid.step
        )

    def safe_ready_steps(self) -> tuple[int, ...]:
        """As the plan expects, but the next step energises no line on an estimate alone."""
        too_late_h = self.grid.step * self.scenario.clock.step_hours + 2 * MOMENT_H
        finish_h = []
        for job, expected_h in zip(self.jobs, self.finish_hours(self.routes).values(), strict=True):
            under_way = job.repair.taken and job.repair.revealed and not job.before(job.repair)
            certain = under_way or job.repair.finish_h is not None
            finish_h.append(expected_h if certain else max(expected_h, too_late_h))
        return self.problem.zone_ready_steps(finish_h, self.grid.step)

    def price(self, routes: Routes) -> float:
        """The expected cost of the whole restoration, in dollars, if these routes are followed."""
        return self.cost_so_far + self.pricer.price(self.grid, self.ready_steps(routes))

    def estimate(self, routes: Routes) -> float:
        """The same by the search's quick estimate, in place of a linear program."""
        return self.cost_so_far + self.pricer.estimate(self.grid, self.ready_steps(routes))


def first_snapshot(problem: Problem) -> Snapshot:
    return Snapshot.of(Known.after_storm(problem), Pricer(problem))
