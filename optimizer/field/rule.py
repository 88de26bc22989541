"""The dispatch rule's view of a snapshot: what each job is worth, and which crews should leave."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from feeders.model.work import HELP, MOVES, REPAIR
from optimizer.field.dispatch import Rule
from optimizer.field.play import Field
from optimizer.network.problem import Problem
from optimizer.scheduling.arrays import NONE, SKILL_COUNT, SWITCHING, Situation, lists_of
from optimizer.scheduling.ratios import ordered_batches
from optimizer.state.known import Known


def job_worths(problem: Problem, known: Known, field: Field) -> np.ndarray:
    """Return, by task, the dollars an hour of load that an hour of work on its job restores.

    A job counts together with those that it is best done in a batch with. Help and switching are
    infinitely worthwhile, so that the rule puts nothing before any that are on a route.
    """
    job_index = known.scenario.job_index
    is_job_task = [task.activity not in (HELP, *MOVES) for task in known.tasks]
    hours = defaultdict[int, float](float)
    for task, worked in zip(known.tasks, field.agenda.worked_hours.tolist(), strict=True):
        if task.finish_h is None and task.activity not in (HELP, *MOVES):
            hours[problem.zone_of_job[job_index[task.site]]] += max(0.0, task.hours - worked)
    batches = ordered_batches(problem, known, hours)
    of_zone = {zone: -batch.rank for batch in batches for zone in batch.zones}
    return np.array(
        [
            of_zone.get(problem.zone_of_job[job_index[task.site]], 0.0) if is_job else np.inf
            for task, is_job in zip(known.tasks, is_job_task, strict=True)
        ]
    )


def rule_of(
    known: Known,
    situation: Situation,
    field: Field,
    worth: np.ndarray,
    to_deal: Sequence[int],
    urgency: Sequence[float] | None,
    patience_h: float,
) -> Rule:
    """Return a rule that deals out the jobs' tasks `to_deal`, and any switching that is needed.

    With an `urgency` by job, the highest goes first, and optional work is weighed too.
    """
    agenda = field.agenda
    tasks = len(agenda.work)
    rank = -np.r_[urgency or np.zeros(len(known.jobs)), 0.0][situation.job]
    rank[situation.owner != NONE] = -np.finfo(float).max
    skill = np.full(tasks, NONE)
    skill[to_deal] = situation.skill[to_deal]
    waiting = lists_of(skill, SKILL_COUNT)
    is_repair = np.array([task.activity == REPAIR for task in known.tasks], dtype=bool)
    return Rule(
        takes_options=urgency is not None,
        patience_h=float(patience_h),
        has_switching_crew=bool((situation.skills & SWITCHING).any()),
        helper_rate=agenda.helper_rate,
        work=agenda.work,
        isolated_region=agenda.isolated_region,
        rank=rank,
        worth=worth,
        is_refused=np.zeros(tasks, dtype=bool),
        helps=lists_of(np.where(agenda.work == np.arange(tasks), NONE, agenda.work), tasks),
        waiting=waiting,
        waiting_count=np.diff(waiting.first),
        repairs=lists_of(np.where(is_repair, agenda.isolated_region, NONE), len(field.board.group)),
        stops=np.zeros(tasks, dtype=np.int64),
    )


def crews_better_elsewhere(
    known: Known, situation: Situation, field: Field, rule: Rule
) -> list[int]:
    """Return the crews that the rule takes off the work that they may leave.

    Each helper is dispatched afresh. The first crew on a job leaves only for a more urgent task
    that no free crew can take, and that restores more per crew-hour in spite of the time lost.
    """
    agenda = field.agenda
    is_ready = agenda.is_done[situation.before] & (situation.fails_h <= known.now_h)
    ready = [task for task in rule.waiting.members[rule.waiting.first[0] :] if is_ready[task]]
    ready.sort(key=lambda task: rule.rank[task])
    is_helper = np.zeros(len(known.crews), dtype=bool)
    for crew in np.flatnonzero(agenda.may_leave).tolist():
        team = known.tasks[agenda.working_on[crew]].crews
        is_helper[crew] = team[0] != known.crews[crew].crew.name
    is_free = is_helper | (~situation.busy & (situation.free_h <= known.now_h))

    leaving = np.flatnonzero(is_helper).tolist()
    leads = np.flatnonzero(agenda.may_leave & ~is_helper).tolist()
    leads.sort(key=lambda crew: rule.worth[agenda.working_on[crew]])
    for crew in (*np.flatnonzero(is_free).tolist(), *leads):
        task = next((n for n in ready if known.tasks[n].suits(known.crews[crew].crew)), None)
        if task is None:
            continue
        if not is_free[crew]:
            own = agenda.working_on[crew]
            drive_h = situation.travel_hours[situation.site[own], situation.site[task]]
            lost_h = drive_h + agenda.resume_hours
            hours = situation.hours[task]
            gains = rule.worth[task] * hours > rule.worth[own] * (hours + lost_h)
            if not (gains and rule.rank[task] < rule.rank[own]):
                continue
            leaving.append(crew)
        ready.remove(task)
    return leaving
