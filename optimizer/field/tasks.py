"""The tasks that field work adds to those of the jobs: helping, and moving manual switches.

They are not stored. Each snapshot derives them from the state of the switches and the damage.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from feeders.model.work import CLEAR, CLOSE, HELP, MOVES, OPEN, REPAIR
from optimizer.network.problem import Problem
from optimizer.state.known import Known
from optimizer.state.routes import Plan
from optimizer.state.safety import Safety
from optimizer.state.tasks import Task

# The search can weigh about this many openings against each other, in all their orders.
FEW_OPENINGS = 6


def job_tasks(known: Known) -> Iterator[Task]:
    """Yield the tasks of all jobs, with the work on a foreseen failure set aside where need be.

    Which manual switches isolate a job is not known until it fails. A crew that set out earlier
    could wait for ever for an opening that only it can make. So that work is on no route until
    then, and is taken to follow the failure at once.
    """
    foreseen = set(known.foreseen) if known.scenario.network.manual_switches else set()
    for position, job in enumerate(known.jobs):
        hours = job.damage.fails_h - known.now_h
        for task in job.tasks:
            hours += task.hours
            is_set_aside = position in foreseen and task.activity in (CLEAR, REPAIR)
            yield replace(task, taken=True, hours=hours) if is_set_aside else task


def help_tasks(known: Known, tasks: list[Task]) -> Iterator[Task]:
    """Yield an optional task for each place that a helper could take at these assessed repairs."""
    repairing_crews = sum(status.crew.can(HELP.needs) for status in known.crews)
    most_helpers = min(known.scenario.field.crews_per_job, repairing_crews) - 1
    for repair in tasks:
        is_done_or_set_aside = repair.taken and not repair.crews
        if repair.activity != REPAIR or repair.blind or is_done_or_set_aside:
            continue
        # A helper that may leave is planned afresh, so its place counts as free.
        committed_helpers = 0 if known.may_hand_over(repair) else len(repair.crews[1:])
        for _ in range(most_helpers - committed_helpers):
            yield Task(HELP, repair.site, HELP.skill, 0.0, revealed=True, optional=True)


def switching_tasks(problem: Problem, known: Known, safety: Safety) -> Iterator[Task]:
    """Yield the moves of manual switches that are under way, needed to finish, or may be of use.

    A move away from the normal state is optional, and is followed by the move that undoes it.
    """
    topology = problem.topology
    in_hand = {s.site: known.task_in_hand(s) for s in known.crews if s.activity in MOVES}
    is_abnormal = safety.closed == topology.is_tie
    is_movable = topology.is_manual & ~topology.is_locked & ~safety.is_tagged
    is_candidate = is_abnormal | topology.is_tie | _may_isolate(problem, known, safety)
    is_candidate &= is_movable
    is_candidate[[problem.network.switch_index[switch] for switch in in_hand]] = True

    for index in np.flatnonzero(is_candidate).tolist():
        name = problem.network.switches[index].name
        is_tie = bool(topology.is_tie[index])
        away = _move(known, name, closes=is_tie)
        back = _move(known, name, closes=not is_tie)
        may_go_back = not (is_tie and _feeds_around_a_tag(problem, safety, index))
        if under_way := in_hand.get(name):
            yield under_way
            if under_way.activity == away.activity and may_go_back:
                yield replace(back, after=away.name)
        elif is_abnormal[index]:
            if may_go_back:
                yield back
        elif not safety.is_needless(name, closes=is_tie):
            yield replace(away, optional=True)
            if may_go_back:
                yield replace(back, after=away.name, optional=True)


def past_calls(known: Known, tasks: list[Task]) -> Iterator[Task]:
    """Yield a finished task for each switch that has a crew at it but none of these tasks.

    Compiled code knows a crew's place only as a task or a depot.
    """
    places = {*known.scenario.site_index, *(task.site for task in tasks)}
    for switch in dict.fromkeys(status.site for status in known.crews):
        if switch not in places:
            yield replace(_move(known, switch, closes=True), taken=True, finish_h=0.0)


def calls_under_way(problem: Problem, known: Known) -> Plan:
    """Return, by crew, the switching or help that it is driving to and could start on arrival."""
    safety = Safety(problem, known)
    calls: Plan = {}
    for status in known.crews:
        stop = next(iter(known.routes.get(status.crew.name, ())), None)
        if stop is None or status.busy or stop.site != status.site:
            continue
        job = known.job(stop.site)
        if stop.activity in (OPEN.name, CLOSE.name):
            may_start = not safety.why_wait(stop.site, closes=stop.activity == CLOSE.name)
        else:
            may_start = stop.activity == HELP.name and bool(job and job.repair.start_h is not None)
        if may_start:
            calls[status.crew.name] = (stop,)
    return calls


def _move(known: Known, switch: str, closes: bool) -> Task:
    activity = CLOSE if closes else OPEN
    hours = known.scenario.field.switching_hours
    return Task(activity, switch, activity.skill, hours, revealed=True)


def _may_isolate(problem: Problem, known: Known, safety: Safety) -> np.ndarray:
    """Return, by switch, whether opening it may be a good way to isolate damage that is found.

    Those that bound the damage restore most. Where they are few, switches further out are added,
    ring by ring, since one may be nearer to a crew or isolate several jobs. A switch below the
    damage is of no use unless a tie, a source or more damage lies beyond it.
    """
    topology = problem.topology
    is_inside = np.zeros(topology.zone_count, dtype=bool)
    for job in known.jobs:
        if job.is_located:
            is_inside[safety.zones_of_job.get(job.damage.line, [])] = True
    matters = safety.is_damaged.astype(int)
    matters[topology.switch_zones[topology.is_tie & topology.may_close]] = 1
    matters[list(topology.source_zones.values())] = 1
    leads_somewhere = topology.downstream_totals(matters) > 0
    ends = topology.switch_zones
    is_of_use = (ends[:, 0] != ends[:, 1]) & leads_somewhere[ends].all(axis=1)
    is_of_use &= safety.closed & safety.is_fixed
    chosen = is_of_use & is_inside[ends].any(axis=1)
    while True:
        is_inside[ends[chosen]] = True
        wider = is_of_use & is_inside[ends].any(axis=1)
        if not chosen.sum() < wider.sum() <= FEW_OPENINGS:
            return chosen
        chosen = wider


def _feeds_around_a_tag(problem: Problem, safety: Safety, tie: int) -> bool:
    """Say whether a switch that is tagged open keeps the normal supply from an end of a tie."""
    topology = problem.topology
    held_open = topology.switch_zones[safety.is_tagged & ~safety.closed & ~topology.is_tie]
    if not len(held_open):
        return False
    zones = [zone for end in topology.switch_zones[tie] for zone in topology.zones_up_from(end)]
    return bool(np.isin(held_open, zones).all(axis=1).any())
