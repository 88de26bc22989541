"""The substation alone serving load: its flows, and a safe step that needs no solver."""

from collections.abc import Sequence

import numpy as np

from feeders.network import Generator, Solar, Storage
from optimizer.grid.power_flow import Flows
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState, GridStep, Output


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


def safe_step(problem: Problem, state: GridState, ready: Sequence[int], trouble: str) -> GridStep:
    topology, power_flow = problem.topology, problem.power_flow
    healthy = [step <= state.step for step in ready]
    closed = _isolating(problem, healthy)
    reached = problem.loads_within(topology.fed_by_substation(topology.islands(healthy, closed)))
    weather, surge = state.expected_weather(problem, state.step), state.surge(problem)
    loads = problem.network.loads
    wanted = sorted(
        (index for index in range(len(loads)) if reached[index]),
        key=lambda index: (not state.steps_on[index], -loads[index].priority),
    )
    while True:
        served = np.isin(range(len(loads)), wanted)
        factors = served * np.array(surge) * weather.demand_factor
        outputs, flows = substation_supply(problem, closed, healthy, factors.tolist())
        voltages = power_flow.voltages(flows, *problem.voltage_limits)
        if not wanted or (voltages.within_limits and not power_flow.overloaded(flows)):
            break
        wanted = wanted[: int(0.95 * len(wanted))]
    return GridStep(
        step=state.step,
        weather=weather,
        closed=closed,
        served=tuple(served.tolist()),
        outputs=(*outputs, *_idle_sources(problem)),
        stored_kwh=state.stored_kwh,
        voltage_pu=voltages.per_unit,
        ratios=voltages.ratios,
        trouble=f"{trouble}; damage is isolated and only the substation serves load",
    )


def _idle_sources(problem: Problem) -> list[Output]:
    network = problem.network
    kinds: dict[str, Sequence[Generator | Solar | Storage]] = {
        "generator": network.generators,
        "solar": network.solar,
        "storage": network.storage,
    }
    return [
        Output(unit.name, kind, unit.bus, phase, 0.0, 0.0)
        for kind, units in kinds.items()
        for unit in units
        for phase in network.bus[unit.bus].phases
    ]


def _isolating(problem: Problem, healthy: Sequence[bool]) -> tuple[bool, ...]:
    """The normal state, but open between a damaged zone and a healthy one."""
    zone = problem.topology.zone_of_bus
    return tuple(
        switch.normally_closed and healthy[zone[switch.from_bus]] == healthy[zone[switch.to_bus]]
        for switch in problem.network.switches
    )
