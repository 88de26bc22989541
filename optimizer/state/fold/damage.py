"""The events by which damage is reported, located and assessed."""

from dataclasses import replace

from feeders.model.work import ASSESS, PATROL
from optimizer.state.events import Event
from optimizer.state.fold.changes import put, units_of
from optimizer.state.fold.workforce import staff_assessments
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus


def _report(known: Known, event: Event) -> Known:
    assert event.damage and event.travel
    damage = (*known.scenario.damage, event.damage)
    scenario = replace(known.scenario, damage=damage, travel=event.travel)
    jobs = (*known.jobs, JobStatus.of(event.damage, scenario))
    return staff_assessments(replace(known, scenario=scenario, jobs=jobs))


def _located(known: Known, event: Event) -> Known:
    """Move a job from its ticket's device to where its patrol, just finished, has found it."""
    assert event.damage and event.travel
    index = known.scenario.job_index[event.site]
    job = known.jobs[index].changed(ASSESS, blind=False)
    damage = replace(job.damage, branch=event.damage.branch, bus=event.damage.bus)
    all_damage = put(known.scenario.damage, index, damage)
    scenario = replace(known.scenario, damage=all_damage, travel=event.travel)
    jobs = put(known.jobs, index, replace(job, damage=damage))
    return replace(known, scenario=scenario, jobs=jobs)


def _set_estimates(known: Known, event: Event) -> Known:
    """Rebuild a job's clearing and repair from new estimates, and keep its earlier tasks."""
    index = known.scenario.job_index[event.site]
    old = known.jobs[index]
    damage = replace(
        old.damage,
        needs=units_of(known, event),
        repair_hours=event.amounts["repair_hours"],
        clearing_hours=event.amounts["clearing_hours"],
    )
    scenario = replace(known.scenario, damage=put(known.scenario.damage, index, damage))
    fresh = JobStatus.of(damage, scenario, assessed=True)
    # Whatever is known of the work, no crew can set out for it until its place is known too.
    tasks = tuple(
        old.doing(task.activity)
        if task.activity in (PATROL, ASSESS)
        else replace(task, blind=not old.is_located)
        for task in fresh.tasks
    )
    return replace(known, scenario=scenario, jobs=put(known.jobs, index, JobStatus(damage, tasks)))


HANDLERS = {
    "report": _report,
    "located": _located,
    "assessed": _set_estimates,
    "restate": _set_estimates,
}
