"""The ways to dispatch crews, by the names that users give."""

from collections.abc import Callable

from optimizer.milp import Assignment, Cluster, Exact, MilpLns
from optimizer.policies import Policy
from optimizer.policies.listing import PriorityList, Ratio
from optimizer.policies.reoptimize import Anticipate, Hindsight, Priority, Reoptimize, Static

POLICIES: dict[str, Callable[[], Policy]] = {
    "reoptimize": Reoptimize,
    "priority": Priority,
    "priority-list": PriorityList,
    "ratio": Ratio,
    "static": Static,
    "assignment": Assignment,
    "cluster": Cluster,
    "milp-lns": MilpLns,
    "exact": Exact,
    "anticipate": Anticipate,
    "hindsight": Hindsight,
}
