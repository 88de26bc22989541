"""What a study found, apart from the ways of showing and storing it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, overload

import numpy as np
import pandas as pd

from feeders.support.errors import InputError
from restoresim.montecarlo.metrics import CAIDI, METRICS, YARDSTICK, change_in, statistics_of
from restoresim.montecarlo.replication import FIGURES, Attempt, Failure, Finish, Goal, Replication
from restoresim.montecarlo.statistics import Estimate, ratio_interval
from restoresim.montecarlo.study import Study
from restoresim.montecarlo.varying import arm


class Tally:
    """A replication counts only if every policy finished it. The others are in `failures`."""

    @overload
    def __init__(self, study: Study, goal: Goal, attempts: Mapping[int, Attempt]) -> None: ...
    @overload
    def __init__(self, study: Study, goal: Goal, outcomes: Mapping[int, Attempt]) -> None: ...
    def __init__(  # type: ignore[misc]
        self,
        study: Study,
        goal: Goal,
        attempts: Mapping[int, Attempt] | None = None,
        *,
        outcomes: Mapping[int, Attempt] | None = None,
    ) -> None:
        """`attempts`, also called `outcomes`, has what came of each run, by its number."""
        if attempts is None:
            attempts = outcomes
        elif outcomes is not None:
            raise TypeError("give attempts or outcomes, and not both")
        if attempts is None:
            raise TypeError("the argument attempts is missing")
        finish = Finish(goal)
        finish.reached(attempts)
        counted = [attempts[run] for run in sorted(attempts) if run < finish.runs]
        self.study, self.goal = study, goal
        self.policies = list(study.policies)
        self.replications = [o for o in counted if isinstance(o, Replication)]
        self.failures = [o for o in counted if isinstance(o, Failure)]
        self.unfinished = finish.runs - len(counted)
        self.precision_reached = None if goal.precision is None else finish.precise

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The figures of each policy in each replication, and in each cell of a sweep."""
        rows = [
            {"run": r.run, "policy": policy, **cell, "seed": r.seed}
            | {"damaged_lines": cell.get("storm", r.damaged_lines)}
            | r.figures[arm(policy, cell)]
            for r in self.replications
            for cell in self.study.cells
            for policy in self.policies
        ]
        columns = ["run", "policy", *self.study.vary, "seed", "damaged_lines", *FIGURES]
        runs = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(METRICS, float))
        # A run with no interruption has no CAIDI, though earlier formats stored 0.
        runs[CAIDI] = runs[CAIDI].where(runs[CAIDI] > 0)
        return runs


class Findings(Tally):
    """The replications of a study, and their statistics."""

    def values(self, metric: str = "total_cost") -> pd.DataFrame:
        """One figure, with a row for each replication and a column for each policy."""
        if metric not in FIGURES:
            raise InputError(f"metric: there is no {metric!r}. Choose from {', '.join(FIGURES)}")
        return self.runs.pivot(index="run", columns="policy", values=metric)[self.policies]

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The mean with its interval, the spread and the tail, by metric and policy."""
        rows = {
            (metric, policy): statistics_of(metric, self._runs_of(policy))
            for metric in METRICS
            for policy in self.policies
        }
        return _by_metric_and_policy(rows)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each other policy minus the baseline, by metric and policy."""
        return self.against(self.goal.baseline)

    @cached_property
    def regret(self) -> pd.DataFrame:
        """Each other policy minus `hindsight`, which cannot be achieved. Empty without it."""
        return self.against(YARDSTICK) if YARDSTICK in self.policies else _by_metric_and_policy({})

    def against(self, baseline: str) -> pd.DataFrame:
        """Each other policy minus `baseline`, run by run. A win is a run with a lower figure."""
        self._require(baseline)
        rows = {
            (metric, policy): change_in(metric, self._runs_of(policy), self._runs_of(baseline))
            for metric in METRICS
            for policy in self.policies
            if policy != baseline
        }
        return _by_metric_and_policy(rows)

    def regret_removed(self, policy: str, reference: str) -> Estimate:
        """The share of `reference`'s mean regret in cost that `policy` does not have."""
        self._require(policy, reference, YARDSTICK)
        cost = self.values()
        return ratio_interval(cost[reference] - cost[policy], cost[reference] - cost[YARDSTICK])

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The share of demand served in each step: mean, median, 10th and 90th percentile."""
        steps = max(len(curve) for r in self.replications for curve in r.served_share.values())
        hours = np.arange(steps + 1) * self.study.scenario.clock.step_hours
        tables = []
        for policy in self.policies:
            curves = [r.served_share[policy] for r in self.replications]
            # A run that has ended stays as it ended.
            shares = np.array([np.pad(c, (0, len(hours) - len(c)), "edge") for c in curves])
            p10, median, p90 = np.quantile(shares, [0.1, 0.5, 0.9], axis=0)
            band = {"mean": shares.mean(axis=0), "p10": p10, "median": median, "p90": p90}
            tables.append(pd.DataFrame({"policy": policy, "hour": hours, **band}))
        return pd.concat(tables, ignore_index=True)

    def _runs_of(self, policy: str) -> pd.DataFrame:
        return self.runs[self.runs["policy"] == policy]

    def _require(self, *policies: str) -> None:
        for policy in policies:
            if policy not in self.policies:
                raise InputError(f"{policy!r} is not in this study of {', '.join(self.policies)}")


def _by_metric_and_policy(rows: Mapping[Any, dict[str, float]]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(rows), names=["metric", "policy"])
    return pd.DataFrame(list(rows.values()), index=index)
