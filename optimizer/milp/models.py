"""The crews' model alone, and the single model that joins it to the network's operation."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from feeders.model.scenario import MOMENT_H
from optimizer.milp.choices import ArcPlan, Restriction
from optimizer.milp.parts import Parts, read_arc_plan
from optimizer.milp.routing import Routing, Time
from optimizer.milp.work import Effort, Work
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.horizon import solve_within_limits
from optimizer.operation.model import IslandNetwork, OperationModel
from optimizer.operation.step import StepNetwork
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.options import Options
from optimizer.solvers.backends import SolverError
from optimizer.solvers.program import Budget, Program, Term, is_constant, total, value, weighted_sum

NETWORKS: dict[str, type[StepNetwork]] = {"zone": ZoneNetwork, "bus": BusNetwork}

# An incumbent is only replaced by one that is better by more than the solver's noise.
IMPROVEMENT = 1e-3


@dataclass(frozen=True)
class Solution:
    arc_plan: ArcPlan
    objective: float
    values: list[float]
    """Of every variable, to start the same model's next solve from."""
    rows: int = 0
    """How many the model had then."""
    restored: bool = True
    """Whether all is repaired and served by the last step, so that no cost lies beyond it."""


class CrewModel:
    """`priority_model`: the least weighted sum of the hours at which repairs start.

    `deadlines_h` is by job.
    """

    def __init__(
        self, work: Work, weights: Sequence[float], deadlines_h: Sequence[float] = ()
    ) -> None:
        self.program = Program(work.snapshot.problem.options)
        latest_h = max(deadlines_h) + MOMENT_H if deadlines_h else work.latest_h
        self.routing = routing = Routing(self.program, work, latest_h)
        self.parts = Parts(routing)
        for job, deadline_h in enumerate(deadlines_h):
            self.program.require(routing.finish["line", job].term <= deadline_h + MOMENT_H)
        starts = weighted_sum(
            (weights[job], routing.start["line", job].term) for job in work.open["line"]
        )
        # Among equals, clear early and drive to no depot for nothing.
        clearing = total(routing.finish["tree", job].term for job in work.open["tree"])
        reloads = weighted_sum(
            (len(via), var) for detours in routing.reloads.values() for via, var in detours.items()
        )
        self.objective = starts + 0.01 * (clearing + reloads)

    def solve(
        self, restriction: Restriction, effort: Effort, start: Solution | None = None
    ) -> Solution | None:
        """The best found, or None if the restriction leaves no routes."""
        program = self.program
        with program.holding(self.routing.held_by(restriction)):
            if not program.solve(effort, self.objective, start.values if start else ()):
                return None
            return Solution(read_arc_plan(self.parts), value(self.objective), program.values())


