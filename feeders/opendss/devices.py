"""Loads and capacitors, each moved to the primary bus that feeds it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from feeders.model.network import Capacitor, CapacitorControl, Load, PerPhase
from feeders.opendss.matrices import rounded
from feeders.opendss.notes import Notes
from feeders.opendss.solved import Shunt, ShuntLeg
from feeders.opendss.supply import PhaseSupply

# Ratings such as 7.2 kV are the nominal voltage, rounded.
_SAME_VOLTAGE = 0.005
_NOTABLE_SHARE = 0.05


class Placed(NamedTuple):
    """A device, the primary bus that supplies it, and those of its legs that have a voltage."""

    shunt: Shunt
    bus: str
    legs: list[ShuntLeg]


def place(supply: PhaseSupply, notes: Notes) -> list[Placed]:
    placed = []
    for shunt in supply.solved.shunts:
        bus = supply.primary_bus(shunt)
        legs = [leg for leg in shunt.legs if supply.volts(leg)]
        if bus is None or (shunt.legs and not legs):
            notes.warn("left out devices with no path to the source", shunt.full_name)
            continue
        if shunt.kind == "load" and len(legs) < len(shunt.legs):
            notes.warn("left out the phases of devices with no path to them", shunt.full_name)
        elif shunt.kind != "capacitor" and len(legs) < len(shunt.legs):
            notes.warn("kept the whole rating of sources with unsupplied phases", shunt.full_name)
        if not shunt.legs and shunt.kind in ("load", "capacitor"):
            notes.add("Left out loads and capacitors that are open or rated 0", shunt.full_name)
        if bus != shunt.bus:
            notes.add("Moved devices on secondaries to the primary", shunt.full_name)
        placed.append(Placed(shunt, bus, legs))
    return placed


def read_loads(placed: list[Placed], supply: PhaseSupply, notes: Notes) -> tuple[Load, ...]:
    """One load for each bus, at rated voltage."""
    draws: dict[str, list[tuple[int, int, complex]]] = defaultdict(list)
    customers: dict[str, int] = defaultdict(int)
    for shunt, bus, legs in placed:
        if shunt.is_demand:
            draws[bus] += [(k.node, k.other_node, k.kva_at(shunt.rated_volts)) for k in legs]
            customers[bus] += shunt.customers
    loads = []
    for bus in draws:
        kva = supply.by_phase(bus, draws[bus])
        kw, kvar = _per_phase(s.real for s in kva), _per_phase(s.imag for s in kva)
        if any(drawn.real > 0 for *_, drawn in draws[bus]) and sum(kw) > 0:
            loads.append(Load(bus, kw, kvar, customers=max(customers[bus], 1)))
        elif any(kvar):
            notes.warn("left out loads that draw no active power, at buses", bus)
    return tuple(loads)


def read_capacitors(
    placed: list[Placed], supply: PhaseSupply, notes: Notes
) -> tuple[Capacitor, ...]:
    """Each bank's output at the nominal voltage of its bus."""
    banks = []
    for shunt, bus, legs in placed:
        if shunt.kind != "capacitor" or not legs:
            continue
        draws = []
        for leg in legs:
            volts = supply.volts(leg)
            if math.isclose(volts, shunt.rated_volts, rel_tol=_SAME_VOLTAGE):
                volts = shunt.rated_volts
            draws.append((leg.node, leg.other_node, leg.kva_at(volts)))
        drawn_kva = supply.by_phase(bus, draws)
        kvar = _per_phase(max(-kva.imag, 0.0) for kva in drawn_kva)
        if max(abs(kva.real) for kva in drawn_kva) > _NOTABLE_SHARE * sum(kvar):
            notes.add(
                "Ignored the active power that these capacitors lose, or move between two phases",
                shunt.full_name,
            )
        control: CapacitorControl = "switched" if shunt.is_controlled else "fixed"
        banks.append(Capacitor(shunt.full_name, bus, kvar, control))
    return tuple(banks)


def _per_phase(values: Iterable[float]) -> PerPhase:
    a, b, c = (rounded(round(value, 9)) for value in values)
    return a, b, c
