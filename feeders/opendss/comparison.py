"""Compare the imported network with OpenDSS's own solution of the model, and tell the user.

Both have constant-power loads, every controlled capacitor on, and the same taps and generation.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from feeders.model.network import PHASE_NAMES, Bus, Network
from feeders.model.zones import Node
from feeders.opendss import flow
from feeders.opendss.links import GROUND, SeriesLink
from feeders.opendss.notes import Notes
from feeders.opendss.phase_loads import compare_loads, secondary_losses_kva
from feeders.opendss.supply import LIVE_VOLTS, PhaseSupply
from feeders.opendss.tracing import Trace

_VOLTAGE_TOLERANCE_PU = 0.01
_LOADING_TOLERANCE = 0.05
"""Of a branch's rating, or of its load if that is more."""
_NOTABLE_LOSSES = 0.01
"""Of the load."""


class Reading(NamedTuple):
    """One quantity at one place, in the imported network and in OpenDSS."""

    place: str
    ours: float
    theirs: float

    @property
    def difference(self) -> float:
        return abs(self.ours - self.theirs)


def compare(network: Network, links: list[SeriesLink], supply: PhaseSupply, notes: Notes) -> None:
    """Note each phase's load, and the worst bus and branch. Warn where the two solutions part."""
    drawn_kw = sum(sum(s.solved_kva).real for s in supply.solved.shunts if s.is_demand)
    if not supply.solved.converged or not drawn_kw:  # A singular circuit "converges" to nothing.
        notes.warn("OpenDSS finds no solution of the model, so the import could not be checked")
        return
    compare_loads(network.loads, supply, notes)
    ratios, generated_kva = _ratios(links, supply.found), _generated_kva(supply)
    ours = flow.solve(network, ratios, generated_kva)
    if ours is None:
        notes.warn("the imported network has no power flow at full load, though OpenDSS finds one")
        return
    voltages = list(_voltages(network, ours, supply))
    _note_voltages(voltages, notes)
    _note_loadings(list(_loadings(network, ours, links)), notes)

    lost_kva = secondary_losses_kva(supply)
    lost_kw = sum(kva.real for kva in lost_kva.values())
    if lost_kw <= _NOTABLE_LOSSES * drawn_kw:
        return
    message = (
        f"In OpenDSS, service transformers and secondaries lose {lost_kw:,.0f} kW. "
        "The scenario leaves that out, so its voltages are higher and its loadings lower"
    )
    if _greatest_difference(voltages) > _VOLTAGE_TOLERANCE_PU:  # Show how much of it they explain.
        nodes = {*generated_kva, *lost_kva}
        net_kva = {node: generated_kva.get(node, 0j) - lost_kva.get(node, 0j) for node in nodes}
        if with_losses := flow.solve(network, ratios, net_kva):
            rest_pu = _greatest_difference(_voltages(network, with_losses, supply))
            message += f". With those losses added, its voltages would differ by {rest_pu:.4f} pu"
    notes.add(message)


def _greatest_difference(readings: Iterable[Reading]) -> float:
    return max((reading.difference for reading in readings), default=0.0)


def _ratios(links: list[SeriesLink], found: Trace) -> flow.Ratios:
    """Return the ratio of each regulator in OpenDSS's solution, seen from either end."""
    ratios = {}
    for link in links:
        if link.kind != "regulator" or any(bus not in found.base_kv for bus in link.buses):
            continue
        for conductor in link.conductors:
            phase = found.phase(link.from_bus, conductor.from_node)
            if phase is not None and conductor.closed:
                ratio = found.nominal_ratio(link) * conductor.tap
                ratios[link.from_bus, link.to_bus, phase] = ratio
                ratios[link.to_bus, link.from_bus, phase] = 1 / ratio
    return ratios


def _generated_kva(supply: PhaseSupply) -> dict[Node, complex]:
    """Return what local sources give in OpenDSS's solution, on their primary buses."""
    outputs: dict[str, list[tuple[int, int, complex]]] = defaultdict(list)
    for shunt in supply.solved.shunts:
        is_source = not shunt.is_demand and shunt.kind != "capacitor"
        if is_source and (bus := supply.primary_bus(shunt)):
            outputs[bus] += supply.given_by(shunt)
    return supply.by_node(outputs)


