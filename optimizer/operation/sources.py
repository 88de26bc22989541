"""Substations, generators, capacitors, PV and storage."""

import math

from feeders.model.network import Storage, Substation
from optimizer.network.state import Output
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, is_one, is_zero, total, weighted_sum

# A merit order in $ per kW or kvar, too small to outweigh a switch operation. PV and capacitors
# are free, and a battery is worth charging from spare sunshine alone.
_SUBSTATION, _GENERATOR, _INVERTER, _DISCHARGE, _CHARGE = 1e-4, 2e-4, 2e-4, 3e-4, -5e-5


def add_sources(model: ModelFrame, step: StepTerms) -> None:
    for substation in model.problem.network.substations:
        _substation(model, step, substation)
    _generators(model, step)
    _capacitors(model, step)
    _solar(model, step)
    for index, battery in enumerate(model.problem.network.storage):
        _storage(model, step, index, battery)
    if model.is_ac:
        _island_losses(model, step)
    _dead_sites_export_nothing(model, step)


def _substation(model: ModelFrame, step: StepTerms, substation: Substation) -> None:
    """It takes no active power back in total. One phase may: a delta load can push it there."""
    program, bus, most = model.program, substation.bus, model.largest_flow_kva
    phase_kw = []
    for phase, node in _phases(model, step, bus):
        live = step.live[node]
        kw = program.gated_either_way(most, live)
        accumulate(program.tie_break, kw, _SUBSTATION)
        kvar = _either_way(model, step, most, live, _SUBSTATION)
        _give(step, node, Output(substation.name, "substation", bus, phase, kw, kvar))
        phase_kw.append(kw)
    program.require(sum(phase_kw) >= 0)


def _generators(model: ModelFrame, step: StepTerms) -> None:
    for unit in model.problem.network.generators:
        for phase, node in _phases(model, step, unit.bus, unit.phases):
            kw = _priced(model, unit.kw_per_phase, step.period.evenness, _GENERATOR)
            kvar = _priced(model, unit.kvar_per_phase, step.period.evenness, _GENERATOR)
            _give(step, node, Output(unit.name, "generator", unit.bus, phase, kw, kvar))


def _capacitors(model: ModelFrame, step: StepTerms) -> None:
    """A relaxed step has no switches to keep a bank dead with, so there all are continuous."""
    program = model.program
    for bank in model.problem.network.capacitors:
        control = "continuous" if step.relaxed else bank.control
        phases = [(p, node) for p, node in _phases(model, step, bank.bus) if bank.kvar[p]]
        may_be_live = not all(is_zero(step.live[node]) for _, node in phases)
        on = program.binary() if control == "switched" and may_be_live else 1.0
        for phase, node in phases:
            if control == "continuous":
                kvar = program.gated(bank.kvar[phase], step.live[node])
            else:
                kvar = bank.kvar[phase] * program.all_of([on, step.live[node]])
            _give(step, node, Output(bank.name, "capacitor", bank.bus, phase, 0.0, kvar))


def _solar(model: ModelFrame, step: StepTerms) -> None:
    """PV may be curtailed. Grid-tied PV is off unless something else energises its bus."""
    network = model.problem.network
    for pv in network.solar:
        available_kw = min(pv.kva, pv.kw * step.weather.irradiance_w_m2 / 1000)
        share = 1 / len(network.phases_of(pv))
        spare_kvar = share * math.sqrt(pv.kva**2 - available_kw**2)
        for phase, node in _phases(model, step, pv.bus, pv.phases):
            on = step.live[node] if pv.kind == "grid-tied" else 1.0
            kw = model.program.gated(share * available_kw, on)
            kvar = _either_way(model, step, spare_kvar, on, _INVERTER)
            _give(step, node, Output(pv.name, "solar", pv.bus, phase, kw, kvar))


