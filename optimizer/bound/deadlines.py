"""Proofs that the crews cannot have the zones ready by given steps."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from optimizer.bound.budget import WorkBudget
from optimizer.bound.crews import Trade, best_clearings, most_lines
from optimizer.bound.job_sets import doable_sets
from optimizer.network.problem import Problem

NEVER = 2**30
"""The deadline of a zone that has none."""
# Pricing a schedule takes a pass over its steps, so no deadline is put off by more.
_FURTHEST_STEPS = 256


class Proof(NamedTuple):
    """How hard to try. Each further job doubles the time."""

    most_jobs: int
    orders_clearing: bool = False
    """Whether to try each order of clearing, or to take every line as cleared at its earliest."""


class Deadlines:
    """A *conflict* is a step for each zone, such that every schedule misses at least one."""

    def __init__(self, problem: Problem, tree: Trade, line: Trade, budget: WorkBudget) -> None:
        self.tree, self.line, self.budget = tree, line, budget
        self.zone_of_job = np.array(problem.zone_of_job)
        self.step_hours = problem.scenario.clock.step_hours
        self.conflicts = np.empty((0, problem.topology.zone_count), dtype=np.int64)
        self._clearings = cache(partial(best_clearings, tree))

    def conflict(self, ready: np.ndarray, latest: np.ndarray, proof: Proof) -> np.ndarray | None:
        """A conflict no earlier than `ready` in any zone, if the most urgent jobs prove one.

        Of those known, the one with the fewest deadlines that could be missed by `latest`.
        """
        known = self.conflicts[(self.conflicts >= ready).all(axis=1)]
        self.budget.charge(20 + self.conflicts.size / 400)
        if len(known):
            return known[(known < latest).sum(axis=1).argmin()]
        latest_start_h = self._due_h(ready) - self.line.shortest_hours
        most_urgent = np.argsort(latest_start_h, kind="stable")[: proof.most_jobs]
        jobs = self._late_jobs(most_urgent, ready, proof)
        if jobs is None:
            return None
        conflict = self._loosened(jobs, ready, proof)
        self.conflicts = np.vstack([self.conflicts, conflict])
        return conflict

    def _due_h(self, ready: np.ndarray) -> np.ndarray:
        return ready[self.zone_of_job] * self.step_hours

    def _late_jobs(self, jobs: np.ndarray, ready: np.ndarray, proof: Proof) -> np.ndarray | None:
        """Those of `jobs` in the fewest zones that cannot all be on time, or None if all can."""
        tree, line, due_h = self.tree, self.line, self._due_h(ready)
        wooded = jobs[tree.hours[jobs] > 0]
        doable = self._doable(tree, wooded, tree.release_h, due_h - line.shortest_hours)
        if not doable[-1]:
            return self._fewest_zones(wooded, doable)
        ordered = sorted(wooded[: most_lines(tree)].tolist()) if proof.orders_clearing else []
        doable = np.zeros(1 << len(jobs), dtype=bool)
        for cleared_h in self._clearings(tuple(ordered)) if ordered else [line.release_h]:
            doable |= self._doable(line, jobs, cleared_h, due_h)
            if doable[-1] or self.budget.spent:
                return None
        return self._fewest_zones(jobs, doable)

    def _doable(
        self, trade: Trade, jobs: np.ndarray, release_h: np.ndarray, due_h: np.ndarray
    ) -> np.ndarray:
        doable, operations = doable_sets(trade, jobs, release_h, due_h)
        self.budget.charge(100 + operations / 700)
        return doable

    def _fewest_zones(self, jobs: np.ndarray, doable: np.ndarray) -> np.ndarray:
        bits, zones = 1 << np.arange(len(jobs)), self.zone_of_job[jobs]
        unions = np.zeros(1, dtype=np.int64)
        for zone in np.unique(zones):
            unions = np.concatenate([unions, unions | bits[zones == zone].sum()])
        # The bits of an index into `unions` are its zones.
        late = np.flatnonzero(~doable[unions])
        zone_counts = np.bitwise_count(late)
        smallest = unions[late[zone_counts.argmin()]]
        return jobs[(bits & smallest) > 0]

    def _loosened(self, jobs: np.ndarray, ready: np.ndarray, proof: Proof) -> np.ndarray:
        """Put each deadline off while the proof holds, so that it rules out more schedules."""
        conflict = np.full(len(ready), NEVER)
        zones = np.unique(self.zone_of_job[jobs])
        conflict[zones] = ready[zones]
        for zone in zones:
            stride = 1
            while stride and conflict[zone] < NEVER and not self.budget.spent:
                if conflict[zone] + stride > ready[zone] + _FURTHEST_STEPS:
                    # A deadline that can be put off so far is probably not needed at all.
                    without = np.where(np.arange(len(conflict)) == zone, NEVER, conflict)
                    if self._late_jobs(jobs, without, proof) is not None:
                        conflict[zone] = NEVER
                    break
                conflict[zone] += stride
                if self._late_jobs(jobs, conflict, proof) is None:
                    conflict[zone] -= stride
                    stride //= 2
                else:
                    stride *= 2
        return conflict
