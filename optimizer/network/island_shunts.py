"""Letting a generator's own zone stand as an island, whatever its banks and cables give.

A whole zone with a grid-forming source is always live, even with no load on.
Its sources must then absorb all the reactive power of its fixed banks and its line charging.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from feeders.model.network import Generator, Solar
from feeders.model.scenario import Scenario
from feeders.support.notes import warning
from feeders.support.wording import listed
from optimizer.network.intact import Intact
from optimizer.network.problem import Problem
from optimizer.network.topology import Topology


def with_islands_that_hold(intact: Intact) -> Scenario:
    """Return the scenario, changed with a note where a zone could not stand as an island."""
    problem, scenario = intact.problem, intact.problem.scenario
    if not (problem.topology.forming_nodes and problem.has_fixed_shunts):
        return scenario
    topology, network = problem.topology, problem.network
    part = _inseparable_parts(topology)
    at_risk = _may_be_islanded(intact, part)
    squared_pu = problem.voltage_limits[1] ** 2
    charging_kvar = squared_pu * _charging_kvar(problem, part) * at_risk

    # PV does not count here, since at night it cannot make up the losses that a bank causes.
    surplus_kvar = charging_kvar.copy()
    for generator in network.generators if problem.is_ac else ():
        surplus_kvar[part[topology.nodes_of(generator)]] -= generator.kvar_per_phase
    fixed = {}
    for bank in network.capacitors:
        if bank.control == "fixed":
            phases = [phase for phase in range(3) if bank.kvar[phase]]
            fixed[bank.name] = part[[topology.node[bank.bus, phase] for phase in phases]]
            surplus_kvar[fixed[bank.name]] += [squared_pu * bank.kvar[p] for p in phases]
    opened = [name for name, own in fixed.items() if (at_risk[own] & (surplus_kvar[own] > 0)).any()]
    raised = _raised_sources(problem, part, charging_kvar)
    if not (opened or raised):
        return scenario

    notes = []
    if opened:
        notes.append(
            "These fixed capacitors are taken as switched, because they may be left on an "
            f"island whose sources could not absorb their kvar: {listed(opened)}."
        )
    if raised:
        notes.append(
            "These sources could not absorb the line charging of their own zones, so their "
            f"reactive ratings were raised that far: {listed(list(raised))}."
        )
    network = replace(
        network,
        capacitors=tuple(
            replace(bank, control="switched") if bank.name in opened else bank
            for bank in network.capacitors
        ),
        generators=tuple(raised.get(unit.name, unit) for unit in network.generators),
        solar=tuple(raised.get(unit.name, unit) for unit in network.solar),
    )
    return replace(scenario, network=network, notes=(*scenario.notes, *map(warning, notes)))


def _inseparable_parts(topology: Topology) -> np.ndarray:
    """Return each node's *part*: the first of the sections that locked switches join it to."""
    everywhere = np.ones(len(topology.section_zones), dtype=bool)
    return topology.joined(everywhere, topology.is_locked & ~topology.is_tie)[
        topology.node_sections
    ]


def _may_be_islanded(intact: Intact, part: np.ndarray) -> np.ndarray:
    """Return, by part, whether it has a grid-forming source and may be cut off.

    Damage cuts off what lies behind it. Any zone may be cut off to keep the voltage down, if the
    feeder breaks its maximum with no load on.
    """
    problem, topology = intact.problem, intact.problem.topology
    unloaded = intact.flows(0 * intact.warm, generators=False)
    rises_too_high = all(len(flow.too_high) for flow in unloaded)
    may_be_cut_off = np.zeros(topology.zone_count, dtype=bool)
    damaged = set(problem.zone_of_job)
    for zone, above in topology.parent_zone.items():
        may_be_cut_off[zone] = may_be_cut_off[above] or above in damaged or rises_too_high
    never_fed = ~topology.fed([True] * topology.zone_count, topology.normal)
    is_forming = np.zeros(len(never_fed), dtype=bool)
    is_forming[part[topology.forming_nodes]] = True
    return is_forming & (may_be_cut_off[topology.section_zones] | never_fed)


def _charging_kvar(problem: Problem, part: np.ndarray) -> np.ndarray:
    """Return, by part, what line charging gives at 1 pu. The linear flow has none."""
    phasor, charging = problem.power_flow.wiring.phasor, problem.power_flow.charging
    by_node = np.abs(charging @ phasor) * problem.is_ac
    return np.bincount(part, by_node, len(problem.topology.section_zones))


def _raised_sources(
    problem: Problem, part: np.ndarray, charging_kvar: np.ndarray
) -> dict[str, Any]:
    """Return, by name, the grid-forming sources that need a larger rating, each with it."""
    scenario, network = problem.scenario, problem.network
    sun = max(scenario.irradiance_w_m2) * (1 + scenario.noise.irradiance) / 1000
    units: list[Generator | Solar] = [*network.generators]
    units += [pv for pv in network.solar if pv.kind == "grid-forming"]

    def absorbs_kvar(unit: Generator | Solar) -> float:
        if isinstance(unit, Generator):
            return unit.kvar_per_phase
        spare_kvar = math.sqrt(max(unit.kva**2 - (unit.kw * sun) ** 2, 0.0))
        return spare_kvar / len(network.phases_of(unit))

    short_kvar = charging_kvar.copy()
    for unit in units:
        short_kvar[part[problem.topology.nodes_of(unit)]] -= absorbs_kvar(unit)
    raised: dict[str, Any] = {}
    for unit in units:
        own = part[problem.topology.nodes_of(unit)]
        if (more_kvar := short_kvar[own].max()) <= 0:
            continue
        short_kvar[own] -= more_kvar
        kvar = math.ceil(absorbs_kvar(unit) + more_kvar)
        if isinstance(unit, Generator):
            raised[unit.name] = replace(unit, kvar_per_phase=float(kvar))
        else:
            kva = math.ceil(math.hypot(unit.kw * sun, kvar * len(own)))
            raised[unit.name] = replace(unit, kva=float(kva))
    return raised
