"""Planning by each method under one clock, priced by one model, and kept as it finishes."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import restoresim
from experiments.measuring import timed
from optimizer.milp import Assignment, Cluster, Exact, MilpLns
from optimizer.milp.base import MilpPolicy
from optimizer.network.limits import problem_with_limits
from optimizer.snapshot import first_snapshot

MILP_METHODS: dict[str, tuple[Callable[[], MilpPolicy], dict[str, Any]]] = {
    "cluster": (Cluster, {}),
    "milp-lns priority": (MilpLns, {"lns_objective": "priority"}),
    "assignment": (Assignment, {}),
    "milp-lns": (MilpLns, {}),
    "exact": (Exact, {}),
    "milp-lns bus": (MilpLns, {"network": "bus"}),
}


@dataclass(frozen=True)
class Run:
    """One method's plan, with the seconds that it took."""

    method: str
    result: restoresim.Result
    seconds: float
    history: list[tuple[float, float]] = field(default_factory=list)
    """The seconds and cost of each improvement, by the method's own model."""
    lower_bound: float = 0.0
    out_of_time: bool = False
    troubles: list[str] = field(default_factory=list)

    @property
    def cost(self) -> float:
        """The plan's total cost in dollars."""
        return self.result.summary["total_cost"]

    def save(self, out: Path) -> "Run":
        """Store the plan and its record beneath `out`, and return this run."""
        folder = self.result.save(_folder(out, self.method), overwrite=True)
        record = {name: value for name, value in vars(self).items() if name != "result"}
        folder.with_suffix(".json").write_text(json.dumps(record, indent=1), encoding="utf-8")
        return self

    @classmethod
    def load(cls, out: Path, method: str) -> "Run | None":
        """Return the run that `save` stored for this method, or None if there is none."""
        folder = _folder(out, method)
        if not folder.with_suffix(".json").exists():
            return None
        record = json.loads(folder.with_suffix(".json").read_text(encoding="utf-8"))
        return cls(result=restoresim.load_result(folder), **record)


class Following(NamedTuple):
    """A policy with its mind made up, so that `plan` prices another method's routes."""

    routes: restoresim.Routes

    def plan(self, snapshot: restoresim.Snapshot) -> restoresim.Routes:
        """Return the routes that were given, whatever the snapshot."""
        return self.routes


def run_method(scenario: restoresim.Scenario, method: str, seconds: float, **more: Any) -> Run:
    """Plan by one method, audit the plan, and return it with its time.

    A MILP method gets `seconds`, and is timed for its routes alone.
    Any other is timed for all of `plan`: routes, operation and lower bound.
    """
    if method not in MILP_METHODS:
        result, taken = timed(restoresim.plan, scenario, method, **more)
        return Run(method, audited(result), taken, lower_bound=result.summary["lower_bound"])
    make, options = MILP_METHODS[method]
    settings = restoresim.Options(time_limit=seconds, **options, **more)
    snapshot = first_snapshot(problem_with_limits(scenario, settings))
    policy = make()
    routes, taken = timed(policy.plan, snapshot)
    result = audited(restoresim.plan(scenario, Following(routes)))
    bound = max(result.summary["lower_bound"], policy.lower_bound or 0.0)
    return Run(method, result, taken, policy.history, bound, policy.out_of_time, policy.troubles)


def audited(result: restoresim.Result) -> restoresim.Result:
    """Return the result if it passes the audit, and otherwise raise `RunError`."""
    if not (report := restoresim.check(result)).passed:
        raise restoresim.RunError(str(report))
    return result


def _folder(out: Path, method: str) -> Path:
    return out / "plans" / method.replace(" ", "-")
