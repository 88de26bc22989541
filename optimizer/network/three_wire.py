"""Buses whose voltages are judged line to line, and the open-delta regulators that feed them.

Each live phase of a three-wire bus has a *partner*, which is the bus's next live phase.
So phase A stands for the voltage from A to B, B for that from B to C, and C for that from C to A.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.network.topology import Topology
from optimizer.network.wiring import DEAD, Conductor, Trees, Wiring


class OpenDelta(NamedTuple):
    """An open-delta regulator, by its row of `Wiring.gangs`."""

    gang: int
    common_phase: int
    ganged: bool


class DeltaUnits(NamedTuple):
    """The live units of all open-delta regulators."""

    conductor: np.ndarray
    common: np.ndarray
    """The conductor of the phase that its voltage is measured to."""


def open_deltas(wiring: Wiring, conductors: Sequence[Conductor]) -> list[OpenDelta]:
    """Return the gangs that are open-delta regulators."""
    branches = (conductors[k].branch for k in wiring.gangs.max(axis=1).tolist())
    return [
        OpenDelta(gang, branch.common_phase, branch.ganged)
        for gang, branch in enumerate(branches)
        if branch.common_phase is not None
    ]


def next_phases(topology: Topology) -> np.ndarray:
    """Return, by node, the next phase of its bus if that has three wires, and otherwise DEAD."""
    following = np.full(len(topology.node), DEAD)
    for bus in topology.network.buses:
        if bus.three_wire:
            nodes = topology.nodes_at(bus.name)
            following[nodes] = [*nodes[1:], nodes[0]]
    return following


def partners(next_phase: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return each node's partner, or DEAD where its voltage is judged to neutral."""
    nodes = np.flatnonzero((next_phase != DEAD) & live)
    other = next_phase[nodes]
    other = np.where(live[other], other, next_phase[other])
    partner = np.full(len(live), DEAD)
    partner[nodes] = np.where(live[other] & (other != nodes), other, DEAD)
    return partner


def floating_buses(partner: np.ndarray, trees: Trees) -> np.ndarray:
    """Return the three nodes of each bus whose devices see no shift of the neutral.

    That is a three-wire bus with all three phases live, unless a source holds its voltage.
    """
    first = np.flatnonzero(partner > np.arange(len(partner)))
    nodes = np.c_[first, partner[first], partner[partner[first]]]
    return nodes[(nodes[:, 2] > nodes[:, 1]) & (trees.parent[nodes] != DEAD).all(axis=1)]


def judged_squared(volts: np.ndarray, partner: np.ndarray) -> np.ndarray:
    """Return the square of the per-unit voltage that the limits judge at each node."""
    squared = np.abs(volts) ** 2
    paired = np.flatnonzero(partner != DEAD)
    squared[paired] = np.abs(volts[paired] - volts[partner[paired]]) ** 2 / 3
    return squared


def delta_units(wiring: Wiring, deltas: Sequence[OpenDelta], live: np.ndarray) -> DeltaUnits:
    """Return the units that are live. One whose common phase is dead is a plain ratio."""
    pairs = []
    for delta in deltas:
        common = wiring.gangs[delta.gang, delta.common_phase]
        for k in wiring.gangs[delta.gang]:
            if k not in (DEAD, common) and live[wiring.ends[[k, common], 0]].all():
                pairs.append((k, common))
    conductor, common = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    return DeltaUnits(conductor, common)


def steered(
    wiring: Wiring, deltas: Sequence[OpenDelta], partner: np.ndarray
) -> tuple[Wiring, np.ndarray]:
    """Return the wiring that taps are chosen on in AC, and whose gain each conductor's ratio is.

    That is DEAD for a common phase, whose ratio is 1.
    """
    gain_from = np.arange(len(wiring.ends))
    if not deltas:
        return wiring, gain_from
    gangs = wiring.gangs.copy()
    ratios = wiring.ratios.copy()
    dependent_phase = wiring.dependent_phase.copy()
    for gang, common_phase, ganged in deltas:
        own, common = wiring.gangs[gang], wiring.gangs[gang, common_phase]
        gain_from[common] = DEAD
        is_paired = (own != DEAD) & (partner[wiring.ends[own]] != DEAD).any(axis=1)
        if not is_paired[common_phase]:
            # No tap moves the common phase's voltage to neutral.
            gangs[gang, common_phase] = DEAD
            ratios[common] = 1.0
        elif is_paired.all() and not ganged:
            # With B common, the unit on C sets the voltage that B stands for, and none sets C's.
            dependent_phase[gang] = (common_phase + 1) % 3
            gain_from[own[dependent_phase[gang]]] = common
    return wiring._replace(gangs=gangs, ratios=ratios, dependent_phase=dependent_phase), gain_from
