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
from restoresim.montecarlo.varying import simulation_name
from restoresim.result import Result
from restoresim.schema import FORMAT

FIGURES = (
    "total_cost", "shed_cost", "switching_cost", "energy_not_served_kwh", "energy_served_kwh",
    "restoration_hours", "critical_outage_hours", "saidi_hours", "caidi_hours",
    "switch_operations", "last_repair_h", "solver_failures", "restored", "wall_seconds",
)  # fmt: skip
"""The entries of a result's summary that a study keeps."""

# A Dask worker may have several threads, but the solvers are not safe to share between them.
_ONE_AT_A_TIME = threading.RLock()
# Fewer runs than this can look precise by luck.
FEWEST_FOR_PRECISION = 10


@dataclass(frozen=True)
class Replication:
    """What a study keeps of one sampled storm, once every policy has been simulated on it."""

    run: int
    """The replication's number, counted from 0."""
    seed: int
    """The seed that drew its damage, true durations and weather."""
    damaged_lines: int
    """The number of jobs in its storm."""
    figures: dict[str, dict[str, Any]]
    """The `FIGURES` of each simulation, by `simulation_name`. An undefined one is None."""
    served_share: dict[str, list[float]]
    """The share of demand served in each step, from 0 to 1, by `simulation_name`."""
    result_format: int = FORMAT
    """The format of result whose rules and definitions the figures follow."""
    warnings: list[str] = field(default_factory=list)
    """Its simulations' warnings beyond the scenario's own, such as a limit that was relaxed."""


@dataclass(frozen=True)
class Failure:
    """A replication that raised an error or lost its worker, and so gave no figures."""

    run: int
    """The replication's number, counted from 0."""
    seed: int
    """The seed with which to repeat it."""
    error: str
    """The error's type and message."""
    policy: str = ""
    """The `simulation_name` of what failed. It is empty if the worker itself was lost."""
    traceback: str = ""
    """Python's traceback, if there is one."""

    def __str__(self) -> str:
        culprit = f", policy {self.policy}" if self.policy else ""
        return f"run {self.run} (seed {self.seed}{culprit}): {self.error}"


Attempt = Replication | Failure
"""What came of trying one replication."""


def replicate(study: Study, run: int) -> Attempt:
    """Simulate replication number `run` under every policy and in every cell.

    The first simulation that raises an error makes the whole replication a `Failure`.
    """
    seed = study.seed_of(run)
    figures = {}
    served_share = {}
    warnings: dict[str, None] = {}  # A set that keeps its order.
    for cell, (policy_name, policy) in product(study.cells, study.policies.items()):
        name = simulation_name(policy_name, cell)
        try:
            with _ONE_AT_A_TIME, threadpool_limits(1):
                result = study.at(cell).simulate(run, policy, log_plans=False)
        except (Exception, SystemExit) as error:  # a user's policy may raise anything
            if interrupted(error):
                raise KeyboardInterrupt from None
            cause = f"{type(error).__name__}: {error}"
            return Failure(run, seed, cause, name, traceback.format_exc())
        figures[name] = {key: finite_or_none(result.summary[key]) for key in FIGURES}
        served_share[name] = _served_share(result)
        warnings |= dict.fromkeys(_own_warnings(study, result))
    damaged_lines = len(result.scenario.damage)
    return Replication(run, seed, damaged_lines, figures, served_share, warnings=list(warnings))


def _own_warnings(study: Study, result: Result) -> list[str]:
    notes = filter(is_warning, result.scenario.notes)
    return [
        note.removeprefix(WARNING).strip() for note in notes if note not in study.scenario.notes
    ]


def finite_or_none(value: Any) -> Any:
    """Return the value, or None in place of a NaN or an infinity, which JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _served_share(result: Result) -> list[float]:
    share = result.grid["served_kw"] / result.grid["demand_kw"]
    return share.fillna(1.0).round(5).tolist()


@dataclass(frozen=True)
class Goal:
    """What is asked of a study. Unlike the `Study`, it may change when the study is resumed."""

    runs: int
    """The most replications to simulate."""
    baseline: str
    """The name of the policy that the others are compared with."""
    precision: float | None = None
    """The half-width of interval at which to stop, as a share of the baseline's mean cost."""
    target: dict[str, float] = field(default_factory=dict)
    """For a sweep, the highest acceptable value of each of some metrics, in their units."""


class StoppingRule:
    """The rule that ends a study, at its number of runs or once it is precise enough.

    It reads the replications in the order of their numbers, never in the order in which they
    finished, so it stops at the same one for any number of workers.
    """

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.runs = goal.runs
        self.precise = False
        self._read = 0
        self._costs: dict[str, list[float]] = {}

    def reached(self, attempts: Mapping[int, Attempt]) -> bool:
        """Return whether `attempts` holds every replication that the study needs.

        If the precision is reached early, this lowers `self.runs` and sets `self.precise`.
        """
        while self._read < self.runs and self._read in attempts:
            attempt = attempts[self._read]
            self._read += 1
            if isinstance(attempt, Replication) and self._is_precise_with(attempt):
                self.runs = self._read
                self.precise = True
        return self._read == self.runs

    def _is_precise_with(self, replication: Replication) -> bool:
        """Add a replication's costs, and return whether every interval is now narrow enough."""
        if self.goal.precision is None:
            return False
        for policy, figures in replication.figures.items():
            self._costs.setdefault(policy, []).append(figures["total_cost"])
        baseline = np.array(self._costs[self.goal.baseline])
        if len(baseline) < FEWEST_FOR_PRECISION:
            return False
        rivals = [costs for policy, costs in self._costs.items() if policy != self.goal.baseline]
        # A policy on its own has no differences, so the precision applies to its mean.
        samples = [np.array(costs) - baseline for costs in rivals] or [baseline]
        half_width = max(mean.high - mean.value for mean in map(mean_interval, samples))
        return bool(half_width <= self.goal.precision * baseline.mean())
