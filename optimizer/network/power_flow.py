"""The power flow of a network for any state of its switches, by LinDistFlow or in AC."""

import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from optimizer.network import ac, lindistflow, three_wire
from optimizer.network.reduction import ReducedNetwork, reduce_network
from optimizer.network.shunts import charging_matrix
from optimizer.network.spans import Spans, substations_then_all
from optimizer.network.taps import gang_depths, select_taps
from optimizer.network.topology import Flags, Topology
from optimizer.network.wiring import (
    DEAD,
    Conductor,
    Trees,
    Wiring,
    conductors_of,
    grow_trees,
    mark_downstream,
    wiring_of,
)

# A limit counts as violated only by more than this.
_TOLERANCE_SQUARED_PU = 1e-6
_TOLERANCE_KVA = 1e-4

Band = tuple[float, float]
"""The lowest and highest voltage, in pu."""


@dataclass(frozen=True)
class Flow:
    """The solution of a power flow, with the limits that it violates."""

    solved: bool
    """Whether the power flow converged. If not, the other fields are no solution."""
    trees: Trees
    """The radial trees of the energised nodes."""
    kva: np.ndarray
    """By conductor, the complex power in kVA that enters it at its from-node."""
    loading_kva: np.ndarray
    """By conductor, the kVA that its rating bounds. In LinDistFlow it is max(|kW|, |kvar|)."""
    drop: np.ndarray
    """By conductor, the drop in squared voltage across its impedance, in pu²."""
    ratio: np.ndarray
    """By conductor, its voltage ratio in pu."""
    squared: np.ndarray
    """By node, the squared voltage that the limits apply to in pu², or NaN if de-energised."""
    to_neutral_pu: np.ndarray
    """By node, the voltage to neutral in pu, or NaN if de-energised."""
    bank_output: np.ndarray
    """By node, the multiple of its rating that a fixed or switched bank there injects while on."""
    charging_kva: np.ndarray
    """By node, the complex power in kVA that line charging draws."""
    missing_kva: np.ndarray
    """By node, the mismatch in kVA that a root or a de-energised node must supply, or zero."""
    too_low: np.ndarray
    """The nodes with undervoltage."""
    too_high: np.ndarray
    """The nodes with overvoltage."""
    overloaded: np.ndarray
    """The conductors that are loaded above their ratings."""

    @property
    def voltage_pu(self) -> np.ndarray:
        """By node, the voltage in pu that the limits apply to, or NaN if de-energised."""
        return np.sqrt(self.squared.clip(min=0))

    @property
    def voltages_hold(self) -> bool:
        """Whether the power flow converged with every voltage within its limits."""
        return self.solved and not (len(self.too_low) or len(self.too_high))

    @property
    def within_limits(self) -> bool:
        """Whether the power flow converged with every voltage and loading within its limits."""
        return self.voltages_hold and not len(self.overloaded)

    def at_fault(self, *roots: int) -> np.ndarray:
        """Return, by node, whether it is at or downstream of a violated limit or one of `roots`.

        If the power flow did not converge, the violations are those of its last iteration.
        """
        marked = np.isin(self.trees.feed, self.overloaded)
        marked[np.concatenate([self.too_low, self.too_high, roots]).astype(int)] = True
        mark_downstream(self.trees, marked)
        return marked


