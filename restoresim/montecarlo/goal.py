"""How far a study goes: to a number of runs, or until it is precise enough."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from restoresim.montecarlo.replication import Attempt, Replication
from restoresim.montecarlo.statistics import mean_interval

# Fewer runs than this can look precise by luck.
FEWEST_FOR_PRECISION = 10


@dataclass(frozen=True)
class Goal:
    """At most `runs` replications. `precision` is a share of the baseline's mean cost."""

    runs: int
    baseline: str
    precision: float | None = None


class Finish:
    """Finds where a study ends.

    It reads the replications in the order of their numbers, never in the order in which they
    finished, so the answer is the same for any number of workers.
    """

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.runs = goal.runs
        self.precise = False
        self._read = 0
        self._costs: dict[str, list[float]] = {}

    def reached(self, attempts: Mapping[int, Attempt]) -> bool:
        """Whether `attempts` holds every run up to `self.runs`, which this may lower."""
        while self._read < self.runs and self._read in attempts:
            attempt = attempts[self._read]
            self._read += 1
            if isinstance(attempt, Replication) and self._is_precise_with(attempt):
                self.runs, self.precise = self._read, True
        return self._read == self.runs

    def _is_precise_with(self, replication: Replication) -> bool:
        if self.goal.precision is None:
            return False
        for policy, figures in replication.figures.items():
            self._costs.setdefault(policy, []).append(figures["total_cost"])
        baseline = np.array(self._costs[self.goal.baseline])
        if len(baseline) < FEWEST_FOR_PRECISION:
            return False
        rivals = [costs for policy, costs in self._costs.items() if policy != self.goal.baseline]
        samples = [np.array(costs) - baseline for costs in rivals] or [baseline]
        margin = max(mean.high - mean.value for mean in map(mean_interval, samples))
        return bool(margin <= self.goal.precision * baseline.mean())
