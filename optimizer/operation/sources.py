"""The source constraints: substations, generators, capacitors, PV and storage."""

import math

from feeders.model.network import Storage, Substation
from optimizer.network.state import Output
from optimizer.operation import tuning
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, is_one, is_zero, total, weighted_sum


def add_sources(model: ModelFrame, step: StepTerms) -> None:
    """Add the output of every source in one step, within its ratings and in merit order."""
    for substation in model.problem.network.substations:
        _add_substation(model, step, substation)
    _add_generators(model, step)
    _add_capacitors(model, step)
    _add_solar(model, step)
    for index, battery in enumerate(model.problem.network.storage):
        _add_battery(model, step, index, battery)
    if model.is_ac:
        _add_loss_reserves(model, step)
    _forbid_export_from_dead_sites(model, step)


def _add_substation(model: ModelFrame, step: StepTerms, substation: Substation) -> None:
    """Add a substation, which takes no active power back in total.

    One phase may take some, since a delta load can push it there.
    """
    phase_kw = []
    for phase, node in _phases(model, step, substation.bus):
        live = step.live[node]
        kw = model.program.gated_either_way(model.largest_flow_kva, live)
        accumulate(model.program.tie_break, kw, tuning.SUBSTATION_PRICE)
        kvar = _reactive(model, step, model.largest_flow_kva, live, tuning.SUBSTATION_PRICE)
        _give(step, node, Output(substation.name, "substation", substation.bus, phase, kw, kvar))
        phase_kw.append(kw)
    model.program.require(sum(phase_kw) >= 0)


def _add_generators(model: ModelFrame, step: StepTerms) -> None:
    for unit in model.problem.network.generators:
        for phase, node in _phases(model, step, unit.bus, unit.phases):
            kw = _priced(model, unit.kw_per_phase, step.period.load_factor, tuning.GENERATOR_PRICE)
            kvar = _priced(
                model, unit.kvar_per_phase, step.period.load_factor, tuning.GENERATOR_PRICE
            )
            _give(step, node, Output(unit.name, "generator", unit.bus, phase, kw, kvar))


def _add_capacitors(model: ModelFrame, step: StepTerms) -> None:
    """Add the banks. In a relaxed step all are continuous, as no switch could keep one dead."""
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


def _add_solar(model: ModelFrame, step: StepTerms) -> None:
    """Add PV, which may be curtailed. Grid-tied PV is off unless its bus is energised."""
    network = model.problem.network
    for pv in network.solar:
        available_kw = min(pv.kva, pv.kw * step.period.weather.irradiance_w_m2 / 1000)
        share = 1 / len(network.phases_of(pv))
        spare_kvar = share * math.sqrt(pv.kva**2 - available_kw**2)
        for phase, node in _phases(model, step, pv.bus, pv.phases):
            on = step.live[node] if pv.kind == "grid-tied" else 1.0
            kw = model.program.gated(share * available_kw, on)
            kvar = _reactive(model, step, spare_kvar, on, tuning.INVERTER_KVAR_PRICE)
            _give(step, node, Output(pv.name, "solar", pv.bus, phase, kw, kvar))


def _add_battery(model: ModelFrame, step: StepTerms, index: int, battery: Storage) -> None:
    program = model.program
    most_kw = min(battery.kw, battery.kva) * step.period.load_factor
    charge, discharge, kvar = _battery_outputs(model, step, battery, most_kw)
    kwh_before = model.steps[-1].stored_kwh if model.steps else model.state.stored_kwh
    if is_zero(charge):  # it is dead or not needed, and has no variables
        step.stored_kwh.append(kwh_before[index])
        return
    charging = program.variable(1.0) if step.relaxed else program.binary()
    program.require_at_most(charge, charging, most_kw)
    program.require(discharge <= most_kw * (1 - charging))
    # The inverter's circle as the paper's octagon.
    program.require_at_most(kvar, battery.kva)
    program.require_at_most(total([charge, discharge, kvar]), battery.kva, math.sqrt(2))

    stored = program.variable(battery.max_charge * battery.kwh, battery.min_charge * battery.kwh)
    hours = model.step_hours * step.period.steps
    gained = weighted_sum(
        [(hours * battery.efficiency, charge), (-hours / battery.efficiency, discharge)]
    )
    program.require(gained + kwh_before[index] == stored)
    step.stored_kwh.append(stored)


def _battery_outputs(
    model: ModelFrame, step: StepTerms, battery: Storage, most_kw: float
) -> tuple[Term, Term, Term]:
    """Add a battery's output on each phase, and return its total charge, discharge and |kvar|."""
    charges = []
    discharges = []
    reactive = []
    for phase, node in _phases(model, step, battery.bus, battery.phases):
        on = 1.0 if node in model.problem.topology.self_supplied_nodes else step.live[node]
        charges.append(_priced(model, most_kw, on, tuning.CHARGE_PRICE))
        discharges.append(_priced(model, most_kw, on, tuning.DISCHARGE_PRICE))
        given = _priced(model, battery.kva, on, tuning.INVERTER_KVAR_PRICE)
        taken = _priced(model, battery.kva, on, tuning.INVERTER_KVAR_PRICE)
        reactive += [given, taken]
        kw = discharges[-1] - charges[-1]
        _give(step, node, Output(battery.name, "storage", battery.bus, phase, kw, given - taken))
    return total(charges), total(discharges), total(reactive)


def _add_loss_reserves(model: ModelFrame, step: StepTerms) -> None:
    """Add reserves for islands' losses, which stay zero until an AC correction asks for them."""
    topology = model.problem.topology
    for bus in topology.forming_buses:
        for _, node in _phases(model, step, bus):
            if node in topology.forming_nodes and not is_zero(step.live[node]):
                kw, kvar = (_priced(model, math.inf, 1.0, tuning.DISCHARGE_PRICE) for _ in range(2))
                step.losses[node] = (kw, kvar)
                step.inject(node, kw, kvar, -1.0)


def _forbid_export_from_dead_sites(model: ModelFrame, step: StepTerms) -> None:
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
    """Return an amount up to `most` that is zero unless `on`, at a price in the merit order."""
    amount = model.program.gated(most, on)
    accumulate(model.program.tie_break, amount, price)
    return amount


def _reactive(model: ModelFrame, step: StepTerms, most: float, on: Term, price: float) -> Term:
    """Return reactive power, given or taken. A relaxed step saves a variable by not pricing it."""
    if step.relaxed:
        return model.program.variable(most * on, -most * on)
    return _priced(model, most, on, price) - _priced(model, most, on, price)


def _give(step: StepTerms, node: int, output: Output) -> None:
    step.outputs.append(output)
    if not (is_zero(output.kw) and is_zero(output.kvar)):
        step.inject(node, output.kw, output.kvar)
