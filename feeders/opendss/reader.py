"""The steps from an OpenDSS master file to a network."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from feeders.model.network import Bus, Network
from feeders.opendss import branches, switches
from feeders.opendss.banks import join_banks, part_series_windings
from feeders.opendss.comparison import compare
from feeders.opendss.devices import place, read_capacitors, read_loads
from feeders.opendss.engine import buses, elements, engine_error, private_engine
from feeders.opendss.generation import Generation
from feeders.opendss.layout import laid_out
from feeders.opendss.links import JOINER, SeriesLink
from feeders.opendss.losses import needs_loss_correction
from feeders.opendss.matrices import rounded
from feeders.opendss.notes import Notes
from feeders.opendss.restrictions import note_restrictions
from feeders.opendss.script import Script
from feeders.opendss.series import read_lines
from feeders.opendss.solved import read_solution
from feeders.opendss.states import read_states
from feeders.opendss.substations import behind_impedances, fed_by
from feeders.opendss.supply import PhaseSupply
from feeders.opendss.tracing import Trace, trace
from feeders.opendss.transformers import read_transformers
from feeders.opendss.two_wire import with_return_wires
from feeders.opendss.vsources import VoltageSource, read_sources
from feeders.support.collector import collector_paused
from feeders.support.errors import InputError
from feeders.support.progress import stage

MAX_ELEMENTS = 500_000


@dataclass(frozen=True)
class Imported:
    """A network with its map in km, and what was approximated or ignored to get it."""

    name: str
    network: Network
    notes: tuple[str, ...]

    @property
    def loss_correction(self) -> bool:
        """Whether its voltages need `Limits.loss_correction` under the linear power flow."""
        return needs_loss_correction(self.network)


@collector_paused()
def read_feeder(
    master: Path | str,
    *,
    sectionalisers: int | None = None,
    protection: bool = True,
    crs: str | None = None,
) -> Imported:
    """Import the primary network of an OpenDSS model.

    `sectionalisers` is how many switches to add; None adds some only if the model has very few.
    With `protection`, its reclosers, relays and fuses are switches too.
    `crs` names the coordinate reference system of its bus coordinates.
    """
    master = Path(master)
    if not master.is_file():
        cause = "a folder: name its master file" if master.is_dir() else "no such file"
        raise InputError(f"{master}: {cause}")
    if sectionalisers is not None and sectionalisers < 0:
        raise InputError(f"sectionalisers must be 0 or more, not {sectionalisers}")
    notes = Notes()
    with private_engine() as dss:
        script = Script(dss, notes)
        with stage(f"Reading {master.name}"):
            script.run(master)
        try:
            network = _network(script, master, protection=protection)
        except engine_error() as error:
            raise script.refusal(error, str(master)) from None
        name = dss.Circuit.Name()
        set_bus_xy = {b: (dss.Bus.X(), dss.Bus.Y()) for b in buses(dss) if dss.Bus.Coorddefined()}
        if not set_bus_xy:
            script.find_coordinates(master.parent)
    with stage("Drawing the map"):
        network = laid_out(network, set_bus_xy | script.coordinates, notes, crs)
    with stage("Placing switches"):
        network = _with_added_switches(network, sectionalisers, notes)
    return Imported(name, network, notes.sentences())


def _network(script: Script, master: Path, *, protection: bool) -> Network:
    dss, notes = script.dss, script.notes
    if not dss.Basic.NumCircuits():
        raise InputError(f"{master}: defines no circuit; name the file that has `New Circuit`")
    if dss.Circuit.NumCktElements() > MAX_ELEMENTS:
        raise InputError(f"{master}: more than the limit of {MAX_ELEMENTS:,} elements")
    if not any(elements(dss, "vsource")):
        raise InputError(f"{master}: its voltage source is disabled")
    with stage("Solving the model in OpenDSS"):
        script.finish(master)
        sources = read_sources(dss, notes)
        solved = read_solution(dss, script.solver, notes)
        note_restrictions(dss, script.solver, notes)
    with stage("Reading the lines and transformers"):
        states = read_states(dss, script.solver, notes, protection=protection)
        lines = read_lines(dss, states, script.lengths, notes)
        try:
            transformers = read_transformers(dss, states, lines, notes)
        except InputError as error:
            raise InputError(f"{master}: {error}") from None
        links, moved_nodes = part_series_windings(lines + transformers)
        links, two_wire_buses = with_return_wires(links, {s.bus for s in sources}, notes)
        links = join_banks(links, notes)
        solved = solved.with_moved_nodes(moved_nodes)
        used = {shunt.bus for shunt in solved.shunts}
        links = branches.join_stub_ties(links, used, notes)
    with stage("Tracing the phases"):
        stated_kv = {bus: dss.Bus.kVBase() for bus in buses(dss)}
        for bus in two_wire_buses & stated_kv.keys():
            stated_kv[bus] /= math.sqrt(3)
        links, found = _traced(links, sources, stated_kv)
        if (with_ties := branches.energise_dead_ties(links, found, used, notes)) != links:
            links, found = _traced(with_ties, sources, stated_kv)
        supply = PhaseSupply(solved, found)
        primary = _primary(links, sources, supply, notes)
    with stage("Placing the loads"):
        network = _with_devices(primary, supply, notes)
        if not dss.Solution.LoadMult() and not network.loads:
            raise InputError(f"{master}: LoadMult is 0, so there is no load to restore")
        if not network.loads:
            at = " or ".join(source.bus for source in sources)
            raise InputError(f"{master}: no load has a path to the source at bus {at}")
    network = _outward(_uniquely_named(network))
    limited = tuple(branches.within_ratio_limits(branch, notes) for branch in network.branches)
    network = behind_impedances(replace(network, branches=limited), sources)
    with stage("Comparing with OpenDSS's solution"):
        compare(network, links, supply, notes)
    with stage("Placing switches"):
        return _with_own_switches(network, links)


def _primary(
    links: list[SeriesLink], sources: list[VoltageSource], supply: PhaseSupply, notes: Notes
) -> Network:
    """Return the primary's buses and branches, fed by its substations and with no devices yet."""
    _note_left_out(links, supply, notes)
    found = supply.found
    three_wire = found.ungrounded - found.behind_open_bank - supply.buses_using_a_neutral()
    reached = []
    for name, kv in found.base_kv.items():
        phases = tuple(sorted(supply.phases(name)))
        is_three_wire = (name in three_wire or found.is_two_wire(name)) and len(phases) > 1
        reached.append(Bus(name, phases, rounded(kv), three_wire=is_three_wire))
    radial = tuple(branches.radial_branches(links, found, notes))
    return fed_by(Network(tuple(reached), radial, (), sources[0].bus), sources, found.base_kv)


