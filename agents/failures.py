"""How damage is discovered: by a call, by tripping a live zone, or by an attempt to energise it."""

from collections.abc import Sequence

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.truth import World
from optimizer.state import discovery


def calls_process(room: ControlRoom, world: World) -> ProcessGenerator:
    """Report each job when a customer calls about it, unless it is known by then."""
    for damage in sorted(world.scenario.damage, key=lambda damage: damage.known_by_h):
        if not room.knows_all(world.scenario):
            yield room.env.timeout(max(0.0, damage.known_by_h - room.now_h))
        if damage.line not in room.known.scenario.job_index:
            report_damage(room, world, [damage.line], "call")
            record_cuts(room)


def report_damage(room: ControlRoom, world: World, lines: Sequence[str], how: str) -> None:
    """Make some hidden jobs known. `how` is "call", "trip", "attempt" or "foreseen"."""
    for line in lines:
        room.record(discovery.report(world.scenario, room.known, line, room.now_h, how))


def record_cuts(room: ControlRoom) -> None:
    """Record the loads that the failures since the last grid step have cut off."""
    for event in discovery.cuts(room.problem, room.known):
        room.record(event._replace(time_h=room.now_h))


def energised_damage(
    room: ControlRoom, world: World, undamaged: Sequence[bool], closed: Sequence[bool]
) -> list[str]:
    """Return the hidden jobs that power would reach first.

    `undamaged` says by zone which ones the control room believes are fit to energise, and `closed`
    has the state of each switch.
    """
    scenario = world.scenario
    topology = room.problem.topology
    zone_of_hidden = {
        damage.line: topology.zone_of_bus[bus]
        for damage, bus in zip(scenario.damage, scenario.damaged_buses, strict=True)
        if damage.line not in room.known.scenario.job_index
        and scenario.clock.first_step_from(damage.fails_h) <= room.known.grid.step
    }
    if not zone_of_hidden:
        return []
    reached = topology.first_reached(set(zone_of_hidden.values()), undamaged, closed)
    return [line for line, zone in zone_of_hidden.items() if zone in reached]


def foresee(room: ControlRoom, world: World) -> None:
    """Make all the scenario's damage known at once, with what each assessment will find."""
    known_jobs = room.known.scenario.job_index
    hidden = [damage.line for damage in world.scenario.damage if damage.line not in known_jobs]
    report_damage(room, world, hidden, "foreseen")
    record_cuts(room)
    for job in room.known.jobs:
        if job.repair.blind:
            damage = world.damage(job.damage.line)
            room.record(discovery.assessment(world.scenario, damage, room.now_h))
