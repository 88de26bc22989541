"""Compare the imported load of each phase with OpenDSS's own solution of the model."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from feeders.model.network import PHASE_NAMES, Load
from feeders.model.zones import Node
from feeders.opendss.links import GROUND
from feeders.opendss.notes import Notes
from feeders.opendss.solved import Shunt, Windings
from feeders.opendss.supply import LIVE_VOLTS, PhaseSupply

_TOTAL_TOLERANCE = 0.01
_PHASE_TOLERANCE = 0.03
_SUBSTATION_KM = 0.1
_TRANSMISSION_KV = 40 / math.sqrt(3)


def compare_loads(loads: tuple[Load, ...], supply: PhaseSupply, notes: Notes) -> None:
    demands = [shunt for shunt in supply.solved.shunts if shunt.is_demand and shunt.legs]
    total_kw = sum(sum(shunt.solved_kva).real for shunt in demands)
    our_kw = np.sum([load.kw for load in loads], axis=0)
    supplied_kw = _supplied_kw(demands, supply)
    # Ours are without the losses of transformers and secondaries, whose phases are not known.
    lost_kw = supplied_kw.sum() - total_kw
    their_kw = supplied_kw - lost_kw * abs(supplied_kw) / max(abs(supplied_kw).sum(), 1e-9)

    notes.add(f"Compared loads: {_by_phase(our_kw)}, and in OpenDSS {_by_phase(their_kw)}")
    mean_kw = abs(our_kw).sum() / np.count_nonzero(our_kw)
    allowed_kw = (_PHASE_TOLERANCE + _neutral_shift(supply)) * mean_kw + abs(lost_kw) / 2
    totals_agree = math.isclose(our_kw.sum(), total_kw, rel_tol=_TOTAL_TOLERANCE)
    # With no neutral at the source, only stray capacitance sets each phase's share in OpenDSS.
    floats = any(bus in supply.found.ungrounded for bus, _ in supply.found.sources)
    if totals_agree and (floats or abs(our_kw - their_kw).max() <= allowed_kw):
        return
    notes.warn(
        f"the imported load is {_by_phase(our_kw)}, "
        f"but OpenDSS's own solution of the model has {_by_phase(their_kw)}"
    )
    if off := [shunt.name for shunt in demands if _is_off_its_rating(shunt, supply)]:
        notes.warn("kept the stated kW of loads whose voltage is far from their kV", *off)


def secondary_losses_kva(supply: PhaseSupply) -> dict[Node, complex]:
    """Return what enters the service transformers and reaches no device behind them."""
    solved = supply.solved
    primary = {bus.casefold(): bus for bus in supply.found.base_kv}

    def is_secondary(node: int) -> bool:
        return node != GROUND and solved.nodes[node][0] not in primary

    draws: dict[str, list[tuple[int, int, complex]]] = defaultdict(list)
    for transformer in solved.transformers:
        if any(map(is_secondary, transformer.nodes)):
            for node, kva in zip(transformer.nodes, transformer.solved_kva, strict=True):
                if bus := primary.get(solved.nodes[node][0]):
                    draws[bus].append((node, GROUND, kva))
    for shunt in solved.shunts:
        if any(map(is_secondary, shunt.nodes)) and (bus := supply.primary_bus(shunt)):
            draws[bus] += supply.given_by(shunt)
    return supply.by_node(draws)


def _supplied_kw(demands: list[Shunt], supply: PhaseSupply) -> np.ndarray:
    """What each primary phase gives to loads and transformers, as if no other device ran."""
    meters: list[Shunt | Windings] = [*demands, *_outside_substations(supply)]
    kw = [0.0, 0.0, 0.0]
    for meter in meters:
        for node, kva in zip(meter.nodes, meter.solved_kva, strict=True):
            if node in supply.phase:
                kw[supply.phase[node]] += kva.real
    return np.array(kw) - _other_secondary_kw(supply)


def _other_secondary_kw(supply: PhaseSupply) -> np.ndarray:
    """What sources and capacitors add to the power through the service transformers."""
    kw = np.zeros(3)
    for shunt in supply.solved.shunts:
        if not shunt.is_demand and (bus := supply.primary_bus(shunt)):
            conductors = zip(shunt.nodes, shunt.solved_kva, strict=True)
            draws = ((node, 0, kva) for node, kva in conductors if node not in supply.phase)
            kw += np.real(supply.by_phase(bus, draws))
    return kw


def _outside_substations(supply: PhaseSupply) -> Iterator[Windings]:
    """A substation's transformer may mix the phases, but only upstream of every feeder."""
    primary = {supply.solved.nodes[node][0] for node in supply.phase}
    substation = {
        bus.casefold()
        for bus, kv in supply.found.base_kv.items()
        if kv > _TRANSMISSION_KV or supply.found.km_from_source[bus] < _SUBSTATION_KM
    }
    for transformer in supply.solved.transformers:
        buses = {supply.solved.nodes[node][0] for node in transformer.nodes if node}
        if len(buses & primary) < 2 or not buses & substation:
            yield transformer


def _neutral_shift(supply: PhaseSupply) -> float:
    """The largest zero-sequence voltage, in pu. It moves power between phases, but no load."""
    volts = defaultdict(list)
    for node in supply.phase:
        volts[supply.solved.nodes[node][0]].append(supply.solved.volts[node])
    buses = np.array([three for three in volts.values() if len(three) == 3]).reshape(-1, 3)
    buses = buses[abs(buses).max(axis=1) > LIVE_VOLTS]  # A tie open at both ends has only noise.
    shifts = abs(buses.sum(axis=1)) / (abs(buses).sum(axis=1) + 1e-9)
    return float(shifts.max(initial=0.0))


def _is_off_its_rating(shunt: Shunt, supply: PhaseSupply) -> bool:
    drawn_kw = sum(shunt.solved_kva).real
    is_whole = all(map(supply.volts, shunt.legs))
    return is_whole and not math.isclose(drawn_kw, shunt.rated_kva.real, rel_tol=0.05, abs_tol=1e-3)


def _by_phase(kw: np.ndarray) -> str:
    pairs = zip(PHASE_NAMES, kw, strict=True)
    return ", ".join(f"{phase} {round(value):,}" for phase, value in pairs) + " kW"
