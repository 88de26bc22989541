"""The paper's three classes of repair."""

from functools import lru_cache

import numpy as np

from feeders.model.scenario import Damage
from optimizer.network.problem import Problem
from optimizer.network.wiring import DEAD

_CRITICAL, _THREE_PHASE, _OTHER = 10.0, 5.0, 1.0


@lru_cache(maxsize=1)
def priority_weights(problem: Problem) -> list[float]:
    """By job: first the lines that feed a critical load, then other three-phase lines."""
    network, topology, power_flow = problem.network, problem.topology, problem.power_flow
    trees = power_flow.trees(topology.normal, np.ones(len(topology.node), dtype=bool))
    parent, feeds_critical, critical_buses = trees.parent, set(), set()
    for load, block in zip(network.loads, problem.load_blocks, strict=True):
        for here, _, _ in block.draws if load.critical else ():
            while (above := parent[here]) != DEAD:
                branch = power_flow.conductors[trees.feed[here]].branch
                feeds_critical.add(branch.name)
                critical_buses |= {branch.from_bus, branch.to_bus}
                parent[here], here = DEAD, above  # so that no stretch is walked twice

    def weight(damage: Damage) -> float:
        if damage.branch in feeds_critical or damage.bus in critical_buses:
            return _CRITICAL
        damaged = network.branch[damage.branch] if damage.branch else network.bus[damage.bus]
        return _THREE_PHASE if len(damaged.phases) == 3 else _OTHER

    return [weight(damage) for damage in problem.scenario.damage]
