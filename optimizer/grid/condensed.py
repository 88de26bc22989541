"""Trees without their ideal conductors, and numbered outward, which makes sweeps quick."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import kernel
from optimizer.grid.wiring import DEAD, Trees, Wiring


class Condensed(NamedTuple):
    """Conductor n feeds node n. That of a root carries nothing."""

    wiring: Wiring
    trees: Trees
    node: np.ndarray
    """By live node of the whole, outward, the one that has its voltage."""
    conductor: np.ndarray
    """By conductor, its own in the whole, or DEAD."""


def condensed(wiring: Wiring, trees: Trees) -> Condensed:
    matters = np.r_[wiring.impedance.any(axis=1) | (wiring.ratios != 1).any(axis=1), True]
    kept = trees.outward[matters[trees.feed[trees.outward]]]
    feed, own = trees.feed[kept], np.arange(len(kept))
    number = np.full(len(trees.root) + 1, DEAD)
    number[kept] = own
    _inherit(trees, number)
    parent, fed = number[trees.parent[kept]], feed != DEAD
    place = np.zeros(len(wiring.ends) + 1, dtype=np.int64)  # a dead phase gets the first root's
    place[feed[fed]] = own[fed]
    ends, beside, ratios = (
        np.c_[own, own],
        np.zeros((len(own), 3), np.int64),
        np.ones((len(own), 2)),
    )
    impedance = np.zeros(beside.shape, dtype=complex)
    ends[fed], beside[fed] = number[wiring.ends[feed[fed]]], place[wiring.beside[feed[fed]]]
    ratios[fed], impedance[fed] = wiring.ratios[feed[fed]], wiring.impedance[feed[fed]]
    short = wiring._replace(
        ends=ends,
        ratios=ratios,
        beside=beside,
        impedance=impedance,
        phasor=wiring.phasor[kept],
        held_pu=wiring.held_pu[kept],
    )
    short_trees = Trees(own, number[trees.root[kept]], parent, np.where(fed, own, DEAD))
    return Condensed(short, short_trees, number[trees.outward], feed)


@kernel
def _inherit(trees: Trees, number: np.ndarray) -> None:
    for node in trees.outward:
        if number[node] == DEAD:
            number[node] = number[trees.parent[node]]
