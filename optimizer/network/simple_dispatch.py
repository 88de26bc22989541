"""Dispatches of what the substations feed that need no solver."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from optimizer.network.balance import Circuit
from optimizer.network.problem import Problem
from optimizer.network.state import Output
from optimizer.network.wiring import DEAD


def idle_outputs(problem: Problem) -> list[Output]:
    """Return an output of zero for each phase of each source."""
    network = problem.network
    kinds: dict[str, Sequence] = {
        "substation": network.substations,
        "generator": network.generators,
        "capacitor": network.capacitors,
        "solar": network.solar,
        "storage": network.storage,
    }

    def phases(kind: str, unit: Any) -> Sequence[int]:
        if kind == "substation":
            return network.bus[unit.bus].phases
        if kind == "capacitor":
            return [phase for phase in network.bus[unit.bus].phases if unit.kvar[phase]]
        return network.phases_of(unit)

    return [
        Output(unit.name, kind, unit.bus, phase, 0.0, 0.0)
        for kind, units in kinds.items()
        for unit in units
        for phase in phases(kind, unit)
    ]


def plain_dispatches(
    circuit: Circuit,
    demand_kva: np.ndarray,
    outputs: Sequence[Output],
    generators: bool = True,
    with_idle: bool = False,
) -> Iterator[list[Output]]:
    """PV and capacitors for the loads; then without PV; all capacitors; none; generators too.

    Islands are left as they are. Fixed banks are on in every one, whatever it says of them.
    """
    banks = circuit.problem.banks
    power_flow, sources = circuit.problem.power_flow, circuit.problem.sources
    root = power_flow.trees(circuit.closed, circuit.live).root
    fed = (root != DEAD) & (power_flow.wiring.held_pu[root] > 0)
    roots, fed_kva = root[fed], demand_kva[fed]
    kw, kvar = (np.bincount(roots, part, len(root)) for part in (fed_kva.real, fed_kva.imag))
    load_kva = kw + 1j * kvar

    def rating(output: Output) -> complex:
        if output.kind == "capacitor":
            return 1j * sources[output.source].kvar[output.phase]
        if output.kind == "generator":
            return complex(
                sources[output.source].kw_per_phase, sources[output.source].kvar_per_phase
            )
        if output.kind == "solar":
            pv = sources[output.source]
            phases = circuit.problem.network.phases_of(pv)
            return complex(min(pv.kva, pv.kw * circuit.sun) / len(phases))
        return 0j

    rated: dict[tuple[int, str], complex] = defaultdict(complex)
    bank_phases: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for output in outputs:
        node = circuit.node(output)
        if output.kind != "capacitor" or output.source not in banks:
            rated[root[node], output.kind] += rating(output)
        elif fed[node]:
            bank_phases[output.source].append((root[node], rating(output).imag))
    # Banks go first, and continuous capacitors share the kvar that they leave.
    banks_on = set()
    for name in sorted(bank_phases, key=lambda name: banks[name].control != "fixed"):
        trees, bank_kvar = map(np.array, zip(*bank_phases[name], strict=True))
        if banks[name].control == "fixed" or load_kva[trees].imag.sum() > bank_kvar.sum() / 2:
            banks_on.add(name)
            load_kva[trees] -= 1j * bank_kvar

    def given(output: Output, matched: Sequence[str], full: str) -> Output:
        """Sources of each `matched` kind share their tree's load, as far as they can."""
        if not fed[node := circuit.node(output)]:
            return output
        kva = rating(output) * (output.kind in (*matched, full))
        if output.kind in matched and output.source in bank_phases:
            kva *= output.source in banks_on
        elif output.kind in matched:
            load, most = load_kva[root[node]], rated[root[node], output.kind]
            kva = complex(
                kva.real * _share(load.real, most.real), kva.imag * _share(load.imag, most.imag)
            )
        return output._replace(kw=kva.real, kvar=kva.imag)

    network = circuit.problem.network
    has_switched_banks = any(bank.control == "switched" for bank in banks.values())
    choices = [(["solar", "capacitor"], "")] * bool(network.solar and circuit.sun)
    choices += [(["capacitor"], "")]
    choices += [([], "capacitor")] * bool(network.capacitors)
    choices += [([], "")] * bool((with_idle and network.capacitors) or has_switched_banks)
    choices += [(["generator"], "capacitor")] * bool(generators and network.generators)
    for matched, full in choices:
        yield [given(output, matched, full) for output in outputs]


def _share(wanted: float, most: float) -> float:
    return float(min(max(wanted, 0.0) / most, 1.0)) if most else 0.0
