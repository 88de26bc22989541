"""Rule-based dispatches of the sources that the substations feed, which need no solver."""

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
    sources: list[tuple[Any, str, Sequence[int]]] = [
        *((unit, "substation", network.bus[unit.bus].phases) for unit in network.substations),
        *((unit, "generator", network.phases_of(unit)) for unit in network.generators),
        *(
            (bank, "capacitor", [p for p in network.bus[bank.bus].phases if bank.kvar[p]])
            for bank in network.capacitors
        ),
        *((unit, "solar", network.phases_of(unit)) for unit in network.solar),
        *((unit, "storage", network.phases_of(unit)) for unit in network.storage),
    ]
    return [
        Output(unit.name, kind, unit.bus, phase, 0.0, 0.0)
        for unit, kind, phases in sources
        for phase in phases
    ]


def rule_based_dispatches(
    circuit: Circuit,
    demand_kva: np.ndarray,
    outputs: Sequence[Output],
    generators: bool = True,
    with_idle: bool = False,
) -> Iterator[list[Output]]:
    """Yield rule-based dispatches for a demand by node, in the order in which to try them.

    1. PV and capacitors follow the load.
    2. Capacitors alone follow the load.
    3. All capacitors are fully on.
    4. All capacitors are off, if there are switched banks or `with_idle` asks for it.
    5. Generators follow the load and all capacitors are on, unless `generators` is false.

    Sources on islands keep their `outputs`. Fixed banks are on in every dispatch, whatever it says
    of them. What the substations give is left to `Circuit.balanced`.
    """
    network = circuit.problem.network
    has_switched_banks = any(bank.control == "switched" for bank in network.capacitors)
    rules = _DispatchRules(circuit, demand_kva, outputs)
    if network.solar and circuit.sun:
        yield rules.dispatch(following=("solar", "capacitor"))
    yield rules.dispatch(following=("capacitor",))
    if network.capacitors:
        yield rules.dispatch(fully_on=("capacitor",))
    if has_switched_banks or (with_idle and network.capacitors):
        yield rules.dispatch()
    if generators and network.generators:
        yield rules.dispatch(following=("generator",), fully_on=("capacitor",))


class _DispatchRules:
    """The load and the sources of each tree, which is all that one phase of a substation feeds."""

    def __init__(self, circuit: Circuit, demand_kva: np.ndarray, outputs: Sequence[Output]) -> None:
        power_flow = circuit.problem.power_flow
        self.circuit = circuit
        self.outputs = outputs
        self.root = power_flow.trees(circuit.closed, circuit.live).root
        self.is_fed = (self.root != DEAD) & (power_flow.wiring.held_pu[self.root] > 0)
        self.load_kva = np.zeros(len(self.root), dtype=complex)
        """By root: the load of its tree, less what the banks that are on give."""
        np.add.at(self.load_kva, self.root[self.is_fed], demand_kva[self.is_fed])
        self.capacity_kva: dict[tuple[int, str], complex] = defaultdict(complex)
        """By root and kind of source: the sum of the ratings of those that can vary."""
        bank_phases: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for output in outputs:
            node = circuit.node(output)
            if not circuit.is_bank(output):
                self.capacity_kva[self.root[node], output.kind] += self._rating_kva(output)
            elif self.is_fed[node]:
                bank_phases[output.source].append((self.root[node], self._rating_kva(output).imag))
        self.banks_on = self._switch_banks_on(bank_phases)

    def dispatch(self, following: Sequence[str] = (), fully_on: Sequence[str] = ()) -> list[Output]:
        """Return outputs in which some kinds of source follow the load, and some are fully on."""
        outputs = []
        for output in self.outputs:
            if not self.is_fed[self.circuit.node(output)]:
                outputs.append(output)
                continue
            kva = 0j
            if output.kind in following:
                kva = self._following_kva(output)
            elif output.kind in fully_on:
                kva = self._rating_kva(output)
            outputs.append(output._replace(kw=kva.real, kvar=kva.imag))
        return outputs

    def _switch_banks_on(self, bank_phases: dict[str, list[tuple[int, float]]]) -> set[str]:
        """Return the fixed banks, and each switched one for which half its kvar is still wanted."""
        banks = self.circuit.problem.banks
        banks_on = set()
        for name in sorted(bank_phases, key=lambda name: banks[name].control != "fixed"):
            roots, kvar = map(np.array, zip(*bank_phases[name], strict=True))
            if banks[name].control == "fixed" or self.load_kva[roots].imag.sum() > kvar.sum() / 2:
                banks_on.add(name)
                self.load_kva[roots] -= 1j * kvar
        return banks_on

    def _following_kva(self, output: Output) -> complex:
        """Return a source's part of its tree's load, which those of its kind share by rating."""
        rating = self._rating_kva(output)
        if self.circuit.is_bank(output):
            return rating if output.source in self.banks_on else 0j
        root = self.root[self.circuit.node(output)]
        load = self.load_kva[root]
        capacity = self.capacity_kva[root, output.kind]
        return complex(
            rating.real * _share(load.real, capacity.real),
            rating.imag * _share(load.imag, capacity.imag),
        )

    def _rating_kva(self, output: Output) -> complex:
        """Return the most that these rules ask of one phase of a source."""
        problem = self.circuit.problem
        if output.kind == "capacitor":
            return 1j * problem.sources[output.source].kvar[output.phase]
        if output.kind == "generator":
            unit = problem.sources[output.source]
            return complex(unit.kw_per_phase, unit.kvar_per_phase)
        if output.kind == "solar":
            pv = problem.sources[output.source]
            available_kw = min(pv.kva, pv.kw * self.circuit.sun)
            return complex(available_kw / len(problem.network.phases_of(pv)))
        return 0j


def _share(wanted: float, capacity: float) -> float:
    return float(min(max(wanted, 0.0) / capacity, 1.0)) if capacity else 0.0
