"""Trees without their ideal conductors, and numbered outward, which makes sweeps quick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.compiled import kernel
from optimizer.network.shunts import Shunts
from optimizer.network.three_wire import DeltaUnits, OpenDelta, delta_units, floating_buses, steered
from optimizer.network.wiring import DEAD, Trees, Wiring


class Condensed(NamedTuple):
    """Conductor n feeds node n. That of a root carries nothing."""

    wiring: Wiring
    trees: Trees
    charging: Shunts
    units: DeltaUnits
    partner: np.ndarray
    """By node, as three_wire.py has it."""
    floating: np.ndarray
    """The three nodes of each bus whose devices have no way to ground."""
    whole_floating: np.ndarray
    """The same, as the whole numbers them."""
    gain_from: np.ndarray
    """By conductor, the one whose gain is its ratio, or DEAD for a ratio of 1."""
    coupled: np.ndarray
    """The conductors across which the judged voltage depends on more than one phase's."""
    node: np.ndarray
    """By live node of the whole, outward, the one that has its voltage."""
    conductor: np.ndarray
    """By conductor, its own in the whole, or DEAD."""


def condensed(
    wiring: Wiring,
    trees: Trees,
    charging: sparse.coo_array,
    deltas: Sequence[OpenDelta],
    partner: np.ndarray,
) -> Condensed:
    """Return the live part of a network, with the two ends of each ideal conductor as one node."""
    live = trees.root != DEAD
    units = delta_units(wiring, deltas, live)
    is_coupled = (partner[wiring.ends[:, 0]] != DEAD) | (partner[wiring.ends[:, 1]] != DEAD)
    is_coupled[units.conductor] = True
    has_ratio = (wiring.ratios != 1).any(axis=1)
    matters = np.r_[wiring.impedance.any(axis=1) | has_ratio | is_coupled, True]
    wiring, gain_from = steered(wiring, deltas, partner)

    kept = trees.outward[matters[trees.feed[trees.outward]]]
    feed, own = trees.feed[kept], np.arange(len(kept))
    fed = feed != DEAD
    # The new numbers of the whole's nodes and conductors. The last entries keep DEAD as it is.
    number = np.full(len(trees.root) + 1, DEAD)
    number[kept] = own
    _inherit(trees, number)
    place = np.full(len(wiring.ends) + 1, DEAD)
    place[feed[fed]] = own[fed]

    floating = floating_buses(partner, trees)
    is_charged = live[charging.row] & live[charging.col]
    at, across = number[charging.row[is_charged]], number[charging.col[is_charged]]
    return Condensed(
        wiring=_renumbered(wiring, kept, feed, number, place),
        trees=Trees(
            own, number[trees.root[kept]], number[trees.parent[kept]], np.where(fed, own, DEAD)
        ),
        charging=Shunts(at, across, charging.data[is_charged]),
        units=DeltaUnits(place[units.conductor], place[units.common]),
        partner=number[partner[kept]],
        floating=number[floating],
        whole_floating=floating,
        gain_from=place[np.r_[gain_from, DEAD][feed]],
        coupled=np.flatnonzero(np.r_[is_coupled, False][feed]),
        node=number[trees.outward],
        conductor=feed,
    )


def _renumbered(
    wiring: Wiring, kept: np.ndarray, feed: np.ndarray, number: np.ndarray, place: np.ndarray
) -> Wiring:
    own, fed = np.arange(len(kept)), feed != DEAD
    ends = np.c_[own, own]
    ends[fed] = number[wiring.ends[feed[fed]]]
    # A dead phase gets the first root's conductor, which carries nothing.
    beside = np.zeros((len(own), 3), np.int64)
    beside[fed] = place[wiring.beside[feed[fed]]].clip(min=0)
    ratios = np.ones((len(own), 2))
    ratios[fed] = wiring.ratios[feed[fed]]
    impedance = np.zeros(beside.shape, dtype=complex)
    impedance[fed] = wiring.impedance[feed[fed]]
    return wiring._replace(
        ends=ends,
        ratios=ratios,
        beside=beside,
        impedance=impedance,
        gangs=place[wiring.gangs],
        phasor=wiring.phasor[kept],
        held_pu=wiring.held_pu[kept],
    )


@kernel
def _inherit(trees: Trees, number: np.ndarray) -> None:
    for node in trees.outward:
        if number[node] == DEAD:
            number[node] = number[trees.parent[node]]
