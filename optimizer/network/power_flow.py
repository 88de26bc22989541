"""The power flow of a whole network for any state of its switches, linear or AC."""

import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from optimizer.network import ac, lindistflow, three_wire
from optimizer.network.condensed import Condensed, condensed
from optimizer.network.shunts import charging_matrix
from optimizer.network.spans import Spans
from optimizer.network.taps import choose_taps, gang_turns
from optimizer.network.topology import Flags, Topology
from optimizer.network.wiring import (
    DEAD,
    Conductor,
    Trees,
    Wiring,
    conductors_of,
    grow_trees,
    spread_outward,
    wiring_of,
)

_SLACK_SQUARED_PU, _SLACK_KVA = 1e-6, 1e-4

Band = tuple[float, float]
"""The lowest and highest voltage, in per unit."""


@dataclass(frozen=True)
class Flow:
    """If it is not `solved`, the rest means nothing."""

    solved: bool
    trees: Trees
    # By conductor
    kva: np.ndarray
    loading_kva: np.ndarray
    """What its rating bounds."""
    drop: np.ndarray
    """In squared voltage."""
    ratio: np.ndarray
    # By node
    squared: np.ndarray
    """Of the voltage that the limits judge, and NaN where dead."""
    to_neutral_pu: np.ndarray
    bank_output: np.ndarray
    """The multiple of its rating that a fixed or switched bank gives there while it is on."""
    charging_kva: np.ndarray
    """What line charging draws."""
    missing_kva: np.ndarray
    """What a root or a dead node must give beyond the draws, and zero elsewhere."""
    # The indices of what breaks a limit
    too_low: np.ndarray
    too_high: np.ndarray
    overloaded: np.ndarray

    @property
    def voltages_hold(self) -> bool:
        return self.solved and not (len(self.too_low) or len(self.too_high))

    @property
    def within_limits(self) -> bool:
        return self.voltages_hold and not len(self.overloaded)

    def at_fault(self, *roots: int) -> np.ndarray:
        """By node: whether it is at or beyond a broken limit or one of these.

        With no solution, it is what had broken a limit when the voltage collapsed.
        """
        marked = np.isin(self.trees.feed, self.overloaded)
        marked[np.r_[self.too_low, self.too_high, roots].astype(int)] = True
        spread_outward(self.trees, marked)
        return marked

    @property
    def voltage_pu(self) -> np.ndarray:
        return np.sqrt(self.squared.clip(min=0))


