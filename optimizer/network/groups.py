"""The groups of feeders that must be decided together in a grid step."""

from collections.abc import Sequence

import numpy as np

from optimizer.network.holds import Holds
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.network.topology import DARK

TRUNK = -1
"""The label of what lies upstream of the feeders and is fed as normal. It is in no group."""


class Groups:
    """The feeders, in groups that can be operated independently in the step after `state`.

    Feeders are one group if they share a zone, or if a tie between them is closed or could restore
    something. With `by_substation`, the feeders behind one transformer are one group with it.
    `ready` is by zone: the first step in which all its damage is repaired.

    Groups are numbered from 0 to `count` - 1. `of_zone`, `of_load`, `of_node` and `of_switch` give
    the group of each, or TRUNK.
    """

    def __init__(
        self, problem: Problem, state: GridState, ready: Sequence[int], by_substation: bool = False
    ) -> None:
        topology = problem.topology
        self.ready = np.maximum(ready, state.step)
        """By zone: the first step from this one on in which it has no damage left."""
        self.undamaged = self.ready == state.step
        """By zone: whether it has no damage left in this step."""
        self.holds = Holds(problem, state)
        self.may_conduct = self.holds.may_conduct(state.step)
        """By switch: whether it is closed in this step, or could be."""
        self.normally_fed = topology.fed(self.undamaged, self.may_conduct & ~topology.is_tie)
        """By section: whether a substation reaches it with every tie open."""
        cut_off = topology.in_zones(~self.normally_fed)
        reachable = topology.in_zones(
            topology.island_array(self.undamaged, self.may_conduct) != DARK
        )
        trunk = (problem.is_outer_trunk if by_substation else problem.is_trunk) & ~cut_off

        ends = topology.switch_zones
        could_restore = reachable[ends].all(axis=1) & cut_off[ends].any(axis=1) & self.may_conduct
        in_use = ~topology.is_tie | np.array(state.closed, dtype=bool) | could_restore
        joined = components(topology.zone_count, ends[in_use & ~trunk[ends].any(axis=1)])
        first_zones, labels = np.unique(joined[~trunk], return_inverse=True)

        self.count = len(first_zones)
        self.of_zone = np.full(topology.zone_count, TRUNK)
        self.of_zone[~trunk] = labels
        self.of_load = self.of_zone[problem.zone_of_load]
        self.of_node = self.of_zone[topology.section_zones][topology.node_sections]
        one_end, other_end = self.of_zone[ends.T]
        self.of_switch = np.maximum(one_end, other_end)
        self.is_inner = (one_end == other_end) & (one_end != TRUNK)
        """By switch: whether both its ends are in one group."""

    def total(self, labels: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Return the sum of `amounts` in each group, where `labels` is the group of each amount."""
        return np.bincount(labels - TRUNK, amounts, self.count + 1)[1:]  # the first is the trunk's

    def any(self, labels: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """Return whether each group has a marked item, where `labels` is the group of each item."""
        return self.total(labels, marked) > 0
