"""One replication, reduced to the little a study keeps, and how many of them a study needs."""

import math
import threading
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from feeders.support.notes import WARNING, is_warning
from restoresim.ctrl_c import interrupted
from restoresim.montecarlo.statistics import mean_interval
from restoresim.montecarlo.study import Study
from restoresim.montecarlo.varying import arm
from restoresim.result import Result
from restoresim.schema import FORMAT

FIGURES = (
    "total_cost", "shed_cost", "switching_cost", "energy_not_served_kwh", "energy_served_kwh",
    "restoration_hours", "critical_outage_hours", "saidi_hours", "caidi_hours",
    "switch_operations", "last_repair_h", "solver_failures", "restored", "wall_seconds",
)  # fmt: skip

# A Dask worker may have several threads, but the solvers are not safe to share between them.
_ONE_AT_A_TIME = threading.RLock()
# Fewer runs than this can look precise by luck.
FEWEST_FOR_PRECISION = 10


@dataclass(frozen=True)
class Replication:
    """By `arm`: its `FIGURES` (None where undefined) and the share of demand served each step."""

    run: int
    seed: int
    damaged_lines: int
    figures: dict[str, dict[str, Any]]
    served_share: dict[str, list[float]]
    result_format: int = FORMAT
    """Whose rules and definitions the figures follow."""
    warnings: list[str] = field(default_factory=list)
    """Those of its runs that the study's scenario does not have, such as a limit that gave way."""


@dataclass(frozen=True)
class Failure:
    """A replication that gave no figures. `policy` is empty if the worker itself was lost."""

    run: int
    seed: int
    error: str
    policy: str = ""
    traceback: str = ""

    def __str__(self) -> str:
        culprit = f", policy {self.policy}" if self.policy else ""
        return f"run {self.run} (seed {self.seed}{culprit}): {self.error}"


Attempt = Replication | Failure
"""What came of trying one replication."""


def replicate(study: Study, run: int) -> Attempt:
    figures, served_share = {}, {}
    warnings: dict[str, None] = {}
    for cell, (own_name, policy) in product(study.cells, study.policies.items()):
        name = arm(own_name, cell)
        try:
            with _ONE_AT_A_TIME, threadpool_limits(1):
                result = study.at(cell).simulate(run, policy, log_plans=False)
        except (Exception, SystemExit) as error:  # a user's policy may raise anything
            if interrupted(error):
                raise KeyboardInterrupt from None
            cause = f"{type(error).__name__}: {error}"
            return Failure(run, study.seed_of(run), cause, name, traceback.format_exc())
        figures[name] = {key: defined(result.summary[key]) for key in FIGURES}
        served_share[name] = _served_share(result)
        warnings |= dict.fromkeys(_own_warnings(study, result))
    seed, damaged_lines = study.seed_of(run), len(result.scenario.damage)
    return Replication(run, seed, damaged_lines, figures, served_share, warnings=list(warnings))


def _own_warnings(study: Study, result: Result) -> list[str]:
    notes = filter(is_warning, result.scenario.notes)
    return [
        note.removeprefix(WARNING).strip() for note in notes if note not in study.scenario.notes
    ]


def defined(value: Any) -> Any:
    """The value, or None in place of a NaN or an infinity, which JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _served_share(result: Result) -> list[float]:
    share = result.grid["served_kw"] / result.grid["demand_kw"]
    return share.fillna(1.0).round(5).tolist()


@dataclass(frozen=True)
class Goal:
    """At most `runs` replications. `precision` is a share of the baseline's mean cost."""

    runs: int
    baseline: str
    precision: float | None = None
    target: dict[str, float] = field(default_factory=dict)
    """For a sweep: the most that each of these measures may be."""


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