def _voltages(network: Network, ours: flow.Flow, supply: PhaseSupply) -> Iterator[Reading]:
    found, solved = supply.found, supply.solved
    volts_at: dict[str, dict[int, complex]] = defaultdict(dict)
    for (name, number), volts in zip(solved.nodes, solved.volts.tolist(), strict=True):
        volts_at[name][number] = volts
    for bus in network.buses:
        volts = volts_at[bus.name.casefold()]
        # The import adds a bus behind each source, and energises ties that are open at both ends.
        if bus.name not in found.phases or max(map(abs, volts.values()), default=0) < LIVE_VOLTS:
            continue
        their_pu = {number: value / 1000 / bus.base_kv for number, value in volts.items()}
        their_pu[GROUND] = 0j
        pairs = {
            phase: (ours.volts_pu[bus.name, phase], their_pu[number])
            for number, phase in found.phases[bus.name].items()
            if number in their_pu and (bus.name, phase) in ours.volts_pu
        }
        if bus.name in found.behind_open_bank:
            yield from _lowest_voltages(bus, [own for own, _ in pairs.values()], their_pu)
        else:
            yield from _phase_voltages(bus, pairs, bus.name in found.ungrounded)


def _phase_voltages(
    bus: Bus, pairs: dict[int, tuple[complex, complex]], is_ungrounded: bool
) -> Iterator[Reading]:
    if not (is_ungrounded and len(pairs) > 1):
        for phase, (ours, theirs) in pairs.items():
            yield Reading(f"{bus.name} phase {PHASE_NAMES[phase]}", abs(ours), abs(theirs))
        return
    for first, second in combinations(sorted(pairs), 2):
        ours, theirs = (_line_to_line(pairs[first][k], pairs[second][k]) for k in (0, 1))
        yield Reading(f"{bus.name} phases {PHASE_NAMES[first]}-{PHASE_NAMES[second]}", ours, theirs)


def _lowest_voltages(
    bus: Bus, our_pu: list[complex], their_pu: dict[int, complex]
) -> Iterator[Reading]:
    """Behind an open bank our phases are not OpenDSS's wires, so only the lowest can be matched."""
    wires = [pu for number, pu in their_pu.items() if number in (1, 2, 3)]
    between = [_line_to_line(first, second) for first, second in combinations(wires, 2)]
    if our_pu and between:
        yield Reading(bus.name, min(map(abs, our_pu)), min(between))


def _line_to_line(first_pu: complex, second_pu: complex) -> float:
    return abs(first_pu - second_pu) / math.sqrt(3)


def _loadings(network: Network, ours: flow.Flow, links: list[SeriesLink]) -> Iterator[Reading]:
    """Match by the pair of buses, since several elements may have become one branch."""
    theirs: dict[frozenset[str], float] = defaultdict(float)
    for link in links:
        theirs[frozenset(link.buses)] = max(theirs[frozenset(link.buses)], link.loading)
    fullest: dict[frozenset[str], Reading] = {}
    for branch in network.branches:
        pair = frozenset((branch.from_bus, branch.to_bus))
        if pair in theirs and (branch.rating_kva < math.inf or theirs[pair]):
            reading = Reading(branch.name, ours.loading.get(branch.name, 0.0), theirs[pair])
            if pair not in fullest or reading.ours > fullest[pair].ours:
                fullest[pair] = reading
    yield from fullest.values()


def _note_voltages(readings: list[Reading], notes: Notes) -> None:
    if not readings:
        return
    ours, theirs = [r.ours for r in readings], [r.theirs for r in readings]
    readings.sort(key=lambda reading: -reading.difference)
    worst = readings[0]
    notes.add(
        f"Compared voltages: {min(ours):.3f} to {max(ours):.3f} pu, "
        f"and in OpenDSS {min(theirs):.3f} to {max(theirs):.3f}. "
        f"They differ most, by {worst.difference:.4f} pu, at bus {worst.place}"
    )
    for reading in readings:
        if reading.difference > _VOLTAGE_TOLERANCE_PU:
            notes.warn(
                f"voltages are more than {_VOLTAGE_TOLERANCE_PU:g} pu from OpenDSS's at buses",
                f"{reading.place} ({reading.ours:.3f} against {reading.theirs:.3f})",
            )


def _note_loadings(readings: list[Reading], notes: Notes) -> None:
    if not readings:
        return
    readings.sort(key=lambda reading: -reading.difference)
    worst, fullest = readings[0], max(readings, key=lambda reading: reading.theirs)
    notes.add(
        f"Compared loadings: {fullest.place} is fullest, at {fullest.ours:.1%} of its rating, "
        f"and in OpenDSS {fullest.theirs:.1%}. "
        f"They differ most, by {worst.difference:.1%} of the rating, on {worst.place}"
    )
    for reading in readings:
        if reading.difference > _LOADING_TOLERANCE * max(reading.theirs, 1):
            notes.warn(
                f"loadings are more than {_LOADING_TOLERANCE:.0%} from OpenDSS's on",
                f"{reading.place} ({reading.ours:.0%} against {reading.theirs:.0%})",
            )
