"""What a policy is given: all that is known at one moment, and the means to value routes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, overload

from feeders.model.scenario import MOMENT_H, Scenario
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.pricing.pricer import Pricer
from optimizer.scheduling.arrays import Situation, situation_of
from optimizer.scheduling.draft import Draft
from optimizer.state.crews import CrewStatus
from optimizer.state.known import Known
from optimizer.state.routes import Plan, Routes
from optimizer.state.tasks import JobStatus

OutageCost = Callable[[GridState, Sequence[int]], float]
"""The cost of the load shed from a state on, given the step at which each zone is whole."""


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
        return self._total_cost(routes, self.pricer.price)

    def estimate(self, routes: Routes) -> float:
        """The same by the search's quick estimate, in place of a linear program."""
        return self._total_cost(routes, self.pricer.estimate)

    def cost_to_come(self, finish_h: Sequence[float], outage_cost: OutageCost) -> float:
        """The cost in dollars of the load shed from now on, if the jobs finish at these times.

        `outage_cost` knows only of zones that are damaged now. So where failures are foreseen,
        the time from each to the next is priced apart, with the damage that is done by then.
        """
        problem = self.problem
        if not self.foreseen:
            return outage_cost(self.grid, problem.zone_ready_steps(finish_h, self.grid.step))

        def cost_until(ready: tuple[int, ...], last_step: int) -> float:
            return outage_cost(self.grid, [min(step, last_step) for step in ready])

        step_of = self.scenario.clock.first_step_from
        failures = sorted({step_of(self.jobs[job].damage.fails_h) for job in self.foreseen})
        cost = 0.0
        for start, end in pairwise([self.grid.step, *failures, step_of(max(finish_h))]):
            ready = problem.zone_ready_steps(finish_h, start)
            cost += cost_until(ready, end) - cost_until(ready, start)
        return cost

    def _total_cost(self, routes: Routes, outage_cost: OutageCost) -> float:
        finish_h = list(self.finish_hours(routes).values())
        return self.cost_so_far + self.cost_to_come(finish_h, outage_cost)


def first_snapshot(problem: Problem) -> Snapshot:
    return Snapshot.of(Known.after_storm(problem), Pricer(problem))
