"""The events that change which crews are in service, and whose work a task is."""

from dataclasses import replace

from feeders.model.work import ASSESS, PATROL, REPAIR
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.fold.changes import task_of, with_task
from optimizer.state.known import Known


def _enrol(known: Known, event: Event) -> Known:
    """Add a crew to the scenario. It is out of service until a "back" event."""
    assert event.new_crew
    crews = (*known.scenario.crews, event.new_crew)
    return replace(known, scenario=replace(known.scenario, crews=crews))


def _out(known: Known, event: Event) -> Known:
    crews = tuple(status for status in known.crews if status.crew.name != event.crew)
    routes = {name: route for name, route in known.routes.items() if name != event.crew}
    return staff_assessments(replace(known, crews=crews, routes=routes))


def _back(known: Known, event: Event) -> Known:
    """Put a crew into service at the event's site, with an empty truck."""
    crew = next(crew for crew in known.scenario.crews if crew.name == event.crew)
    empty = (0.0,) * len(known.scenario.resources)
    status = CrewStatus(crew, event.site, event.time_h, onboard=empty)
    return staff_assessments(replace(known, crews=(*known.crews, status)))


def _reassign(known: Known, event: Event) -> Known:
    """Give a task to another kind of crew. The event names the activity, and then the kind."""
    return with_task(known, task_of(known, event), skill=event.names[1])


def staff_assessments(known: Known) -> Known:
    """Give the open assessments and patrols to line crews while no crew in service can assess."""
    has_assessor = any(status.crew.can(ASSESS.needs) for status in known.crews)
    skill = ASSESS.skill if has_assessor else REPAIR.skill
    for task in known.tasks:
        if task.activity in (PATROL, ASSESS) and not task.taken and task.skill != skill:
            known = with_task(known, task, skill=skill)
    return known


HANDLERS = {
    "enrol": _enrol,
    "out": _out,
    "back": _back,
    "reassign": _reassign,
}