def _note_left_out(links: list[SeriesLink], supply: PhaseSupply, notes: Notes) -> None:
    for link in links:
        if dead := [bus for bus in link.buses if not supply.reaches(bus)]:
            notes.add("Left out buses with no path to the source in the normal state", *dead)
            continue
        is_secondary = link.service or supply.found.base_kv.keys().isdisjoint(link.buses)
        if is_secondary and not link.is_closed:
            notes.warn("left out open ties to and between secondaries", link.name)
        elif link.service:
            notes.add("Left out service transformers, with their ratings", link.name)


def _with_devices(primary: Network, supply: PhaseSupply, notes: Notes) -> Network:
    placed = place(supply, notes)
    generation = Generation(placed, supply, notes)
    return replace(
        primary,
        loads=read_loads(placed, supply, notes),
        capacitors=read_capacitors(placed, supply, notes),
        generators=generation.generators(),
        solar=generation.solar(),
        storage=generation.storage(),
    )


def _traced(
    links: list[SeriesLink], sources: list[VoltageSource], stated_kv: dict[str, float]
) -> tuple[list[SeriesLink], Trace]:
    """Trace the links. A feeder with no primary lines keeps its three-phase secondaries."""
    found = trace(links, sources, stated_kv)
    has_lines = any(link.kind == "line" and link.from_bus in found.base_kv for link in links)
    if not has_lines or sources[0].is_low_voltage:
        links = [replace(k, service=k.service and len(k.conductors) < 3) for k in links]
        found = trace(links, sources, stated_kv)
    return links, found


def _uniquely_named(network: Network) -> Network:
    """Windings of one transformer share a name, and so may anything under `AllowDuplicates`."""

    def renamed(records: tuple[Any, ...]) -> tuple[Any, ...]:
        taken: set[str] = set()
        names = [switches.unused(record.name, taken) for record in records]
        pairs = zip(records, names, strict=True)
        return tuple(old if old.name == name else replace(old, name=name) for old, name in pairs)

    tables = ("branches", "capacitors", "generators", "solar", "storage")
    changes: dict[str, Any] = {table: renamed(getattr(network, table)) for table in tables}
    return replace(network, **changes)


def _outward(network: Network) -> Network:
    """Turn the branches that feed the other way now that loops are open."""
    base_kv = {bus.name: bus.base_kv for bus in network.buses}
    inward = {(b.to_bus, b.from_bus) for b in switches.feeding_branches(network)}
    outward = tuple(
        branches.turned(b, base_kv) if (b.from_bus, b.to_bus) in inward else b
        for b in network.branches
    )
    return replace(network, branches=outward)


def _with_own_switches(network: Network, links: list[SeriesLink]) -> Network:
    """Give a switch to each line or transformer that the model opens or controls."""
    controlled = {
        (frozenset(link.buses), name): link.switch_at
        for link in links
        if link.switch_at
        for name in link.name.split(JOINER)
    }
    at = {}
    for branch in network.branches:
        pair = frozenset((branch.from_bus, branch.to_bus))
        keys = [(pair, name) for name in branch.name.split(JOINER)]
        ends = [controlled[key] for key in keys if key in controlled]
        if branch.kind != "switch" and (ends or branch.locked or not branch.normally_closed):
            at[branch.name] = ends[0] if ends else branch.to_bus
    return switches.with_switches(network, at)


def _with_added_switches(network: Network, sectionalisers: int | None, notes: Notes) -> Network:
    if heads := switches.missing_breakers(network):
        network = switches.with_switches(network, heads)
        notes.add("Added a breaker at the head of", *heads)
    count = switches.sectionalisers_needed(network) if sectionalisers is None else sectionalisers
    if chosen := switches.best_sectionalisers(network, count):
        network = switches.with_switches(network, chosen)
        notes.add("Added sectionalisers (--sectionalisers sets how many) on", *chosen)
    if sectionalisers and len(chosen) < sectionalisers:
        notes.warn(f"only {len(chosen)} of the {sectionalisers} sectionalisers could be placed")
    return network