class SingleModel:
    """Routes and operation from the snapshot's step to `last_step`, by when all is repaired.

    If `open_ended`, repairs may also run on past it, at no cost from then on. No plan is then cut
    off and none is overpriced, so an optimum that is `restored` is the optimum of any horizon.
    """

    def __init__(
        self,
        work: Work,
        last_step: int,
        options: Options,
        *,
        open_ended: bool = False,
        may_drop: bool = False,
    ) -> None:
        snapshot, problem = work.snapshot, work.snapshot.problem
        self.last_step = last_step
        self.program = program = Program(options)
        end_h = last_step * problem.scenario.clock.step_hours
        latest_h = max(end_h, work.latest_h) if open_ended else end_h
        self.routing = Routing(program, work, latest_h + MOMENT_H / 2)
        self.parts = Parts(self.routing)
        steps = range(snapshot.grid.step, last_step + 1)
        self.healthy = healthy_zones(self.routing, steps)
        # One more step, with the feeder intact, counts the switches' return to normal.
        self.operation = OperationModel(
            program,
            problem,
            snapshot.grid,
            [*self.healthy, [1.0] * problem.topology.zone_count],
            [*[NETWORKS[options.network]] * len(steps), IslandNetwork],
            may_drop,
        )
        # Dispatch is settled afterwards, so its merit order need not slow the proof.
        self.objective = program.cost + snapshot.cost_so_far
        if may_drop:
            self.objective += program.tie_break
        self.proved, self.bound = False, -float("inf")
        """Of the last solve."""

    def solve(
        self, restriction: Restriction, effort: Effort, start: Solution | None = None
    ) -> Solution | None:
        """The best found within every limit, or None if the restriction leaves no solution.

        Voltage and rating rows that the zone network lacks are added as solutions break them.
        """
        program, deadline = self.program, time.monotonic() + effort.seconds
        held = self.routing.held_by(restriction)
        self.proved, self.bound = False, -float("inf")
        while True:
            if start and start.rows != program.model.num_rows:
                start = self._dispatched(start.values)
            with program.holding(held):
                left = replace(effort, seconds=deadline - time.monotonic())
                if not program.solve(left, self.objective, start.values if start else ()):
                    return None
                proved, self.bound = program.proved, max(self.bound, program.bound)
                no_better = start and value(self.objective) > start.objective - IMPROVEMENT
                values = program.values()
            if found := start if no_better else self._dispatched(values):
                self.proved = proved
                return found
            if time.monotonic() >= deadline:
                if start:
                    return start
                raise SolverError("time ran out before a solution kept the network's limits")

    def _dispatched(self, values: Sequence[float]) -> Solution | None:
        """A complete solution with these integer values, if one keeps every limit."""
        program = self.program
        with program.holding({var: round(values[var.idx]) for var in program.binaries}):
            if not solve_within_limits(self.operation, Budget()):
                return None
            last = self.operation.exact_steps[-1]
            wanted = [on for on, b in zip(last.served, last.blocks, strict=True) if b.cost_per_hour]
            return Solution(
                read_arc_plan(self.parts),
                value(self.objective),
                program.values(),
                program.model.num_rows,
                restored=all(value(on) > 0.5 for on in (*self.healthy[-1], *wanted)),
            )


def healthy_zones(routing: Routing, steps: range) -> list[list[Term]]:
    """By step and zone: 1 once all the zone's damage is repaired.

    These are the paper's restoration-time constraints. The network sees only whether a zone is
    whole, so the variables are by zone and not by line.
    """
    problem = routing.work.snapshot.problem
    by_zone = []
    for zone in range(problem.topology.zone_count):
        jobs = [job for job, of in enumerate(problem.zone_of_job) if of == zone]
        finishes = {routing.sites[job]: routing.finish["line", job] for job in jobs}
        healthy = _stays_repaired(routing, zone, list(finishes.values()), steps)
        for line, finish in finishes.items():
            _repaired_in_time(routing, line, finish, healthy, steps)
        by_zone.append(healthy)
    return [list(zones) for zones in zip(*by_zone, strict=True)]


def _stays_repaired(routing: Routing, zone: int, finishes: list[Time], steps: range) -> list[Term]:
    """`f=1`, `z=f`."""
    program, clock = routing.program, routing.work.scenario.clock
    soonest = clock.first_step_from(max((finish.earliest_h for finish in finishes), default=0.0))
    surely = soonest
    if not all(is_constant(finish.term) for finish in finishes):
        surely = max(soonest, clock.first_step_from(routing.latest_h))
    healthy = [
        program.integer(f"whole zone {zone} step {step}")
        if soonest <= step < surely
        else float(step >= soonest)
        for step in steps
    ]
    for step, (before, now) in zip(steps[1:], pairwise(healthy), strict=True):
        program.require(before <= now, f"stay whole zone {zone} step {step}")
    return healthy


def _repaired_in_time(
    routing: Routing, line: str, finish: Time, healthy: list[Term], steps: range
) -> None:
    """`tf1`. A zone that is not whole in the last step may be repaired at any later time."""
    if is_constant(finish.term):
        return
    step_hours = routing.work.scenario.clock.step_hours
    whole_h = step_hours * (steps.stop - total(healthy))
    beyond_h = max(0.0, routing.latest_h - step_hours * steps.stop) * (1 - healthy[-1])
    due_h = whole_h + beyond_h + MOMENT_H
    routing.program.require(finish.term <= due_h, f"repaired in time {line}")
