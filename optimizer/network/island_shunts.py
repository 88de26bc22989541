"""The rule that lets a generator's own zone stand as an island, whatever its shunts inject.

An undamaged zone with a grid-forming source is always energised, even with no load on. Its sources
must then absorb all the reactive power of its fixed capacitors and its line charging.

A *part* is a set of sections that locked or manual switches hold together. It is numbered by its
lowest section, so arrays by part are as long as arrays by section.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from feeders.model.network import Generator, Solar
from feeders.model.scenario import Scenario
from feeders.support.notes import listed, warning
from optimizer.network.intact import Intact
from optimizer.network.problem import Problem


def with_feasible_islands(intact: Intact) -> Scenario:
    """Return the scenario, changed with a note wherever an island could not absorb its own kvar.

    Fixed capacitors there become switched, and sources get the rating that line charging needs.
    """
    problem = intact.problem
    scenario = problem.scenario
    topology = problem.topology
    if not (topology.forming_nodes and problem.has_fixed_shunts):
        return scenario
    all_sections = np.ones(len(topology.section_zones), dtype=bool)
    stays_closed = (topology.is_locked | topology.is_manual) & ~topology.is_tie
    part_of_node = topology.joined(all_sections, stays_closed)[topology.node_sections]
    may_be_islanded = _may_be_islanded(intact, part_of_node)
    charging_kvar = _charging_kvar(problem, part_of_node) * may_be_islanded
    switched = _banks_to_switch(problem, part_of_node, charging_kvar, may_be_islanded)
    uprated = _uprated_sources(problem, part_of_node, charging_kvar)
    if not (switched or uprated):
        return scenario

    notes = []
    if switched:
        notes.append(
            "These fixed capacitors are taken as switched, because they may be left on an "
            f"island whose sources could not absorb their kvar: {listed(switched)}."
        )
    if uprated:
        notes.append(
            "These sources could not absorb the line charging of their own zones, so their "
            f"reactive ratings were raised that far: {listed(list(uprated))}."
        )
    network = replace(
        problem.network,
        capacitors=tuple(
            replace(bank, control="switched") if bank.name in switched else bank
            for bank in problem.network.capacitors
        ),
        generators=tuple(uprated.get(unit.name, unit) for unit in problem.network.generators),
        solar=tuple(uprated.get(unit.name, unit) for unit in problem.network.solar),
    )
    return replace(scenario, network=network, notes=(*scenario.notes, *map(warning, notes)))


def _may_be_islanded(intact: Intact, part_of_node: np.ndarray) -> np.ndarray:
    """Return, by part, whether it has a grid-forming source and may lose its substation.

    Damage cuts off what lies downstream of it. If the feeder has overvoltage with no load on, any
    zone may be cut off to keep the voltage down. So may any by a trip or a crew.
    """
    topology = intact.problem.topology
    unloaded_flows = intact.flows(0 * intact.warm, generators=False)
    has_overvoltage = all(len(flow.too_high) for flow in unloaded_flows)
    damaged = set(intact.problem.zone_of_job)
    may_be_cut_off = np.full(topology.zone_count, intact.problem.scenario.has_field_switching)
    for zone, parent in topology.parent_zone.items():
        may_be_cut_off[zone] = may_be_cut_off[parent] or parent in damaged or has_overvoltage
    never_fed = ~topology.fed([True] * topology.zone_count, topology.normal)
    is_forming = np.zeros(len(never_fed), dtype=bool)
    is_forming[part_of_node[topology.forming_nodes]] = True
    return is_forming & (may_be_cut_off[topology.section_zones] | never_fed)


def _charging_kvar(problem: Problem, part_of_node: np.ndarray) -> np.ndarray:
    """Return, by part, the kvar of line charging at the maximum voltage. LinDistFlow has none."""
    part_count = len(problem.topology.section_zones)
    if not problem.is_ac:
        return np.zeros(part_count)
    node_kvar = np.abs(problem.power_flow.charging @ problem.power_flow.wiring.phasor)
    return problem.voltage_limits[1] ** 2 * np.bincount(part_of_node, node_kvar, part_count)


def _banks_to_switch(
    problem: Problem,
    part_of_node: np.ndarray,
    charging_kvar: np.ndarray,
    may_be_islanded: np.ndarray,
) -> list[str]:
    """Return the names of the fixed banks on islands whose generators cannot absorb all kvar.

    PV does not count as absorbing, since at night it cannot supply the losses that a bank causes.
    """
    topology = problem.topology
    surplus_kvar = charging_kvar.copy()
    if problem.is_ac:  # in LinDistFlow a generator absorbs no kvar
        for generator in problem.network.generators:
            surplus_kvar[part_of_node[topology.nodes_of(generator)]] -= generator.kvar_per_phase
    max_squared_pu = problem.voltage_limits[1] ** 2
    parts_of_bank = {}
    for bank in problem.network.capacitors:
        if bank.control == "fixed":
            phases = [phase for phase in range(3) if bank.kvar[phase]]
            parts = part_of_node[[topology.node[bank.bus, phase] for phase in phases]]
            surplus_kvar[parts] += [max_squared_pu * bank.kvar[phase] for phase in phases]
            parts_of_bank[bank.name] = parts
    is_infeasible = may_be_islanded & (surplus_kvar > 0)
    return [name for name, parts in parts_of_bank.items() if is_infeasible[parts].any()]


def _uprated_sources(
    problem: Problem, part_of_node: np.ndarray, charging_kvar: np.ndarray
) -> dict[str, Any]:
    """Return, by name, the grid-forming sources uprated to absorb their part's line charging."""
    scenario = problem.scenario
    peak_sun = max(scenario.irradiance_w_m2) * (1 + scenario.noise.irradiance) / 1000
    units: list[Generator | Solar] = [*problem.network.generators]
    units += [pv for pv in problem.network.solar if pv.kind == "grid-forming"]

    def absorbed_kvar_per_phase(unit: Generator | Solar) -> float:
        if isinstance(unit, Generator):
            return unit.kvar_per_phase
        spare_kvar = math.sqrt(max(unit.kva**2 - (unit.kw * peak_sun) ** 2, 0.0))
        return spare_kvar / len(problem.network.phases_of(unit))

    surplus_kvar = charging_kvar.copy()
    for unit in units:
        surplus_kvar[part_of_node[problem.topology.nodes_of(unit)]] -= absorbed_kvar_per_phase(unit)
    uprated: dict[str, Any] = {}
    for unit in units:
        parts = part_of_node[problem.topology.nodes_of(unit)]
        if (extra_kvar := surplus_kvar[parts].max()) <= 0:
            continue
        surplus_kvar[parts] -= extra_kvar
        kvar_per_phase = math.ceil(absorbed_kvar_per_phase(unit) + extra_kvar)
        if isinstance(unit, Generator):
            uprated[unit.name] = replace(unit, kvar_per_phase=float(kvar_per_phase))
        else:
            kva = math.ceil(math.hypot(unit.kw * peak_sun, kvar_per_phase * len(parts)))
            uprated[unit.name] = replace(unit, kva=float(kva))
    return uprated
