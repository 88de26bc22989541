"""The flows when the substation alone serves load."""

from collections.abc import Sequence

import numpy as np

from optimizer.grid.power_flow import Flows
from optimizer.grid.problem import Problem
from optimizer.grid.state import Output


def substation_supply(
    problem: Problem, closed: Sequence[bool], healthy: Sequence[bool], load_factors: Sequence[float]
) -> tuple[list[Output], Flows]:
    """The flows when the substation serves these loads, with capacitors for their kvar."""
    topology, network = problem.topology, problem.network
    islands = topology.islands(healthy, closed)
    fed = topology.fed_by_substation(islands)
    drawn = problem.drawn_kva(load_factors)
    outputs = []
    for phase in network.bus[network.source_bus].phases:
        demand = sum(drawn[node] for (_, of), node in topology.node.items() if of == phase)
        banks = [
            bank
            for bank in network.capacitors
            if bank.kvar[phase] and fed[topology.section_of_node[topology.node[bank.bus, phase]]]
        ]
        rating = sum(bank.kvar[phase] for bank in banks)
        given = min(max(demand.imag, 0.0), rating)
        outputs += [
            Output(bank.name, "capacitor", bank.bus, phase, 0.0, bank.kvar[phase] * given / rating)
            for bank in banks
        ]
        kw, kvar = demand.real, demand.imag - given
        outputs.append(Output("substation", "substation", network.source_bus, phase, kw, kvar))
    for output in outputs:
        drawn[topology.node[output.bus, output.phase]] -= complex(output.kw, output.kvar)
    live = np.array([islands[section] is not None for section in topology.section_of_node])
    return outputs, problem.power_flow.flows(drawn, closed, live)
