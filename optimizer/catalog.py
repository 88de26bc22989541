"""The catalog of dispatch policies, by the names that users give them."""

from collections.abc import Callable

from optimizer.milp import Assignment, Cluster, Exact, MilpLns
from optimizer.policies import Policy
from optimizer.policies.anticipate import Anticipate
from optimizer.policies.list_scheduling import PriorityList, Ratio
from optimizer.policies.reoptimize import Hindsight, Priority, Reoptimize, Static
from optimizer.policies.rollout import Rollout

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
    "rollout": Rollout,
    "hindsight": Hindsight,
}
"""The bundled dispatch policies by name. Calling a value makes a new policy with its defaults."""