def _storage(model: ModelFrame, step: StepTerms, index: int, battery: Storage) -> None:
    program, most_kw = model.program, min(battery.kw, battery.kva) * step.period.evenness
    self_supplied = model.problem.topology.self_supplied_nodes
    charges, discharges, reactive = [], [], []
    for phase, node in _phases(model, step, battery.bus, battery.phases):
        on = 1.0 if node in self_supplied else step.live[node]
        charges.append(_priced(model, most_kw, on, _CHARGE))
        discharges.append(_priced(model, most_kw, on, _DISCHARGE))
        given, taken = (_priced(model, battery.kva, on, _INVERTER) for _ in range(2))
        reactive += [given, taken]
        kw = discharges[-1] - charges[-1]
        _give(step, node, Output(battery.name, "storage", battery.bus, phase, kw, given - taken))
    charge, discharge, kvar = total(charges), total(discharges), total(reactive)

    earlier = model.steps[-1].stored_kwh if model.steps else model.state.stored_kwh
    if is_zero(charge):
        step.stored_kwh.append(earlier[index])
        return
    charging = program.variable(1.0) if step.relaxed else program.binary()
    program.require_at_most(charge, charging, most_kw)
    program.require(discharge <= most_kw * (1 - charging))
    # The inverter's circle as the paper's octagon.
    program.require_at_most(kvar, battery.kva)
    program.require_at_most(total([charge, discharge, kvar]), battery.kva, math.sqrt(2))

    stored = program.variable(battery.max_charge * battery.kwh, battery.min_charge * battery.kwh)
    hours, efficiency = model.step_hours * step.period.steps, battery.efficiency
    gained = weighted_sum([(hours * efficiency, charge), (-hours / efficiency, discharge)])
    program.require(gained + earlier[index] == stored)
    step.stored_kwh.append(stored)


def _island_losses(model: ModelFrame, step: StepTerms) -> None:
    """They are none until the AC power flow has shown an island to be short of them."""
    topology = model.problem.topology
    for bus in topology.forming_buses:
        for _, node in _phases(model, step, bus):
            if node in topology.forming_nodes and not is_zero(step.live[node]):
                kw, kvar = (_priced(model, math.inf, 1.0, _DISCHARGE) for _ in range(2))
                step.losses[node] = kw, kvar
                step.inject(node, -1 * kw, -1 * kvar)


def _dead_sites_export_nothing(model: ModelFrame, step: StepTerms) -> None:
    for bus in model.problem.topology.self_supplied_buses:
        for _, node in _phases(model, step, bus):
            for export in (step.kw[node], step.kvar[node]):
                if is_zero(live := step.live[node]):
                    model.program.require(export == 0)
                elif not is_one(live):
                    model.program.require_within(export, model.largest_flow_kva * live)


def _phases(
    model: ModelFrame, step: StepTerms, bus: str, phases: tuple[int, ...] = ()
) -> list[tuple[int, int]]:
    """Return these phases of a bus, or else all its own, each with its node.

    There are none where the supply is assured, since no source is needed there.
    """
    phases = phases or model.problem.network.bus[bus].phases
    nodes = [model.problem.topology.node[bus, phase] for phase in phases]
    if step.assured and all(step.assured[node] for node in nodes):
        return []
    return list(zip(phases, nodes, strict=True))


def _priced(model: ModelFrame, most: float, on: Term, price: float) -> Term:
    amount = model.program.gated(most, on)
    accumulate(model.program.tie_break, amount, price)
    return amount


def _either_way(model: ModelFrame, step: StepTerms, most: float, on: Term, price: float) -> Term:
    """Reactive power given or taken. A far step saves the variable that pricing it would need."""
    if step.relaxed:
        return model.program.variable(most * on, -most * on)
    return _priced(model, most, on, price) - _priced(model, most, on, price)


def _give(step: StepTerms, node: int, output: Output) -> None:
    step.outputs.append(output)
    if not (is_zero(output.kw) and is_zero(output.kvar)):
        step.inject(node, output.kw, output.kvar)
