"""The jobs that no crew can do yet: why each waits, and how the rest is planned without them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from feeders.model.work import CLEAR, MOVES, REPAIR
from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.scheduling.draft import Draft
from optimizer.snapshot import Snapshot
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.fold import apply
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus, Task
from restoresim.results.replay import loaded_snapshot

WAIT_HOURS = 24
"""How long a waiting job is taken to wait, so that the loads behind it have some estimate."""
NO_UNITS = 1e-6
"""An amount of a part that is smaller than this is a rounding error."""


def set_aside_held_jobs(known: Known, reasons: Mapping[str, str]) -> tuple[Known, dict[str, str]]:
    """Return what is known without the jobs that a dispatcher holds, and by site why each waits.

    `reasons` has a sentence for each. Their crews are freed, as in `set_aside_waiting_jobs`.
    """
    told = dict(reasons)
    for status in reversed(known.crews):
        if status.site in told and status.busy and status.activity not in MOVES:
            known = apply(known, Event(known.now_h, "leave", status.crew.name, status.site))
            told[status.site] += f" {status.crew.name} is to stop there, and is sent on."
    jobs = (_put_off(job, job.tasks[0]) if job.damage.line in told else job for job in known.jobs)
    return replace(known, jobs=tuple(jobs)) if told else known, told


def set_aside_waiting_jobs(snapshot: Snapshot) -> tuple[Snapshot, dict[str, str]]:
    """Return the snapshot without the jobs that no crew can do yet, and by site why each waits.

    Such a job stays in the snapshot as work that starts by itself after `WAIT_HOURS`, so that its
    zone stays dead until then. A crew that is waiting for such work is freed for other jobs.
    """
    draft = snapshot.draft(snapshot.routes).completed()
    if draft.is_deadlocked():
        # Tree crews wait for line crews to assess, and those wait for the tree crews to clear.
        unassessed = [task for task in draft.tasks if task.is_stand_in and not task.taken]
        snapshot = _without_tasks(snapshot, _crews_waiting_for(snapshot, unassessed))
        draft = snapshot.draft(snapshot.routes).completed()
    if not _left_over(draft):
        return _set_aside_moves(snapshot, draft)
    draft = _most_urgent_first(snapshot)
    if held_up := _crews_waiting_for(snapshot, _left_over(draft)):
        freed, reasons = set_aside_waiting_jobs(_without_tasks(snapshot, held_up))
        for status in held_up:
            if status.site in reasons:
                reasons[status.site] += f" {status.crew.name} cannot start there, and is sent on."
        return freed, reasons
    first_left_over: dict[str, Task] = {}
    for task in _left_over(draft):
        first_left_over.setdefault(task.site, task)
    jobs = tuple(_put_off(job, first_left_over.get(job.damage.line)) for job in snapshot.jobs)
    without_them = loaded_snapshot(replace(snapshot, jobs=jobs), snapshot.pricer)
    if _left_over(without_them.draft(without_them.routes).completed()):
        without_them = loaded_snapshot(replace(without_them, routes=draft.plan()), snapshot.pricer)
    reasons = {site: _reason(draft, task) for site, task in first_left_over.items()}
    if snapshot.has_field_work:
        draft = without_them.draft(without_them.routes).completed()
        without_them, moves = _set_aside_moves(without_them, draft)
        reasons = moves | reasons
    return without_them, reasons


def _left_over(draft: Draft) -> list[Task]:
    """Return the open tasks of jobs that are on no crew's route."""
    tasks = (draft.tasks[index] for index in draft.unassigned())
    return [task for task in tasks if task.activity not in MOVES]


def _set_aside_moves(snapshot: Snapshot, draft: Draft) -> tuple[Snapshot, dict[str, str]]:
    """Return the snapshot without the moves that no crew can get to, and why any switch waits.

    Such a switch is planned as if it were tagged. Otherwise no plan would ever be complete, and the
    search could not improve the rest of it.
    """
    reasons = _moves_left_over(draft)
    origins = [status.site for status in snapshot.crews if status.crew.can("switch")]
    out_of_reach = {
        switch
        for switch in reasons
        if all(snapshot.travel_hours(origin, switch) >= NO_ROAD_HOURS for origin in origins)
    }
    if out_of_reach:
        known = replace(snapshot, tagged=snapshot.tagged | out_of_reach)
        snapshot = loaded_snapshot(known, snapshot.pricer)
    return snapshot, reasons


