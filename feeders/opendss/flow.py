"""The AC power flow of an imported network, at given taps, to hold against OpenDSS's own.

It works in per unit, on 1 MVA a phase. The unknowns are the voltage of each node and the current
in each conductor, so switches and ideal ratios need no made-up impedance.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from feeders.model.network import Branch, Network
from feeders.model.phases import PHASORS
from feeders.model.zones import Forest, Node
from feeders.opendss.matrices import charging, impedance

_BASE_KVA = 1000.0
_MOST_ITERATIONS = 200
_SETTLED_PU = 1e-7

Ratios = Mapping[tuple[str, str, int], float]
"""A regulator's ratio by its `from_bus`, its `to_bus` and the phase."""


@dataclass(frozen=True)
class Flow:
    volts_pu: dict[Node, complex]
    loading: dict[str, float]
    """By closed branch, its greatest current as a share of its rating."""


@dataclass(frozen=True, eq=False)
class _Wiring:
    """A closed branch, with the positions of its voltages and currents among the unknowns."""

    branch: Branch
    near: list[int]
    far: list[int]
    currents: list[int]
    ratio: np.ndarray
    """Turns the voltages at `from_bus` into those before the impedance."""
    z_pu: np.ndarray
    end_admittance_pu: np.ndarray


@np.errstate(all="ignore")  # A voltage that collapses overflows, and then never settles.
def solve(network: Network, ratios: Ratios, generated_kva: Mapping[Node, complex]) -> Flow | None:
    """Solve the normal state with every load and capacitor on. Return None if it does not settle.

    Any kind of branch may be open here. `generated_kva` is what local sources give.
    """
    index = {node: position for position, node in enumerate(_supplied_nodes(network))}
    wirings = _wirings(network, ratios, index)
    size = len(index) + sum(len(wiring.currents) for wiring in wirings)
    held = {
        index[substation.bus, phase]: substation.voltage_pu * PHASORS[phase]
        for substation in network.substations
        for phase in network.bus[substation.bus].phases
    }
    across = _across_devices(network, index)
    banks = across @ sparse.diags(1j * _bank_kvar(network, index) / _BASE_KVA) @ across
    try:
        factors = splu(_equations(wirings, banks.tocoo(), held, size))
    except RuntimeError:  # The matrix is singular.
        return None
    drawn_pu = _drawn_pu(network, generated_kva, index)
    known = np.zeros(size, dtype=complex)
    known[list(held)] = list(held.values())
    unknowns = factors.solve(known)
    nodes = slice(len(index))
    for _ in range(_MOST_ITERATIONS):
        known[nodes] = -(across @ np.conj(drawn_pu / (across @ unknowns[nodes])))
        known[list(held)] = list(held.values())
        before, unknowns = unknowns, factors.solve(known)
        if abs(unknowns - before)[nodes].max() < _SETTLED_PU:
            volts_pu = dict(zip(index, unknowns[nodes].tolist(), strict=True))
            return Flow(volts_pu, {w.branch.name: _loading(w, unknowns) for w in wirings})
    return None


def _supplied_nodes(network: Network) -> list[Node]:
    substations = network.substations
    forest = Forest({(s.bus, p): s.name for s in substations for p in network.bus[s.bus].phases})
    for branch in network.branches:
        if branch.normally_closed:
            for phase in branch.phases:
                forest.join(branch, phase)
    nodes = ((bus.name, phase) for bus in network.buses for phase in bus.phases)
    return [node for node in nodes if forest.substation(*node) is not None]


def _wirings(network: Network, ratios: Ratios, index: dict[Node, int]) -> list[_Wiring]:
    wirings = []
    next_current = len(index)
    for branch in network.branches:
        phases = [phase for phase in branch.phases if (branch.to_bus, phase) in index]
        if not branch.normally_closed or not phases:
            continue
        z_ohm, b_us = impedance(branch), charging(branch)
        if len(phases) < len(branch.phases):
            rows = [branch.phases.index(phase) for phase in phases]
            z_ohm, b_us = z_ohm[np.ix_(rows, rows)], b_us[np.ix_(rows, rows)]
        base_ohm = network.bus[branch.to_bus].base_kv ** 2
        wirings.append(
            _Wiring(
                branch,
                near=[index[branch.from_bus, phase] for phase in phases],
                far=[index[branch.to_bus, phase] for phase in phases],
                currents=list(range(next_current, next_current + len(phases))),
                ratio=_ratio_matrix(branch, phases, ratios),
                z_pu=z_ohm / base_ohm,
                end_admittance_pu=b_us * (0.5e-6j * base_ohm),
            )
        )
        next_current += len(phases)
    return wirings


