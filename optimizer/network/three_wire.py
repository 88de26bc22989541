"""Three-wire buses, whose limits apply line to line, and the open-delta regulators that feed them.

Each energised phase of a three-wire bus has a *partner*, which is the bus's next energised phase.
So phase A stands for the voltage from A to B, B for that from B to C, and C for that from C to A.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.network.topology import Topology
from optimizer.network.wiring import DEAD, Conductor, Trees, Wiring


class OpenDelta(NamedTuple):
    """An open-delta regulator: two single-phase units, each connected to a common phase."""

    gang: int
    """Its row of `Wiring.gangs`."""
    common_phase: int
    """The phase that passes through unregulated."""
    ganged: bool
    """Whether both units take the same tap."""


class DeltaUnits(NamedTuple):
    """The energised units of all open-delta regulators, as arrays."""

    conductor: np.ndarray
    """By unit, the conductor that it regulates."""
    common: np.ndarray
    """By unit, the conductor of its regulator's common phase."""


def open_deltas(wiring: Wiring, conductors: Sequence[Conductor]) -> list[OpenDelta]:
    """Return the open-delta regulators among a wiring's gangs."""
    branches = (conductors[conductor].branch for conductor in wiring.gangs.max(axis=1).tolist())
    return [
        OpenDelta(gang, branch.common_phase, branch.ganged)
        for gang, branch in enumerate(branches)
        if branch.common_phase is not None
    ]


def next_phases(topology: Topology) -> np.ndarray:
    """Return, by node, the node of its bus's next phase, or DEAD if the bus is not three-wire."""
    next_phase = np.full(len(topology.node), DEAD)
    for bus in topology.network.buses:
        if bus.three_wire:
            nodes = topology.nodes_at(bus.name)
            next_phase[nodes] = [*nodes[1:], nodes[0]]
    return next_phase


def partners(next_phase: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return, by node, the node that its voltage is measured to, or DEAD if that is the neutral."""
    nodes = np.flatnonzero((next_phase != DEAD) & live)
    other = next_phase[nodes]
    other = np.where(live[other], other, next_phase[other])
    partner = np.full(len(live), DEAD)
    partner[nodes] = np.where(live[other] & (other != nodes), other, DEAD)
    return partner


def floating_buses(partner: np.ndarray, trees: Trees) -> np.ndarray:
    """Return the three nodes of each bus whose devices form an ungrounded wye.

    That is a three-wire bus with all three phases energised, unless a source holds its voltage.
    """
    first = np.flatnonzero(partner > np.arange(len(partner)))
    nodes = np.column_stack([first, partner[first], partner[partner[first]]])
    starts_at_phase_a = nodes[:, 2] > nodes[:, 1]
    has_no_slack = (trees.parent[nodes] != DEAD).all(axis=1)
    return nodes[starts_at_phase_a & has_no_slack]


def limited_squared(volts: np.ndarray, partner: np.ndarray) -> np.ndarray:
    """Return, by node, the squared voltage that the limits apply to, in pu².

    It is line to line where a node has a partner, and line to neutral elsewhere.
    """
    squared = np.abs(volts) ** 2
    paired = np.flatnonzero(partner != DEAD)
    squared[paired] = np.abs(volts[paired] - volts[partner[paired]]) ** 2 / 3
    return squared


def delta_units(wiring: Wiring, deltas: Sequence[OpenDelta], live: np.ndarray) -> DeltaUnits:
    """Return the open-delta units whose own phase and common phase are both energised.

    A unit whose common phase is de-energised is left out, and acts as an ordinary ratio.
    """
    pairs = []
    for delta in deltas:
        common = wiring.gangs[delta.gang, delta.common_phase]
        for unit in wiring.gangs[delta.gang]:
            if unit not in (DEAD, common) and live[wiring.ends[[unit, common], 0]].all():
                pairs.append((unit, common))
    conductor, common = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    return DeltaUnits(conductor, common)


def tap_selection_wiring(
    wiring: Wiring, deltas: Sequence[OpenDelta], partner: np.ndarray
) -> tuple[Wiring, np.ndarray]:
    """Return the wiring on which the AC power flow selects taps, and where each ratio comes from.

    Tap selection gives each conductor a *gain* on the voltage that the limits apply to. The array
    has, by conductor, the conductor whose gain is its ratio. That is itself, except in an open
    delta, whose common phase has DEAD for a ratio of 1.
    """
    gain_from = np.arange(len(wiring.ends))
    if not deltas:
        return wiring, gain_from
    gangs = wiring.gangs.copy()
    ratios = wiring.ratios.copy()
    dependent_phase = wiring.dependent_phase.copy()
    for gang, common_phase, ganged in deltas:
        conductors = wiring.gangs[gang]
        common = conductors[common_phase]
        gain_from[common] = DEAD
        is_paired = (conductors != DEAD) & (partner[wiring.ends[conductors]] != DEAD).any(axis=1)
        if not is_paired[common_phase]:
            # No tap moves the common phase's voltage to neutral.
            gangs[gang, common_phase] = DEAD
            ratios[common] = 1.0
        elif is_paired.all() and not ganged:
            # With B common, the unit on C sets the voltage that B stands for, and none sets C's.
            dependent_phase[gang] = (common_phase + 1) % 3
            gain_from[conductors[dependent_phase[gang]]] = common
    return wiring._replace(gangs=gangs, ratios=ratios, dependent_phase=dependent_phase), gain_from
