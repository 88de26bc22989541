"""Warnings about a scenario that can be run, but is unlikely to be what its author means."""

import math
from dataclasses import replace

from feeders.model.network import Network
from feeders.model.patrols import km_behind
from feeders.model.protection import can_trip
from feeders.model.scenario import Scenario
from feeders.model.travel import RoadNetwork, SpeedLeftOut, StraightLine
from feeders.support.notes import warning

_NO_SWITCH = warning(
    "the network has no switch, so all load is off until the last repair, and the order of "
    "repairs hardly matters. Give its switches, reclosers and fuses the kind switch in "
    "branches.csv, or set sectionalisers under [network] for an OpenDSS model."
)
_NO_COORDINATES = warning(
    "the buses have no coordinates, or all have the same, so drives take no time. Give them "
    'x and y or lon and lat in buses.csv, or give the times with kind = "matrix" under [travel].'
)
_NO_SPEED = warning(
    "the travel speed was left out, so crews drive at 1 km/h, where a scenario's file would have "
    "40. Give it, as in travel=StraightLine(speed=40)."
)
_NO_LENGTHS = warning(
    "the lines behind a ticket's device have no lengths, so its patrol takes no time. Give them "
    "length_km in branches.csv."
)


def with_plausibility_warnings(scenario: Scenario) -> Scenario:
    """Return a valid scenario with its plausibility warnings brought up to date.

    A warning is added to the notes if the network has no switch or no coordinates, if the travel
    speed was left out, or if a patrol has no lengths to go by. An earlier warning whose cause has
    been mended is removed.
    """
    network = scenario.network
    travel = scenario.travel
    follows_map = isinstance(travel, StraightLine | RoadNetwork)
    has_map = len({(bus.x, bus.y) for bus in network.buses}) > 1
    has_switch = any(branch.kind == "switch" for branch in network.branches)
    applies = {
        _NO_SWITCH: not has_switch and len(network.substations) == 1,
        _NO_COORDINATES: follows_map and not has_map,
        _NO_LENGTHS: _patrols_lack_lengths(scenario),
    }
    if isinstance(travel, StraightLine | RoadNetwork):
        if isinstance(travel.speed, SpeedLeftOut):
            applies[_NO_SPEED] = has_map and _is_in_km(network)
        elif travel.speed != 1:  # A saved copy states the 1, and keeps the warning.
            applies[_NO_SPEED] = False
    kept = [note for note in scenario.notes if applies.get(note, True)]
    added = [note for note in applies if applies[note] and note not in kept]
    notes = (*kept, *added)
    return scenario if notes == scenario.notes else replace(scenario, notes=notes)


def _patrols_lack_lengths(scenario: Scenario) -> bool:
    """Return whether some ticket's device, now or in a new storm, has only lines of no length."""
    network = scenario.network
    if scenario.storm.device_share and not any(branch.length_km for branch in network.branches):
        return any(map(can_trip, network.switches))
    measured = {job.device for job in scenario.damage if _has_length(job.branch, network)}
    for device in {job.device for job in scenario.damage if job.device} - measured:
        km = km_behind(network, device)
        fed = (branch for bus in km for branch, _ in network.downstream.get(bus, ()))
        if not any(km.values()) and any(branch.kind == "line" for branch in fed):
            return True
    return False


def _has_length(branch: str, network: Network) -> bool:
    return bool(branch) and network.branch[branch].length_km > 0


def _is_in_km(network: Network) -> bool:
    """Return whether the map is in km: it is georeferenced, or agrees with the lines' lengths."""
    place = {bus.name: (bus.x, bus.y) for bus in network.buses}
    lines = [branch for branch in network.branches if branch.length_km]
    drawn = sum(math.dist(place[line.from_bus], place[line.to_bus]) for line in lines)
    length_km = sum(line.length_km for line in lines)
    # Lines wind, so their lengths need only be roughly those drawn.
    return bool(network.origin_lon_lat) or length_km / 2 <= drawn <= 2 * length_km
