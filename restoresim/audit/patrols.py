"""The rules of patrols, with the audit's own distances along the line."""

from collections.abc import Iterator, Mapping
from functools import cache

import networkx as nx

from feeders.model.network import Network
from feeders.model.scenario import Damage
from restoresim.audit.jobs import work_visits
from restoresim.audit.shifts import Calendar, mistimed
from restoresim.results.restoration import Restoration


def durations(result: Restoration, calendars: Mapping[str, Calendar]) -> Iterator[str]:
    """Check each patrol's hours on duty, and its estimate, against the lengths of the lines.

    Rule (docs/model.md, "Field work"): a patrol follows the line from the ticket's device to the
    damage, at `patrol_kmh` times the crew's speed. Its estimate takes the damage to be equally
    likely on any km behind the device.
    """
    scenario = result.scenario
    visits = work_visits(result, "patrol")
    if visits.empty:
        return
    feeder = _normal_graph(scenario.network)
    km_behind = cache(lambda device: _km_behind(scenario.network, feeder, device))
    for visit in visits.itertuples():
        job = scenario.damage[scenario.job_index[visit.site]]
        if not job.device:
            continue
        km = km_behind(job.device)
        true_hours = _km_to(job, scenario.network, km) / scenario.field.patrol_kmh
        expected_hours = _mean_km(feeder, km) / scenario.field.patrol_kmh
        yield from mistimed(visit, calendars[visit.crew], true_hours, expected_hours)


def _normal_graph(network: Network) -> nx.MultiGraph:
    graph = nx.MultiGraph()
    for branch in network.branches:
        if branch.normally_closed:
            graph.add_edge(branch.from_bus, branch.to_bus, branch.name, km=branch.length_km)
    return graph


def _km_behind(network: Network, feeder: nx.MultiGraph, device: str) -> dict[str, float]:
    """Return each bus behind a device, with its km along the line from there."""
    switch = network.branch[device]
    parted = nx.restricted_view(feeder, [], [(switch.from_bus, switch.to_bus, device)])
    km = nx.single_source_dijkstra_path_length(parted, switch.to_bus, weight="km")
    if any(substation.bus in km for substation in network.substations):
        # The switch is listed from its far end.
        return nx.single_source_dijkstra_path_length(parted, switch.from_bus, weight="km")
    return km


def _km_to(job: Damage, network: Network, km: Mapping[str, float]) -> float:
    """Return the km from the device to a pole, or to the middle of a branch."""
    buses = [job.bus]
    if job.branch:
        buses = [network.branch[job.branch].from_bus, network.branch[job.branch].to_bus]
    ends_km = [km[bus] for bus in buses if bus in km]
    return sum(ends_km) / len(ends_km) if ends_km else float("nan")


def _mean_km(feeder: nx.MultiGraph, km: Mapping[str, float]) -> float:
    """Return the mean distance from the device of all the line behind it."""
    spans = list(feeder.subgraph(km).edges(data="km"))
    total_km = sum(length for _, _, length in spans)
    moment = sum(length * (km[one] + km[other]) / 2 for one, other, length in spans)
    return moment / total_km if total_km else 0.0
