"""The three priority classes into which Arif and others sort repairs."""

from functools import lru_cache

import numpy as np

from feeders.model.network import Branch
from feeders.model.scenario import Damage
from optimizer.network.problem import Problem
from optimizer.network.wiring import DEAD

_CRITICAL_WEIGHT = 10.0
_THREE_PHASE_WEIGHT = 5.0
_OTHER_WEIGHT = 1.0


@lru_cache(maxsize=1)
def priority_weights(problem: Problem) -> list[float]:
    """Return each job's weight: 10 on the way to a critical load, 5 if three-phase, or else 1."""
    network = problem.network
    critical = _branches_to_critical_loads(problem)
    critical_names = {branch.name for branch in critical}
    critical_buses = {bus for branch in critical for bus in (branch.from_bus, branch.to_bus)}

    def weight(damage: Damage) -> float:
        if damage.branch in critical_names or damage.bus in critical_buses:
            return _CRITICAL_WEIGHT
        damaged = network.branch[damage.branch] if damage.branch else network.bus[damage.bus]
        return _THREE_PHASE_WEIGHT if len(damaged.phases) == 3 else _OTHER_WEIGHT

    return [weight(damage) for damage in problem.scenario.damage]


def _branches_to_critical_loads(problem: Problem) -> list[Branch]:
    """Walk upstream from each critical load, with the switches in their normal positions."""
    every_node = np.ones(len(problem.topology.node), dtype=bool)
    trees = problem.power_flow.trees(problem.topology.normal, every_node)
    branches = {}
    for load, block in zip(problem.network.loads, problem.load_blocks, strict=True):
        if load.critical:
            for node, _, _ in block.draws:
                while node not in branches and trees.parent[node] != DEAD:
                    branches[node] = problem.power_flow.conductors[trees.feed[node]].branch
                    node = trees.parent[node]
    return list(branches.values())