class PowerFlow:
    """In each method `drawn_kva` and `live` are by node, and `closed` is by switch."""

    def __init__(self, topology: Topology, loss_correction: bool = False) -> None:
        self.topology, self.loss_correction = topology, loss_correction
        self.conductors = conductors_of(topology)
        self.wiring = wiring_of(topology, self.conductors)
        self._drop_per_kva = lindistflow.drop_per_kva(self.wiring)
        self._circuit = lru_cache(maxsize=2)(self._grown)
        self.charging = charging_matrix(self.wiring)
        self._next_phase = three_wire.next_phases(topology)
        self._open_deltas = three_wire.open_deltas(self.wiring, self.conductors)
        commons = [self.wiring.gangs[gang, phase] for gang, phase, _ in self._open_deltas]
        self._regulated = np.setdiff1d(np.flatnonzero(np.diff(self.wiring.ratios)), commons)

    def of(self, topology: Topology) -> Self:
        """For a network that differs only in its ratings."""
        other, branch = copy.copy(self), topology.network.branch
        other.topology = topology
        other.conductors = [Conductor(branch[own.name], *rest) for own, *rest in self.conductors]
        ratings = np.array([each.branch.rating_kva for each in other.conductors], dtype=float)
        other.wiring = self.wiring._replace(rating_kva=ratings)
        return other

    @cached_property
    def spans(self) -> Spans:
        return Spans(self.wiring, len(self.topology.links))

    def linear(self, drawn_kva: np.ndarray, closed: Flags, live: np.ndarray, band: Band) -> Flow:
        # An island is lossless here, so any of its nodes can be its root.
        wiring, roots = (
            self._linear_wiring(live),
            np.r_[np.flatnonzero(self.wiring.held_pu), : len(live)],
        )
        trees = self.trees(closed, live, roots)
        kva, beyond = lindistflow.carry(wiring, trees, drawn_kva)
        lossy = kva
        if self.loss_correction:
            lossy = lindistflow.with_losses(wiring, trees, drawn_kva, kva, self._drop_per_kva)
        drop = (self._drop_per_kva * lossy[wiring.beside]).sum(axis=1).real.copy()
        squared, ratio = choose_taps(wiring, trees, gang_turns(wiring, trees), drop, *band)
        loading = np.maximum(np.abs(kva.real), np.abs(kva.imag))
        missing, broken = beyond * (trees.parent == DEAD), self._broken(squared, loading, band)
        to_neutral_pu = np.sqrt(squared.clip(min=0))
        by_node = squared, to_neutral_pu, np.ones(len(live)), np.zeros_like(missing), missing
        return Flow(True, trees, kva, loading, drop, ratio, *by_node, *broken)

    def _linear_wiring(self, live: np.ndarray) -> Wiring:
        """An open delta is ganged, but it has no tap to set while only its common phase is live."""
        wiring = self.wiring
        for gang, common_phase, _ in self._open_deltas:
            own = wiring.gangs[gang]
            if np.flatnonzero((own != DEAD) & live[wiring.ends[own, 0]]).tolist() == [common_phase]:
                ratios = wiring.ratios.copy()
                ratios[own[common_phase]] = np.clip(1.0, *ratios[own[common_phase]])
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
        """Solve the AC flow. Of what `drawn_kva` counts as given, `bank_kvar` follows V²."""
        state = np.asarray(closed, dtype=bool).tobytes(), live.tobytes()
        trees, short, partner = self._circuit(*state)
        bank_kvar = np.zeros(len(live)) if bank_kvar is None else bank_kvar
        found = ac.sweep(self.wiring, trees, short, drawn_kva + 1j * bank_kvar, bank_kvar, band)
        volts, is_dead = found.volts, trees.root == DEAD
        before, after = self.wiring.ends.T
        to_neutral_pu = np.abs(volts)
        loading = np.maximum(
            np.abs(found.entering) * to_neutral_pu[before].clip(min=1),
            np.abs(found.leaving) * to_neutral_pu[after].clip(min=1),
        )
        carries = np.zeros(len(loading) + 1, dtype=bool)
        carries[trees.feed] = True
        squared = three_wire.judged_squared(volts, partner)
        drop = (found.gain**2 * squared[before] - squared[after]) * carries[:-1]
        squared[is_dead] = to_neutral_pu[is_dead] = np.nan
        missing = np.where(is_dead, drawn_kva, volts * found.beyond.conj()) * (trees.parent == DEAD)
        by_conductor = volts[before] * found.entering.conj(), loading, drop, found.ratio
        bank_output = np.abs(found.across) ** 2
        by_node = squared, to_neutral_pu, bank_output, volts * found.charging.conj(), missing
        broken = self._broken(squared, loading, band)
        return Flow(found.solved, trees, *by_conductor, *by_node, *broken)

    def _grown(self, closed: bytes, live: bytes) -> tuple[Trees, Condensed, np.ndarray]:
        trees = self.trees(*(np.frombuffer(flags, dtype=bool).copy() for flags in (closed, live)))
        partner = three_wire.partners(self._next_phase, trees.root != DEAD)
        short = condensed(self.wiring, trees, self.charging, self._open_deltas, partner)
        return trees, short, partner

    def taps(self, flow: Flow) -> dict[int, float]:
        """By conductor, each live ratio that can be chosen."""
        live = self._regulated[flow.trees.root[self.wiring.ends[self._regulated, 0]] != DEAD]
        return dict(zip(live.tolist(), flow.ratio[live].tolist(), strict=True))

    def trees(self, closed: Flags, live: np.ndarray, roots: np.ndarray | None = None) -> Trees:
        by_link = np.asarray(closed, dtype=bool)[self.topology.link_switches]
        roots = self.wiring.references if roots is None else roots
        return grow_trees(self.wiring, by_link, live, roots)

    def _broken(
        self, squared: np.ndarray, loading_kva: np.ndarray, band: Band
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return (
            np.flatnonzero(squared < band[0] ** 2 - _SLACK_SQUARED_PU),
            np.flatnonzero(squared > band[1] ** 2 + _SLACK_SQUARED_PU),
            np.flatnonzero(loading_kva > self.wiring.rating_kva + _SLACK_KVA),
        )
