"""What the paper's methods share: time limits, progress, and when to solve again."""

import time
from abc import ABC, abstractmethod
from dataclasses import replace

import mip

from optimizer.milp.assignment import AssignmentModel, Shares
from optimizer.milp.choices import ArcPlan, Restriction, only, same_crews, unrestricted
from optimizer.milp.incumbent import CostIncumbent, PriorityIncumbent, following, soonest
from optimizer.milp.work import TRADES, Effort, Work
from optimizer.policies.listing import PriorityList
from optimizer.snapshot import Snapshot
from optimizer.solvers.backends import SolverError
from optimizer.state.routes import Routes

DEFAULT_SECONDS = 3600.0
"""The paper's limit for each method."""

_QUICK_NODES = 50
_LEAST_SECONDS = 1.0

Incumbent = CostIncumbent | PriorityIncumbent


class MilpPolicy(ABC):
    """Solves when something has been learned, and keeps a feasible plan if the solver fails."""

    def __init__(self) -> None:
        self.troubles: list[str] = []
        self.objective: float | None = None
        """The model's cost of the last plan, in dollars. None under the priority objective."""
        self.lower_bound: float | None = None
        """Only if it holds for every plan, in the model or not."""
        self.history: list[tuple[float, float]] = []
        """The seconds and cost of each improvement to the last plan."""
        self.out_of_time = False
        """Whether the overall time limit cut the last plan short."""
        self._known: tuple = ()
        self._surprise: tuple = ()

    def plan(self, snapshot: Snapshot) -> Routes:
        learned = self._learn(snapshot)
        if not any(map(snapshot.open_jobs, TRADES)) or (snapshot.routes and not learned):
            return snapshot.routes
        self.objective, self.lower_bound, self.history, self.out_of_time = None, None, [], False
        self._started, self._limit = time.monotonic(), self._seconds_for(snapshot)
        self._arc_plan: ArcPlan | None = None
        work = Work(snapshot)
        try:
            self._solve(work)
        except SolverError as error:
            self.out_of_time = self._seconds_left <= 0
            has_routes = self._arc_plan or snapshot.routes
            kept = "the best routes so far" if has_routes else "a priority list"
            self.troubles.append(f"The MILP was not solved ({error}), so the crews follow {kept}.")
        if self._arc_plan:
            return self._arc_plan.plan
        return snapshot.routes or PriorityList().plan(snapshot)

    @abstractmethod
    def _solve(self, work: Work) -> None:
        """Leave the best routes in `_arc_plan`, as they are found."""

    def _seconds_for(self, snapshot: Snapshot) -> float:
        options = snapshot.problem.options
        seconds = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
        return min(seconds, options.lns_replan_seconds) if snapshot.routes else seconds

    @property
    def _seconds_left(self) -> float:
        return self._started + self._limit - time.monotonic()

    def _effort(self, seconds: float = mip.INF, gap: float = Effort.gap) -> Effort:
        return Effort(min(seconds, self._seconds_left), gap)

    def _quick_effort(self) -> Effort:
        """For a plan to start from, which is worth a moment past the limit."""
        return Effort(max(self._seconds_left / 4, _LEAST_SECONDS), nodes=_QUICK_NODES)

    def _learn(self, snapshot: Snapshot) -> bool:
        """Whether a duration or the weather has turned out otherwise since the last call."""
        grid = snapshot.grid
        if grid.weather and grid.weather != snapshot.problem.forecast(grid.step):
            self._surprise = (grid.step, grid.weather)
        hours = [task.hours for task in snapshot.tasks]
        before, self._known = self._known, (hours, self._surprise)
        return before != self._known

    def _start_with(self, arc_plan: ArcPlan | None) -> ArcPlan:
        if arc_plan is None:
            raise SolverError("its arcs cannot express routes that get every part to its job")
        self._arc_plan = arc_plan
        return arc_plan

    def _improve(self, incumbent: Incumbent, restriction: Restriction, effort: Effort) -> bool:
        self._record(incumbent)
        better = incumbent.improve(restriction, effort)
        self._record(incumbent)
        if not incumbent.proved:
            self.out_of_time = self._seconds_left <= 0
            seconds = self._limit if self.out_of_time else effort.seconds
            self.troubles.append(
                f"The MILP reached its time limit of {seconds:.3g} s; its best routes are kept."
            )
        return better

    def _record(self, incumbent: Incumbent) -> None:
        self._arc_plan = incumbent.best.arc_plan
        if isinstance(incumbent, CostIncumbent) and not incumbent.may_drop:
            self.objective = cost = incumbent.best.objective
            if not self.history or cost < self.history[-1][1]:
                self.history.append((time.monotonic() - self._started, cost))

    def _finish_early(self, work: Work) -> None:
        """Hourly costs cannot tell many routes apart: of those, take the one that ends soonest."""
        if (arc_plan := self._arc_plan) and self._seconds_left > 0:
            ready = work.snapshot.problem.zone_ready_steps(arc_plan.finish_h)
            effort = self._quick_effort()
            self._arc_plan = soonest(work, same_crews(arc_plan), effort, ready) or arc_plan

    def _assign(self, work: Work) -> Shares | None:
        """Step 1 of Algorithm 1."""
        for any_reloads in (False, True):
            model = AssignmentModel(work, any_reloads)
            effort = replace(self._quick_effort(), nodes=mip.INT_MAX)
            if shares := model.solve(effort):
                if not model.program.proved:
                    self.troubles.append(
                        f"The assignment MILP reached its time limit of {effort.seconds:.3g} s."
                    )
                return shares
        return None

    def _start_within(self, work: Work, shares: Shares | None) -> tuple[ArcPlan, Restriction]:
        """Routes that keep to these shares of the jobs, or to none if no routes can."""
        if shares and (arc_plan := soonest(work, only(shares), self._quick_effort())):
            return self._start_with(arc_plan), only(shares)
        self.troubles.append("No routes were found for the jobs as shared out, so all are free.")
        first = following(work, PriorityList().plan(work.snapshot), self._quick_effort())
        return self._start_with(first), unrestricted

    def _solve_within(self, work: Work, shares: Shares | None) -> None:
        first, restriction = self._start_within(work, shares)
        incumbent = CostIncumbent(work, first, self._effort())
        self._improve(incumbent, restriction, self._effort())
        self._finish_early(work)