def _ratio_matrix(branch: Branch, phases: list[int], ratios: Ratios) -> np.ndarray:
    wanted = [ratios.get((branch.from_bus, branch.to_bus, phase), 1.0) for phase in phases]
    chosen = np.array([min(max(ratio, branch.min_ratio), branch.max_ratio) for ratio in wanted])
    matrix = np.diag(chosen)
    if branch.common_phase in phases:
        matrix[:, phases.index(branch.common_phase)] += 1 - chosen
    return matrix


def _across_devices(network: Network, index: dict[Node, int]) -> sparse.csr_matrix:
    """Return the matrix that turns voltages to ground into those that devices see.

    At a three-wire bus they see no shift of the neutral, and return no current by the ground.
    """
    substations = {substation.bus for substation in network.substations}
    pairs: list[tuple[int, int]] = []
    for bus in network.buses:
        nodes = [index[bus.name, phase] for phase in bus.phases if (bus.name, phase) in index]
        if bus.three_wire and len(nodes) == 3 and bus.name not in substations:
            pairs += product(nodes, nodes)
    rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    size = len(index)
    mean = sparse.csr_matrix((np.full(len(pairs), 1 / 3), (rows, columns)), shape=(size, size))
    return sparse.identity(size, format="csr") - mean


def _bank_kvar(network: Network, index: dict[Node, int]) -> np.ndarray:
    kvar = np.zeros(len(index))
    for bank in network.capacitors:
        for phase in range(3):
            if (node := index.get((bank.bus, phase))) is not None:
                kvar[node] += bank.kvar[phase]
    return kvar


def _equations(
    wirings: list[_Wiring], banks: sparse.coo_matrix, held: dict[int, complex], size: int
) -> sparse.csc_matrix:
    """A node's row sums the currents that leave it. A conductor's row is its voltage drop."""
    rows: list[int] = banks.row.tolist()
    columns: list[int] = banks.col.tolist()
    entries: list[complex] = banks.data.tolist()

    def add(at_rows: list[int], at_columns: list[int], block: np.ndarray) -> None:
        rows.extend(row for row in at_rows for _ in at_columns)
        columns.extend(at_columns * len(at_rows))
        entries.extend(block.ravel().tolist())

    for wiring in wirings:
        minus_one = -np.eye(len(wiring.currents))
        add(wiring.currents, wiring.near, wiring.ratio)
        add(wiring.currents, wiring.far, minus_one)
        add(wiring.currents, wiring.currents, -wiring.z_pu)
        add(wiring.near, wiring.currents, wiring.ratio.T)
        add(wiring.far, wiring.currents, minus_one)
        if wiring.branch.b_us:
            add(wiring.near, wiring.near, wiring.end_admittance_pu)
            add(wiring.far, wiring.far, wiring.end_admittance_pu)
    matrix = sparse.csr_matrix((entries, (rows, columns)), shape=(size, size), dtype=complex)
    # A substation's row states its voltage instead.
    is_held = np.zeros(size)
    is_held[list(held)] = 1
    return (sparse.diags(1 - is_held) @ matrix + sparse.diags(is_held)).tocsc()


def _drawn_pu(
    network: Network, generated_kva: Mapping[Node, complex], index: dict[Node, int]
) -> np.ndarray:
    kva = np.array([-generated_kva.get(node, 0j) for node in index])
    for load in network.loads:
        for phase in range(3):
            if (node := index.get((load.bus, phase))) is not None:
                kva[node] += complex(load.kw[phase], load.kvar[phase])
    return kva / _BASE_KVA


def _loading(wiring: _Wiring, unknowns: np.ndarray) -> float:
    through = unknowns[wiring.currents]
    entering = wiring.ratio.T @ through + wiring.end_admittance_pu @ unknowns[wiring.near]
    leaving = through - wiring.end_admittance_pu @ unknowns[wiring.far]
    current_pu = max(map(abs, [*entering.tolist(), *leaving.tolist()]))
    return current_pu * _BASE_KVA / wiring.branch.rating_kva
