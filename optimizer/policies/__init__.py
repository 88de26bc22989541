"""The ways to dispatch crews, by the names that users give."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from optimizer.field.routes import Routes
from optimizer.milp import Assignment, Cluster, Exact, MilpLns
from optimizer.policies.listing import PriorityList
from optimizer.policies.reoptimize import Anticipate, Hindsight, Priority, Reoptimize, Static
from optimizer.snapshot import Snapshot


@runtime_checkable
class Policy(Protocol):
    def plan(self, snapshot: Snapshot) -> Routes:
        """Where each crew goes next. Called at time 0 and at every replanning."""


POLICIES: dict[str, Callable[[], Policy]] = {
    "reoptimize": Reoptimize,
    "priority": Priority,
    "priority-list": PriorityList,
    "static": Static,
    "assignment": Assignment,
    "cluster": Cluster,
    "milp-lns": MilpLns,
    "exact": Exact,
    "anticipate": Anticipate,
    "hindsight": Hindsight,
}