class PowerFlow:
    """The LinDistFlow and AC power flow solvers of one network.

    Both take `drawn_kva`, each node's complex demand less its generation. `closed` is by switch,
    and `live` says which nodes are energised. Taps are selected to keep the voltages in `band`.
    """

    def __init__(self, topology: Topology, loss_correction: bool = False) -> None:
        self.topology = topology
        self.loss_correction = loss_correction
        """Whether LinDistFlow's voltage drops allow for losses."""
        self.conductors = conductors_of(topology)
        self.wiring = wiring_of(topology, self.conductors)
        self.charging = charging_matrix(self.wiring)
        """The nodal susceptance matrix of line charging, in kvar at 1 pu."""
        self._drop_per_kva = lindistflow.drop_per_kva(self.wiring)
        self._cached_ac_network = lru_cache(maxsize=2)(self._ac_network)
        self._next_phase = three_wire.next_phases(topology)
        self._open_deltas = three_wire.open_deltas(self.wiring, self.conductors)
        has_tap_range = np.flatnonzero(np.diff(self.wiring.ratios))
        common_phases = [self.wiring.gangs[gang, phase] for gang, phase, _ in self._open_deltas]
        self._regulated = np.setdiff1d(has_tap_range, common_phases)

    def of(self, topology: Topology) -> Self:
        """Return a copy for a network whose branches differ only in their ratings."""
        branch = topology.network.branch
        other = copy.copy(self)
        other.topology = topology
        other.conductors = [Conductor(branch[old.name], *rest) for old, *rest in self.conductors]
        ratings = np.array([each.branch.rating_kva for each in other.conductors], dtype=float)
        other.wiring = self.wiring._replace(rating_kva=ratings)
        return other

    @cached_property
    def spans(self) -> Spans:
        """LinDistFlow as sparse matrices, for the operation model's lazy constraints."""
        return Spans(self.wiring, len(self.topology.links))

    def trees(self, closed: Flags, live: np.ndarray, roots: np.ndarray | None = None) -> Trees:
        """Return the radial trees of the live nodes, by default rooted at grid-forming sources."""
        closed_links = np.asarray(closed, dtype=bool)[self.topology.link_switches]
        roots = self.wiring.slack_nodes if roots is None else roots
        return grow_trees(self.wiring, closed_links, live, roots)

    def taps(self, flow: Flow) -> dict[int, float]:
        """Return the ratio in pu of each energised regulator in a solution, by conductor."""
        from_nodes = self.wiring.ends[self._regulated, 0]
        energised = self._regulated[flow.trees.root[from_nodes] != DEAD]
        return dict(zip(energised.tolist(), flow.ratio[energised].tolist(), strict=True))

    def linear(self, drawn_kva: np.ndarray, closed: Flags, live: np.ndarray, band: Band) -> Flow:
        """Solve LinDistFlow for each node's net demand in kVA, with taps that aim for `band`."""
        wiring = self._linear_wiring(live)
        # An island is lossless here, so any of its nodes can be its root.
        trees = self.trees(closed, live, substations_then_all(wiring))
        flow_kva, downstream_kva = lindistflow.lossless_flows(wiring, trees, drawn_kva)
        drop_flow_kva = flow_kva
        if self.loss_correction:
            drop_flow_kva = lindistflow.flows_with_losses(
                wiring, trees, drawn_kva, flow_kva, self._drop_per_kva
            )
        drop = (self._drop_per_kva * drop_flow_kva[wiring.coupled]).sum(axis=1).real.copy()
        squared, ratio = select_taps(wiring, trees, gang_depths(wiring, trees), drop, *band)
        loading_kva = np.maximum(np.abs(flow_kva.real), np.abs(flow_kva.imag))
        return Flow(
            solved=True,
            trees=trees,
            kva=flow_kva,
            loading_kva=loading_kva,
            drop=drop,
            ratio=ratio,
            squared=squared,
            to_neutral_pu=np.sqrt(squared.clip(min=0)),
            bank_output=np.ones(len(live)),
            charging_kva=np.zeros_like(downstream_kva),
            missing_kva=downstream_kva * (trees.parent == DEAD),
            **self._violations(squared, loading_kva, band),
        )

    def _linear_wiring(self, live: np.ndarray) -> Wiring:
        """Return the wiring with no tap range on an open delta that has only its common phase live.

        LinDistFlow otherwise treats an open delta as a ganged regulator.
        """
        wiring = self.wiring
        for gang, common_phase, _ in self._open_deltas:
            conductors = wiring.gangs[gang]
            is_live = (conductors != DEAD) & live[wiring.ends[conductors, 0]]
            if np.flatnonzero(is_live).tolist() == [common_phase]:
                common = conductors[common_phase]
                ratios = wiring.ratios.copy()
                ratios[common] = np.clip(1.0, *ratios[common])
                wiring = wiring._replace(ratios=ratios)
        return wiring

    def ac(
        self,
        drawn_kva: np.ndarray,
        closed: Flags,
        live: np.ndarray,
        band: Band,
        bank_kvar: np.ndarray | None = None,
    ) -> Flow:
        """Solve the AC power flow for each node's net demand in kVA, with taps that aim for `band`.

        `bank_kvar` has, by node, the ratings of the capacitor banks that are on. `drawn_kva` counts
        them as injected in full, and the solution scales them with the squared voltage.
        """
        closed_bytes = np.asarray(closed, dtype=bool).tobytes()
        trees, reduced, partner = self._cached_ac_network(closed_bytes, live.tobytes())
        bank_kvar = np.zeros(len(live)) if bank_kvar is None else bank_kvar
        constant_kva = drawn_kva + 1j * bank_kvar
        phasors = ac.solve(self.wiring, trees, reduced, constant_kva, bank_kvar, band)

        volts = phasors.volts
        from_nodes, to_nodes = self.wiring.ends.T
        to_neutral_pu = np.abs(volts)
        # A rating bounds the current below 1 pu, and the apparent power above it.
        loading_kva = np.maximum(
            np.abs(phasors.from_current) * to_neutral_pu[from_nodes].clip(min=1),
            np.abs(phasors.to_current) * to_neutral_pu[to_nodes].clip(min=1),
        )
        # The extra last entry answers for the index DEAD, which is -1.
        is_in_tree = np.zeros(len(loading_kva) + 1, dtype=bool)
        is_in_tree[trees.feed] = True
        squared = three_wire.limited_squared(volts, partner)
        drop = (phasors.gain**2 * squared[from_nodes] - squared[to_nodes]) * is_in_tree[:-1]
        is_dead = trees.root == DEAD
        squared[is_dead] = to_neutral_pu[is_dead] = np.nan
        downstream_kva = np.where(is_dead, drawn_kva, volts * phasors.downstream_current.conj())
        return Flow(
            solved=phasors.converged,
            trees=trees,
            kva=volts[from_nodes] * phasors.from_current.conj(),
            loading_kva=loading_kva,
            drop=drop,
            ratio=phasors.ratio,
            squared=squared,
            to_neutral_pu=to_neutral_pu,
            bank_output=np.abs(phasors.device_volts) ** 2,
            charging_kva=volts * phasors.charging_current.conj(),
            missing_kva=downstream_kva * (trees.parent == DEAD),
            **self._violations(squared, loading_kva, band),
        )

    def _ac_network(self, closed: bytes, live: bytes) -> tuple[Trees, ReducedNetwork, np.ndarray]:
        """Return the trees, the reduced network and the three-wire partners of one switch state.

        The flags come as bytes so that they can be the key of a cache.
        """
        trees = self.trees(np.frombuffer(closed, dtype=bool), np.frombuffer(live, bool).copy())
        partner = three_wire.partners(self._next_phase, trees.root != DEAD)
        reduced = reduce_network(self.wiring, trees, self.charging, self._open_deltas, partner)
        return trees, reduced, partner

    def _violations(
        self, squared: np.ndarray, loading_kva: np.ndarray, band: Band
    ) -> dict[str, np.ndarray]:
        min_pu, max_pu = band
        return {
            "too_low": np.flatnonzero(squared < min_pu**2 - _TOLERANCE_SQUARED_PU),
            "too_high": np.flatnonzero(squared > max_pu**2 + _TOLERANCE_SQUARED_PU),
            "overloaded": np.flatnonzero(loading_kva > self.wiring.rating_kva + _TOLERANCE_KVA),
        }
