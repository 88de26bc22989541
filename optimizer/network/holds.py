"""The switches that a grid step may not move, and what follows from that now and later.

A switch is *held* until the step that `GridState.held_until` gives for it. From then on the
look-ahead takes it to be as free as any other.
"""

from collections.abc import Sequence

import numpy as np
from networkx.utils import UnionFind

from feeders.support.sizes import MAX_STEPS
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.network.topology import Flags


class Holds:
    """The held switches of a state. Every array is by switch, unless it says otherwise."""

    def __init__(self, problem: Problem, state: GridState) -> None:
        self._problem = problem
        self._topology = topology = problem.topology
        self._closed = np.array(state.closed, dtype=bool)
        self.until = np.array(state.held_until or np.zeros(len(self._closed)), dtype=np.int64)
        """The first step in which it may move."""
        self.is_held = self.until > state.step
        """Whether it must stay as it is in the state's own step."""
        self.is_held_closed = self.is_held & self._closed
        self.is_off_normal = self.is_held & (self._closed == topology.is_tie)
        """Whether it is held out of its normal state."""
        self.has_no_end = self.until >= MAX_STEPS
        """Whether nobody is expected to move it."""

    def may_conduct(self, step: int) -> np.ndarray:
        """Return whether each switch is closed in a step, or could be."""
        return np.where(self.until > step, self._closed, self._topology.may_close)

    def allow_normal(self, step: int) -> bool:
        """Return whether every switch can be in its normal state in a step."""
        return not (self.is_off_normal & (self.until > step)).any()

    def restored_step(self, ready: Sequence[int]) -> int:
        """Return the step of the last repair, or of the last expected move back to normal."""
        return max([*ready, *self.until[self.is_off_normal & ~self.has_no_end].tolist()])

    def closing_steps(self) -> list[int]:
        """Return the steps from which the switches that are held open are expected to conduct."""
        return self.until[self.is_held & ~self._closed & ~self.has_no_end].tolist()

    def delayed(self, ready: Sequence[int]) -> Sequence[int]:
        """Return, by zone, its ready step, put off while held switches join it to damage."""
        if not self.is_held_closed.any():
            return ready
        ends = self._topology.switch_zones[self.is_held_closed]
        until = self.until[self.is_held_closed, np.newaxis]
        delayed = np.array(ready)
        while ((joined_until := np.minimum(delayed[np.fliplr(ends)], until)) > delayed[ends]).any():
            np.maximum.at(delayed, ends, joined_until)
        return delayed.tolist()

    def joined_to(self, zones: np.ndarray) -> np.ndarray:
        """Return, by zone, whether it is marked or held switches join it to one that is."""
        area = components(len(zones), self._topology.switch_zones[self.is_held_closed])
        return np.isin(area, area[zones])

    def obeyed(self, wanted: Flags) -> np.ndarray:
        """Return the switch states nearest to the radial ones `wanted` that keep every hold.

        Where a held tie then completes a loop, a free switch on that loop is open.
        """
        closed = np.where(self.is_held, self._closed, np.asarray(wanted, dtype=bool))
        has_held_tie = (self.is_held_closed & self._topology.is_tie).any()
        if has_held_tie and not self._topology.is_radial(closed):
            return self._without_loops(closed)
        return closed

    def _without_loops(self, wanted: np.ndarray) -> np.ndarray:
        """Close the wanted switches one at a time, leaving out each that would make a loop."""
        topology = self._topology
        closed = wanted & (self.is_held | topology.is_locked)
        part = topology.joined_upstream(closed).tolist()
        tree = UnionFind()
        for switch in self._in_closing_order(wanted & ~closed):
            links = topology.links_of_switch[switch]
            ends = [(part[link.from_section], part[link.to_section]) for link in links]
            if all(tree[one] != tree[other] for one, other in ends):
                closed[switch] = True
                for one, other in ends:
                    tree.union(one, other)
        return closed

    def _in_closing_order(self, switches: np.ndarray) -> list[int]:
        """Return the marked switches: the trunk's, then those closed now, each upstream first.

        The trunk comes first because every group of feeders takes it to be fed as normal.
        """
        topology = self._topology
        ends = topology.switch_zones
        place_outward = np.zeros(topology.zone_count, dtype=np.int64)
        place_outward[list(topology.parent_zone)] = np.arange(len(topology.parent_zone))
        is_in_trunk = self._problem.is_trunk[ends].all(axis=1) & ~topology.is_tie
        order = np.lexsort((place_outward[ends].max(axis=1), ~self._closed, ~is_in_trunk))
        return order[switches[order]].tolist()
