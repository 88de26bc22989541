"""Network reduction, which makes the AC power flow's sweeps quick.

It drops what is de-energised, merges the two ends of each ideal conductor such as a closed switch,
and numbers the remaining nodes from the sources outward.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import kernel
from optimizer.network.shunts import Shunts
from optimizer.network.three_wire import (
    DeltaUnits,
    OpenDelta,
    delta_units,
    floating_buses,
    tap_selection_wiring,
)
from optimizer.network.wiring import DEAD, Trees, Wiring


class ReducedNetwork(NamedTuple):
    """The energised part of a network without its ideal conductors.

    Conductor n feeds node n, and the conductor of a root carries nothing. Nodes and conductors
    have their reduced numbers, except where a field speaks of the full network.
    """

    wiring: Wiring
    """The electrical data of the conductors that are left."""
    trees: Trees
    """The radial trees of the nodes that are left."""
    charging: Shunts
    """The line charging between energised nodes."""
    units: DeltaUnits
    """The energised units of open-delta regulators."""
    partner: np.ndarray
    """By node, the node that its voltage is measured to, or DEAD if that is the neutral."""
    floating: np.ndarray
    """The three nodes of each bus whose devices form an ungrounded wye."""
    full_floating: np.ndarray
    """The nodes of `floating`, as the full network numbers them."""
    gain_from: np.ndarray
    """By conductor, the conductor whose gain is its ratio, or DEAD for a ratio of 1."""
    line_to_line: np.ndarray
    """The conductors across which the limited voltage depends on more than one phase."""
    node: np.ndarray
    """For each node of the full network's `Trees.outward`, the node that has its voltage."""
    conductor: np.ndarray
    """By conductor, its number in the full network, or DEAD for that of a root."""


def reduce_network(
    wiring: Wiring,
    trees: Trees,
    charging: sparse.coo_array,
    deltas: Sequence[OpenDelta],
    partner: np.ndarray,
) -> ReducedNetwork:
    """Return the energised part of a network, with both ends of each ideal conductor merged."""
    live = trees.root != DEAD
    units = delta_units(wiring, deltas, live)
    is_line_to_line = (partner[wiring.ends[:, 0]] != DEAD) | (partner[wiring.ends[:, 1]] != DEAD)
    is_line_to_line[units.conductor] = True
    has_ratio = (wiring.ratios != 1).any(axis=1)
    # Here and below, an extra last entry answers for the index DEAD, which is -1.
    is_kept = np.append(wiring.impedance.any(axis=1) | has_ratio | is_line_to_line, True)
    wiring, gain_from = tap_selection_wiring(wiring, deltas, partner)

    kept_nodes = trees.outward[is_kept[trees.feed[trees.outward]]]
    kept_feeds = trees.feed[kept_nodes]
    has_feed = kept_feeds != DEAD
    numbers = np.arange(len(kept_nodes))
    new_node = np.full(len(trees.root) + 1, DEAD)
    new_node[kept_nodes] = numbers
    _merge_with_parents(trees, new_node)
    new_conductor = np.full(len(wiring.ends) + 1, DEAD)
    new_conductor[kept_feeds[has_feed]] = numbers[has_feed]

    floating = floating_buses(partner, trees)
    is_charged = live[charging.row] & live[charging.col]
    return ReducedNetwork(
        wiring=_renumbered(wiring, kept_nodes, kept_feeds, new_node, new_conductor),
        trees=Trees(
            outward=numbers,
            root=new_node[trees.root[kept_nodes]],
            parent=new_node[trees.parent[kept_nodes]],
            feed=np.where(has_feed, numbers, DEAD),
        ),
        charging=Shunts(
            at=new_node[charging.row[is_charged]],
            across=new_node[charging.col[is_charged]],
            susceptance=charging.data[is_charged],
        ),
        units=DeltaUnits(new_conductor[units.conductor], new_conductor[units.common]),
        partner=new_node[partner[kept_nodes]],
        floating=new_node[floating],
        full_floating=floating,
        gain_from=new_conductor[np.append(gain_from, DEAD)[kept_feeds]],
        line_to_line=np.flatnonzero(np.append(is_line_to_line, False)[kept_feeds]),
        node=new_node[trees.outward],
        conductor=kept_feeds,
    )


def _renumbered(
    wiring: Wiring,
    kept_nodes: np.ndarray,
    kept_feeds: np.ndarray,
    new_node: np.ndarray,
    new_conductor: np.ndarray,
) -> Wiring:
    """Return the wiring of the kept nodes, each with the conductor that feeds it."""
    count = len(kept_nodes)
    has_feed = kept_feeds != DEAD
    feeds = kept_feeds[has_feed]
    ends = np.column_stack([np.arange(count), np.arange(count)])
    ends[has_feed] = new_node[wiring.ends[feeds]]
    # A de-energised phase gets conductor 0, which is a root's and so carries nothing.
    coupled = np.zeros((count, 3), np.int64)
    coupled[has_feed] = new_conductor[wiring.coupled[feeds]].clip(min=0)
    ratios = np.ones((count, 2))
    ratios[has_feed] = wiring.ratios[feeds]
    impedance = np.zeros((count, 3), dtype=complex)
    impedance[has_feed] = wiring.impedance[feeds]
    return wiring._replace(
        ends=ends,
        ratios=ratios,
        coupled=coupled,
        impedance=impedance,
        gangs=new_conductor[wiring.gangs],
        phasor=wiring.phasor[kept_nodes],
        held_pu=wiring.held_pu[kept_nodes],
    )


@kernel
def _merge_with_parents(trees: Trees, new_node: np.ndarray) -> None:
    """Give each node that has no new number the number of its parent."""
    for node in trees.outward:
        if new_node[node] == DEAD:
            new_node[node] = new_node[trees.parent[node]]
