"""How damage comes to light: by a call, by tripping a live zone, or by a failed attempt."""

from collections.abc import Sequence

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.truth import World
from optimizer.state import discovery


def calls_process(room: ControlRoom, world: World) -> ProcessGenerator:
    for damage in sorted(world.scenario.damage, key=lambda damage: damage.known_by_h):
        if not room.knows_all(world.scenario):
            yield room.env.timeout(max(0.0, damage.known_by_h - room.now_h))
        if damage.line not in room.known.scenario.site_index:
            learn(room, world, [damage.line], "call")
            record_cuts(room)


def learn(room: ControlRoom, world: World, lines: Sequence[str], how: str) -> None:
    for line in lines:
        room.record(discovery.report(world.scenario, room.known, line, room.now_h, how))


def record_cuts(room: ControlRoom) -> None:
    for event in discovery.cuts(room.problem, room.known):
        room.record(event._replace(time_h=room.now_h))


def energised_damage(
    room: ControlRoom, world: World, healthy: Sequence[bool], closed: Sequence[bool]
) -> list[str]:
    """The hidden jobs that these switches would feed first, with these zones taken to be whole."""
    scenario, topology, known = world.scenario, room.problem.topology, room.known
    zone_of = {
        damage.line: topology.zone_of_bus[bus]
        for damage, bus in zip(scenario.damage, scenario.damaged_buses, strict=True)
        if damage.line not in known.scenario.site_index
        and scenario.clock.first_step_from(damage.fails_h) <= known.grid.step
    }
    reached = topology.first_reached(set(zone_of.values()), healthy, closed) if zone_of else ()
    return [line for line, zone in zone_of.items() if zone in reached]


def foresee(room: ControlRoom, world: World) -> None:
    """Make the whole damage table known."""
    hidden = [d.line for d in world.scenario.damage if d.line not in room.known.scenario.site_index]
    learn(room, world, hidden, "foreseen")
    record_cuts(room)
    for job in room.known.jobs:
        if job.repair.blind:
            room.record(discovery.assessment(world.scenario, job.damage.line, room.now_h))
