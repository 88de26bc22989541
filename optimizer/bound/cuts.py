"""Feasibility cuts, which prove that the crews cannot have the zones ready by given steps.

A *cut* gives each zone a deadline, as a step, such that every schedule misses at least one of them.
It is stronger the fewer zones have a deadline, and the later those deadlines are.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import Trade, most_enumerable_jobs, pareto_clearings
from optimizer.bound.job_sets import feasible_sets
from optimizer.network.problem import Problem

NEVER = 2**30
"""The deadline of a zone that has none."""
# Pricing a schedule takes a pass over its steps, so no deadline is put off by more than this.
_MOST_LIFTED_STEPS = 256


class Separation(NamedTuple):
    """How hard to search for a cut."""

    most_jobs: int
    """How many of the most urgent jobs to consider. Each further job doubles the time."""
    orders_clearing: bool = False
    """Whether to try each order of clearing, or to take every line as cleared at its earliest."""


class DeadlineCuts:
    """The pool of cuts found so far, and the search for new ones."""

    def __init__(self, problem: Problem, tree: Trade, line: Trade, budget: WorkBudget) -> None:
        self.tree = tree
        self.line = line
        self.budget = budget
        self.zone_of_job = np.array(problem.zone_of_job)
        self.step_hours = problem.scenario.clock.step_hours
        self.pool = np.empty((0, problem.topology.zone_count), dtype=np.int64)
        """By cut and zone, the deadline as a step."""
        self._clearings = cache(partial(pareto_clearings, tree))

    def find(
        self, ready: np.ndarray, latest: np.ndarray, separation: Separation
    ) -> np.ndarray | None:
        """Return a cut that rules out having the zones ready by the steps `ready`, or else None.

        The pool is tried first. Of its cuts, the one with the fewest deadlines before `latest` is
        taken, since that makes the fewest branches.
        """
        violated = self.pool[(self.pool >= ready).all(axis=1)]
        self.budget.charge(20 + self.pool.size / 400)
        if len(violated):
            branch_counts = (violated < latest).sum(axis=1)
            return violated[branch_counts.argmin()]
        latest_start_h = self._due_h(ready) - self.line.shortest_hours
        most_urgent = np.argsort(latest_start_h, kind="stable")[: separation.most_jobs]
        jobs = self._infeasible_jobs(most_urgent, ready, separation)
        if jobs is None:
            return None
        cut = self._lifted_cut(jobs, ready, separation)
        self.pool = np.vstack([self.pool, cut])
        return cut

    def _due_h(self, ready: np.ndarray) -> np.ndarray:
        return ready[self.zone_of_job] * self.step_hours

    def _infeasible_jobs(
        self, jobs: np.ndarray, ready: np.ndarray, separation: Separation
    ) -> np.ndarray | None:
        """Return those of `jobs` in the fewest zones that cannot all be on time, or else None."""
        due_h = self._due_h(ready)
        to_clear = jobs[self.tree.hours[jobs] > 0]
        clear_by_h = due_h - self.line.shortest_hours
        feasible = self._feasible_sets(self.tree, to_clear, self.tree.release_h, clear_by_h)
        if not feasible[-1]:
            return self._smallest_infeasible(to_clear, feasible)

        clearings_h = self.line.release_h[None]
        if separation.orders_clearing:
            enumerated = sorted(to_clear[: most_enumerable_jobs(self.tree)].tolist())
            clearings_h = self._clearings(tuple(enumerated)) if enumerated else clearings_h
        feasible = np.zeros(1 << len(jobs), dtype=bool)
        for cleared_h in clearings_h:
            feasible |= self._feasible_sets(self.line, jobs, cleared_h, due_h)
            if feasible[-1] or self.budget.spent:
                return None
        return self._smallest_infeasible(jobs, feasible)

    def _feasible_sets(
        self, trade: Trade, jobs: np.ndarray, release_h: np.ndarray, due_h: np.ndarray
    ) -> np.ndarray:
        """Return, by bit mask, whether a set of `jobs` can be on time. The last is the full set."""
        feasible, operations = feasible_sets(trade, jobs, release_h, due_h)
        self.budget.charge(100 + operations / 700)
        return feasible

    def _smallest_infeasible(self, jobs: np.ndarray, feasible: np.ndarray) -> np.ndarray:
        """Return the `jobs` of the fewest zones that together make an infeasible set."""
        job_bits = 1 << np.arange(len(jobs))
        zones = self.zone_of_job[jobs]
        # The index is a set of zones, and the value is the set of their jobs. Both are bit masks.
        job_sets = np.zeros(1, dtype=np.int64)
        for zone in np.unique(zones):
            job_sets = np.concatenate([job_sets, job_sets | job_bits[zones == zone].sum()])
        infeasible_zone_sets = np.flatnonzero(~feasible[job_sets])
        fewest_zones = infeasible_zone_sets[np.bitwise_count(infeasible_zone_sets).argmin()]
        return jobs[(job_bits & job_sets[fewest_zones]) > 0]

    def _lifted_cut(
        self, jobs: np.ndarray, ready: np.ndarray, separation: Separation
    ) -> np.ndarray:
        """Return the cut of these infeasible jobs, with each deadline put off while it stays valid.

        A deadline moves by a stride that doubles on success and halves on failure.
        """
        cut = np.full(len(ready), NEVER)
        zones = np.unique(self.zone_of_job[jobs])
        cut[zones] = ready[zones]

        def holds_with(zone: int, deadline: int) -> bool:
            trial = cut.copy()
            trial[zone] = deadline
            return self._infeasible_jobs(jobs, trial, separation) is not None

        for zone in zones:
            stride = 1
            while stride and cut[zone] < NEVER and not self.budget.spent:
                if cut[zone] + stride > ready[zone] + _MOST_LIFTED_STEPS:
                    # A deadline that can be put off so far is probably not needed at all.
                    if holds_with(zone, NEVER):
                        cut[zone] = NEVER
                    break
                if holds_with(zone, cut[zone] + stride):
                    cut[zone] += stride
                    stride *= 2
                else:
                    stride //= 2
        return cut