def _moves_left_over(draft: Draft) -> dict[str, str]:
    """Return, by manual switch that must be moved and is on no route, why no crew is sent."""
    has_a_crew = any(status.crew.can("switch") for status in draft.known.crews)
    why = "can get there, or move it safely yet" if has_a_crew else "is in service"
    tasks = (draft.tasks[index] for index in draft.unassigned())
    return {
        task.site: f"It waits for a crew to {task.activity.name} it: none that can switch {why}."
        for task in tasks
        if task.activity in MOVES
    }


def _most_urgent_first(snapshot: Snapshot) -> Draft:
    """Deal scarce parts to the jobs that keep most load off, whatever was advised before.

    A job may be left over only because the truck with its parts was sent to others. So each
    left-over job for which there are parts enough is given first choice, if that leaves fewer.
    """
    urgency = snapshot.problem.cut_off_cost[snapshot.problem.zone_of_job]
    best = snapshot.draft().completed(urgency.tolist())
    for task in _left_over(best):
        if any(task.parts) and not _shortages(best, task):
            favoured = urgency.copy()
            favoured[snapshot.scenario.job_index[task.site]] = urgency.max() + 1
            draft = snapshot.draft().completed(favoured.tolist())
            if len(draft.unassigned()) < len(best.unassigned()):
                best = draft
                urgency = favoured
    return best


def _crews_waiting_for(known: Known, tasks: list[Task]) -> list[CrewStatus]:
    """Return the crews whose task in hand cannot start until one of these is finished."""
    names = {task.name for task in tasks}
    crews = []
    for status in known.crews:
        job = known.job(status.site)
        task = known.task_in_hand(status)
        if (
            job
            and task
            and task in job.tasks
            and any(earlier.name in names for earlier in job.before(task))
        ):
            crews.append(status)
    return crews


def _without_tasks(snapshot: Snapshot, crews: list[CrewStatus]) -> Snapshot:
    """Return the snapshot with these crews free to work elsewhere."""
    known: Known = snapshot
    for status in crews:
        known = apply(known, Event(snapshot.now_h, "leave", status.crew.name, status.site))
    return loaded_snapshot(known, snapshot.pricer)


def _put_off(job: JobStatus, first: Task | None) -> JobStatus:
    """Return the job with this task and the later ones done by nobody, one after the other.

    A task that is taken and in no crew's hands finishes its `hours` from now.
    """
    if first is None:
        return job
    hours = float(WAIT_HOURS)
    for task in job.tasks[job.tasks.index(first) :]:
        if not task.taken:
            hours += task.hours
            job = job.changed(task.activity, taken=True, hours=hours)
    return job


def _reason(draft: Draft, task: Task) -> str:
    """Say why a task that is left over when all others are dealt out cannot be done."""
    crews = [status for status in draft.known.crews if task.suits(status.crew)]
    if not crews:
        return f"No {task.skill} crew is in service to {task.activity.name} it."
    crews = [
        status
        for status in crews
        if draft.known.travel_hours(status.site, task.site) < NO_ROAD_HOURS
    ]
    if not crews:
        return f"It waits for its road: no {task.skill} crew has an open road to it."
    if shortages := _shortages(draft, task):
        return f"It waits for parts: it needs {'; '.join(shortages)}."
    bulk = float(np.dot(task.parts, draft.situation.sizes)) if task.parts else 0.0
    largest = max(status.crew.capacity for status in crews)
    if bulk > largest + NO_UNITS:
        return (
            f"It waits for a truck: its parts take {bulk:g}, and the largest carries {largest:g}."
        )
    if any(task.parts):
        return "It waits for parts: they are on other trucks, or beyond a closed road."
    if draft.known.scenario.has_field_switching and task.activity in (CLEAR, REPAIR):
        return "It waits to be isolated: the switches that would do so are tagged or out of reach."
    return "It waits for its road: no crew can get there from its other jobs."


def _shortages(draft: Draft, task: Task) -> list[str]:
    """Return a phrase for each part that is short once the planned jobs have theirs."""
    situation = draft.situation
    left_over = set(draft.unassigned())
    planned = [
        index
        for index, other in enumerate(draft.tasks)
        if not (other.taken or other.optional) and index not in left_over
    ]
    in_all = situation.stock.sum(axis=0) + situation.onboard.sum(axis=0)
    left = in_all - situation.parts[planned].sum(axis=0)
    return [
        f"{need:g} {resource.name}, with {max(spare, 0):g} to spare"
        for resource, need, spare in zip(
            draft.known.scenario.resources, task.parts, left, strict=False
        )
        if need > spare + NO_UNITS
    ]
