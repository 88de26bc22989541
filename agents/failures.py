"""How damage is discovered: by a call, a trip, an attempt to energise it, or a crew on site."""

from collections.abc import Iterable, Sequence

from simpy.events import ProcessGenerator

from agents.control_room import ControlRoom
from agents.truth import World
from feeders.model.scenario import Damage
from feeders.model.work import PATROL
from optimizer.state import discovery, protection
from optimizer.state.protection import Energised
from optimizer.state.tasks import JobStatus, Task


def calls_process(room: ControlRoom, world: World) -> ProcessGenerator:
    """Report each job when a customer calls about it, unless it is known by then."""
    for damage in sorted(world.scenario.damage, key=lambda damage: damage.known_by_h):
        if not room.knows_all(world.scenario):
            yield room.env.timeout(max(0.0, damage.known_by_h - room.now_h))
        if damage.line not in room.known.scenario.job_index:
            report_damage(room, world, [damage.line], "call")
            record_trips(room, [damage.line])
            record_cuts(room)


def foreseen_trips_process(room: ControlRoom, damage: Sequence[Damage]) -> ProcessGenerator:
    """Trip the switches for some jobs that are known in advance, each when it fails."""
    for fails_h in sorted({job.fails_h for job in damage if job.fails_h > 0}):
        yield room.env.timeout(max(0.0, fails_h - room.now_h))
        record_trips(room, [job.line for job in damage if job.fails_h == fails_h])
        record_cuts(room)


def report_damage(room: ControlRoom, world: World, lines: Sequence[str], how: str) -> None:
    """Make some hidden jobs known. `how` is "call", "trip", "attempt" or "foreseen"."""
    for line in lines:
        room.record(discovery.report(world.scenario, room.known, line, room.now_h, how))


def record_trips(room: ControlRoom, lines: Sequence[str], fed: Energised | None = None) -> None:
    """Record the switches that trip for some new jobs, which `fed` or else the last step fed."""
    for event in list(protection.trips(room.problem, room.known, lines, fed)):
        room.record(event._replace(time_h=room.now_h))


def record_cuts(room: ControlRoom, in_attempt: bool = False) -> None:
    """Record the loads that the failures and openings since the last grid step have cut off.

    A crew's closing saves no load before it counts, at the next step or in an attempt at that.
    """
    now = None
    if room.known.scenario.has_field_switching and not in_attempt:
        now = protection.still_energised(room.problem, room.known)
    for event in protection.cuts(room.problem, room.known, now):
        room.record(event._replace(time_h=room.now_h))


def record_first_failures(room: ControlRoom) -> None:
    """Record what the damage that is known to be there at hour 0 trips and cuts off."""
    record_trips(room, [job.line for job in room.known.scenario.damage if not job.fails_h])
    record_cuts(room)


def energised_damage(room: ControlRoom, world: World, state: Energised) -> list[str]:
    """Return the hidden jobs that power would reach first, in a state of the grid."""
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
    zones = set(zone_of_hidden.values())
    reached = topology.first_reached(zones, list(state.usable), list(state.closed))
    return [line for line, zone in zone_of_hidden.items() if zone in reached]


def report_findings(room: ControlRoom, world: World, task: Task) -> None:
    """Report what a finished patrol or assessment has found, and ready the routes for that job.

    They get the reloads that it needs, and any openings that the dispatcher could not know of.
    """
    damage = world.damage(task.site)
    if task.activity == PATROL:
        room.record(discovery.located(world.scenario, room.known, task.site, room.now_h))
    job = room.known.job(task.site)
    assert job
    is_assessed = job.assessment.finish_h is not None or room.has_foresight
    if job.repair.blind and is_assessed:
        room.record(discovery.assessment(world.scenario, damage, room.now_h))
        if room.has_foresight:
            tasks = (later for later in room.known.tasks if later.site == task.site)
            foresee_durations(room, world, tasks)
        draft = room.snapshot().in_force()
        # A crew is tied to a repair once it sets out, and may be the only one that can switch.
        if _is_newly_located(room, job) and room.safety.why_not_work(task.site):
            draft = draft.with_needed_switching()
        room.adopt(draft.plan(), wake=False)


def _is_newly_located(room: ControlRoom, job: JobStatus) -> bool:
    """Say whether a patrol has found a job since the dispatcher last decided the routes."""
    first = job.tasks[0]
    has_patrolled = first.activity == PATROL
    return has_patrolled and first.finish_h is not None and first.finish_h >= room.decided_h


def foresee(room: ControlRoom, world: World) -> None:
    """Make all the scenario's damage known at once, with what each assessment will find."""
    known_jobs = room.known.scenario.job_index
    hidden = [damage.line for damage in world.scenario.damage if damage.line not in known_jobs]
    report_damage(room, world, hidden, "foreseen")
    record_first_failures(room)
    for job in room.known.jobs:
        if job.repair.blind:
            damage = world.damage(job.damage.line)
            room.record(discovery.assessment(world.scenario, damage, room.now_h))


def foresee_durations(room: ControlRoom, world: World, tasks: Iterable[Task]) -> None:
    """Make the true hours of some tasks known. A patrol's stay hidden, as its place does."""
    for task in tasks:
        if task.activity != PATROL:
            hours = world.hours(task.activity, task.site)
            room.report(
                "foresee",
                f"With hindsight, it takes {hours:.2f} h to {task.name}",
                site=task.site,
                names=(task.activity.name,),
                amounts={"hours": hours},
            )
