"""The published network: a variable for every phase of every bus and line.

It is the reference for the zone network, so it works out its own LinDistFlow coefficients.
Docstrings name the paper's equations by their labels, in brackets.
"""

import cmath
import math
from collections import Counter
from typing import NamedTuple

from feeders.model.network import Branch
from feeders.support.errors import InputError
from optimizer.network.wiring import is_gang
from optimizer.operation.step import ModelFrame, StepNetwork, StepTerms
from optimizer.operation.switching import add_switches
from optimizer.solvers.program import Term, is_one, is_zero, weighted_sum

# A ganged regulator's range of squared ratios is cut into 2 to this power of taps.
_TAP_BITS = 6


class Wire(NamedTuple):
    """One phase of a branch, between two nodes. `closed` is 1 unless the branch is a switch."""

    branch: Branch
    phase: int
    from_node: int
    to_node: int
    closed: Term


class BusNetwork(StepNetwork):
    """One exact step as the paper writes it, with every voltage and flow from the start."""

    def __init__(self, model: ModelFrame, step: StepTerms) -> None:
        if model.problem.power_flow.loss_correction:
            raise InputError(
                "network bus: the published model is lossless and cannot carry loss_correction. "
                "Use the zone network, or set loss_correction = false under [limits]."
            )
        super().__init__(model, step)
        self.network = model.problem.network
        add_switches(model, step, self.islands)
        # What no source could reach in this step is dead, and needs no variables.
        self.nodes = {
            node: place
            for place, node in self.topology.node.items()
            if self.islands[self.topology.section_of_node[node]] is not None
        }
        self.forming_nodes = set(self.topology.forming_nodes)
        for substation in self.network.substations:
            self.forming_nodes.update(self.topology.nodes_at(substation.bus))
        step.live = [self._live_term(node) for node in self.topology.node.values()]
        wires = self._wires()
        self.wires = [w for w in wires if w.from_node in self.nodes and w.to_node in self.nodes]
        self._join_across_closed_branches(wires)
        self._add_virtual_network()

    def balance(self) -> None:
        """Add the flows, the power balances and the voltages of LinDistFlow."""
        self.flows = {(w.branch.name, w.phase): self._flow_terms(w) for w in self.wires}
        for part, injections in enumerate((self.step.kw, self.step.kvar)):
            flows = [self.flows[wire.branch.name, wire.phase][part] for wire in self.wires]
            self._balance_nodes(injections, flows)
        self.squared = {node: self._voltage_term(node) for node in self.nodes}
        self._hold_substation_voltages()
        self._tap_bits: dict[str, list[Term]] = {}
        for wire in self.wires:
            if wire.branch.min_ratio == wire.branch.max_ratio == 1:
                self._add_voltage_drop(wire)
            elif is_gang(wire.branch):
                self._add_ganged_regulator(wire)
            else:
                self._add_regulator(wire)

    def _wires(self) -> list[Wire]:
        node = self.topology.node
        state = dict(zip(self.network.switch_index, self.step.closed, strict=True))
        return [
            Wire(branch, phase, node[branch.from_bus, phase], node[branch.to_bus, phase], closed)
            for branch in self.network.branches
            if not is_zero(closed := state.get(branch.name, 1.0))
            for phase in branch.phases
        ]

    def _live_term(self, node: int) -> Term:
        """Return whether a node is live: never if damaged [xx=0], and else always at a source."""
        if node not in self.nodes:
            return 0.0
        bus, _ = self.nodes[node]
        undamaged = self.step.undamaged[self.topology.zone_of_bus[bus]]
        if node in self.forming_nodes:
            return undamaged
        live = self.program.binary()
        if not is_one(undamaged):
            self.program.require(live <= undamaged)
        return live

    def _join_across_closed_branches(self, wires: list[Wire]) -> None:
        """Make both ends of a closed branch live or dead together.

        The paper leaves this to zero voltage, which does not force it.
        """
        for wire in wires:
            self._require_zero_if(
                self.step.live[wire.from_node] - self.step.live[wire.to_node], wire.closed
            )

    def _add_virtual_network(self) -> None:
        """Make each live node draw one unit from a source [virtual_flow, vs_limit, vf_limit]."""
        most = Counter(phase for _, phase in self.nodes.values())
        injections = {
            node: self.program.variable(most[phase] * (node in self.forming_nodes))
            - self.step.live[node]
            for node, (_, phase) in self.nodes.items()
        }
        flows = [self.program.gated_either_way(most[w.phase], w.closed) for w in self.wires]
        self._balance_nodes(injections, flows)

    def _flow_terms(self, wire: Wire) -> tuple[Term, Term]:
        """Return the kW and kvar of a wire, each within its rating [PL limits, QL limits]."""
        most = min(wire.branch.rating_kva, self.model.largest_flow_kva)
        kw = self.program.gated_either_way(most, wire.closed)
        kvar = self.program.gated_either_way(most, wire.closed)
        return kw, kvar

    def _balance_nodes(self, injections: dict[int, Term], flows: list[Term]) -> None:
        """Balance each node's injection with its wires' flows [power balance, reactive balance]."""
        arrivals = [(node, 1.0, injections.get(node, 0.0)) for node in self.nodes]
        for wire, flow in zip(self.wires, flows, strict=True):
            arrivals += [(wire.from_node, -1.0, flow), (wire.to_node, 1.0, flow)]
        self.program.require_balance(arrivals)

    def _voltage_term(self, node: int) -> Term:
        """Return a node's squared voltage, within the limits [V limits].

        A dead node floats within the limits, where the paper holds it at zero. Zero would
        contradict the drop that a live phase induces in a dead one, and need a larger big M.
        """
        low, high = self.model.problem.voltage_limits
        return self.program.variable(high**2, low**2)

    def _hold_substation_voltages(self) -> None:
        for substation in self.network.substations:
            for node in self.topology.nodes_at(substation.bus):
                if node in self.nodes:
                    self.program.require(self.squared[node] == substation.voltage_pu**2)

    def _add_voltage_drop(self, wire: Wire) -> None:
        """Relate the voltages at a wire's ends, unless it is open [voltage1, voltage2]."""
        low, high = self.model.problem.voltage_limits
        mismatch = self.squared[wire.to_node] + self._drop(wire) - self.squared[wire.from_node]
        self._require_zero_if(mismatch, wire.closed, high**2 - low**2)

    def _add_regulator(self, wire: Wire) -> None:
        """Allow any ratio in a wire's tap range. A transformer's range is one ratio."""
        low, high = self.model.problem.voltage_limits
        least = wire.branch.min_ratio**2
        most = wire.branch.max_ratio**2
        before = self.squared[wire.from_node]
        after = self.squared[wire.to_node] + self._drop(wire)
        # Dead ends can float at one level wherever the range includes 1.
        slack: Term = 0.0
        if not least <= 1 <= most:
            big_m = max(least * high**2 - low**2, high**2 - most * low**2)
            slack = big_m and big_m * (1 - self.step.live[wire.from_node])
        self.program.require(after >= least * before - slack)
        self.program.require(after <= most * before + slack)

    def _add_ganged_regulator(self, wire: Wire) -> None:
        """Give all phases one tap. It is written in binary, which makes tap × voltage linear."""
        program = self.program
        branch = wire.branch
        if branch.name not in self._tap_bits:
            self._tap_bits[branch.name] = [program.binary() for _ in range(_TAP_BITS)]
        tap_size = (branch.max_ratio**2 - branch.min_ratio**2) / (2**_TAP_BITS - 1)
        before = self.squared[wire.from_node]
        highest = self.model.problem.voltage_limits[1] ** 2
        terms = [(branch.min_ratio**2, before)]
        for power, bit in enumerate(self._tap_bits[branch.name]):
            product = program.gated(highest, bit)
            program.require_at_most(product, before)
            program.require_at_least(product, before - highest * (1 - bit))
            terms.append((tap_size * 2**power, product))
        mismatch = self.squared[wire.to_node] + self._drop(wire) - weighted_sum(terms)
        self._require_zero_if(mismatch, self.step.live[wire.from_node])

    def _drop(self, wire: Wire) -> Term:
        """Return the fall in squared voltage along a wire, from the flows on all its phases."""
        branch = wire.branch
        if not branch.r_ohm:
            return 0.0
        row = branch.phases.index(wire.phase)
        scale = 2 / (1000 * self.network.bus[branch.to_bus].base_kv ** 2)
        terms = []
        for phase, r, x in zip(branch.phases, branch.r_ohm[row], branch.x_ohm[row], strict=True):
            z = complex(r, x) * cmath.rect(scale, 2 * math.pi * (wire.phase - phase) / 3)
            kw, kvar = self.flows.get((branch.name, phase), (0.0, 0.0))
            terms += [(z.real, kw), (z.imag, kvar)]
        return weighted_sum(term for term in terms if term[0])

    def _require_zero_if(self, quantity: Term, condition: Term, big_m: float = 1.0) -> None:
        if is_one(condition):
            self.program.require(quantity == 0)
        else:
            self.program.require_within(quantity, big_m * (1 - condition))
