"""Which feeders must be decided together in a step."""

from collections.abc import Sequence

import numpy as np

from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.network.topology import DARK

TRUNK = -1


class Groups:
    """Feeders are one group if they share a zone, or a tie between them may be of use.

    What lies before the feeders, and is fed as normal, is the TRUNK. With `by_substation`, the
    feeders behind one transformer are one group with it.
    """

    def __init__(
        self, problem: Problem, state: GridState, ready: Sequence[int], by_substation: bool = False
    ) -> None:
        topology, self.healthy = problem.topology, np.array(ready) <= state.step
        self.normally_fed = topology.fed(self.healthy, ~topology.is_tie)
        """By section."""
        cut_off, ends = topology.in_zones(~self.normally_fed), topology.switch_zones
        reachable = topology.in_zones(topology.island_array(self.healthy) != DARK)
        of_use = reachable[ends].all(axis=1) & cut_off[ends].any(axis=1) & topology.may_close
        trunk = (problem.is_outer_trunk if by_substation else problem.is_trunk) & ~cut_off
        joins = (~topology.is_tie | np.array(state.closed, bool) | of_use) & ~trunk[ends].any(
            axis=1
        )
        firsts, labels = np.unique(
            components(topology.zone_count, ends[joins])[~trunk], return_inverse=True
        )
        self.count = len(firsts)
        self.of_zone = np.full(topology.zone_count, TRUNK)
        self.of_zone[~trunk] = labels
        self.of_load = self.of_zone[problem.zone_of_load]
        self.of_node = self.of_zone[topology.section_zones][topology.node_sections]
        one, other = self.of_zone[ends.T]
        self.of_switch = np.maximum(one, other)
        self.is_inner = (one == other) & (one != TRUNK)
        """By switch."""

    def total(self, labels: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """By group, of amounts that are by zone, load, node or switch, as `labels` is."""
        return np.bincount(labels + 1, amounts, self.count + 1)[1:]

    def any(self, labels: np.ndarray, marked: np.ndarray) -> np.ndarray:
        return self.total(labels, marked) > 0
