"""What each event adds to what is known: `known = apply(known, event)`, and nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeVar

from feeders.model.work import ACTIVITY_NAMED, ASSESS, MOVES, PATROL, REPAIR
from optimizer.network.problem import Weather
from optimizer.state.calendar import Shift, done_at, is_on_duty
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.progress import hours_left
from optimizer.state.routes import LEAVE
from optimizer.state.tasks import JobStatus, Task

Item = TypeVar("Item")


def apply(known: Known, event: Event) -> Known:
    """Return what the control room knows after one more event, and leave `known` as it was.

    Nothing is checked here: the event must be consistent with `known`, and no earlier than it.
    Some kinds of event only inform the reader of the log, and those just move the clock on.
    """
    known = replace(known, now_h=event.time_h)
    return _HANDLERS[event.event](known, event) if event.event in _HANDLERS else known


# Crews and their tasks


def _depart(known: Known, event: Event) -> Known:
    """Send a crew on its way. One that sets out for a task takes it, and sets its parts aside."""
    status = known.status(event.crew)
    shift = Shift.of(status.crew, known.scenario.clock)
    drive_h = known.travel_hours(status.site, event.site)
    on_overtime = not is_on_duty(shift, event.time_h)
    arrive_h = event.time_h + drive_h if on_overtime else done_at(*shift, event.time_h, drive_h)
    known = _with_crew(known, event.crew, site=event.site, arrive_h=arrive_h)
    task = known.task_for(status.crew, event.site, *event.names)
    if task is None:
        return known
    onboard = _plus(status.onboard, task.parts, sign=-1)
    known = _with_crew(known, event.crew, busy=True, activity=task.activity, onboard=onboard)
    known = _with_task(known, task, taken=True, crews=(*task.crews, event.crew))
    return _tick_off(known, event)


def _arrive(known: Known, event: Event) -> Known:
    return _with_crew(known, event.crew, arrive_h=event.time_h)


def _set_hours(known: Known, event: Event) -> Known:
    """Give a task its true duration, or after a "revise" event a new estimate."""
    return _with_task(
        known,
        _task(known, event),
        hours=event.amounts["hours"],
        revealed=event.event != "revise",
        worked_hours=event.amounts.get("worked_hours", 0.0),
        outrun_hours=event.amounts.get("outrun_hours"),
    )


def _start(known: Known, event: Event) -> Known:
    """Start a crew's task. At a switch the event names the move, which the crew takes only now."""
    if event.names and (move := ACTIVITY_NAMED[event.names[0]]) in MOVES:
        known = _with_crew(known, event.crew, busy=True, activity=move, arrive_h=event.time_h)
        return _tick_off(known, event)
    return _with_task(known, _task(known, event), start_h=event.time_h)


def _join(known: Known, event: Event) -> Known:
    """Add a helper to a repair that is under way."""
    known = _tick_off(_with_crew(known, event.crew, busy=True, activity=REPAIR), event)
    task = _task(known, event)
    left = _hours_left(known, task)
    return _with_task(known, task, crews=(*task.crews, event.crew), **_restated(known, task, left))


def _finish(known: Known, event: Event) -> Known:
    """End a task for all its crews. A switch moves by an event of its own."""
    if event.crew and known.status(event.crew).activity in MOVES:
        return _with_crew(known, event.crew, busy=False, activity=None)
    task = _task(known, event)
    for crew in task.crews:
        known = _with_crew(known, crew, busy=False, activity=None)
    return _with_task(known, task, taken=True, crews=(), finish_h=event.time_h)


def _leave(known: Known, event: Event) -> Known:
    """Take a crew off its task, which is open again unless other crews stay on it.

    Work that has started stays done, with its parts on site, if others stay or handover is allowed.
    Otherwise the work is lost, and the parts stay on the truck.
    """
    status = known.status(event.crew)
    freed = _with_crew(known, event.crew, busy=False, activity=None)
    freed = _tick_off(freed, event._replace(names=(LEAVE,)))
    if status.activity in MOVES:
        return freed
    task = _task(known, event)
    others = tuple(crew for crew in task.crews if crew != event.crew)
    if others:
        restated = _restated(known, task, _hours_left(known, task))
        return _with_task(freed, task, crews=others, **restated)
    reopened: dict[str, Any] = {"taken": False, "crews": (), "start_h": None}
    if known.may_hand_over(task):
        left = _hours_left(known, task) + known.scenario.field.resume_hours
        return _with_task(freed, task, **_restated(known, task, left) | reopened, parts=())
    freed = _with_crew(freed, event.crew, onboard=_plus(status.onboard, task.parts))
    return _staff_assessments(_with_task(freed, task, **reopened))


def _hours_left(known: Known, task: Task) -> float:
    """Return the hours of work at speed 1 that are left now of a task that has started."""
    assert task.start_h is not None
    team = [known.status(name).crew for name in task.crews]
    return hours_left(known.scenario, team, task.start_h, known.now_h, task.hours)


def _restated(known: Known, task: Task, hours: float) -> dict[str, Any]:
    """Return the fields that count a task's remaining hours from now."""
    return {"hours": hours, "start_h": known.now_h, "worked_hours": 0.0, "outrun_hours": None}


def _assign(known: Known, event: Event) -> Known:
    """Give the task that the event names to its crew, or with no crew lift its assignment."""
    task = f"{event.names[0]} {event.site}"
    kept = tuple(pair for pair in known.assigned if pair[0] != task)
    return replace(known, assigned=(*kept, (task, event.crew)) if event.crew else kept)


def _route(known: Known, event: Event) -> Known:
    return replace(known, routes={**known.routes, event.crew: event.route})


def _tick_off(known: Known, event: Event) -> Known:
    """Take the event's site off its crew's route, with any depots that were to come first."""
    route = known.routes.get(event.crew, ())
    depots = known.scenario.depot_index
    for position, stop in enumerate(route):
        is_meant = stop.activity in event.names
        is_meant |= LEAVE not in event.names and not (event.names and stop.activity)
        if stop.site == event.site and is_meant:
            skipped_jobs = tuple(s for s in route[:position] if s.site not in depots)
            return _route(known, event._replace(route=skipped_jobs + route[position + 1 :]))
    return known


# Parts


def _load(known: Known, event: Event) -> Known:
    """Move parts from a depot to a truck. Negative amounts are handed back."""
    known = _add_to_truck(_add_to_stock(known, event, sign=-1), event)
    route = known.routes.get(event.crew)
    return _tick_off(known, event) if route and route[0].site == event.site else known


def _adjust(known: Known, event: Event) -> Known:
    """Add parts from nowhere to the truck of the event's crew, or with no crew to its depot."""
    return _add_to_truck(known, event) if event.crew else _add_to_stock(known, event)


def _add_to_truck(known: Known, event: Event) -> Known:
    onboard = _plus(known.status(event.crew).onboard, _units(known, event))
    return _with_crew(known, event.crew, onboard=onboard)


def _add_to_stock(known: Known, event: Event, sign: int = 1) -> Known:
    depot = known.scenario.depot_index[event.site]
    held = _plus(known.stock[depot], _units(known, event), sign)
    return replace(known, stock=_put(known.stock, depot, held))


def _units(known: Known, event: Event) -> tuple[float, ...]:
    return tuple(event.amounts.get(resource.name, 0.0) for resource in known.scenario.resources)


# The workforce


def _enrol(known: Known, event: Event) -> Known:
    """Add a crew to the scenario. It is out of service until a "back" event."""
    assert event.new_crew
    crews = (*known.scenario.crews, event.new_crew)
    return replace(known, scenario=replace(known.scenario, crews=crews))


def _out(known: Known, event: Event) -> Known:
    crews = tuple(status for status in known.crews if status.crew.name != event.crew)
    routes = {name: route for name, route in known.routes.items() if name != event.crew}
    return _staff_assessments(replace(known, crews=crews, routes=routes))


def _back(known: Known, event: Event) -> Known:
    """Put a crew into service at the event's site, with an empty truck."""
    crew = next(crew for crew in known.scenario.crews if crew.name == event.crew)
    empty = (0.0,) * len(known.scenario.resources)
    status = CrewStatus(crew, event.site, event.time_h, onboard=empty)
    return _staff_assessments(replace(known, crews=(*known.crews, status)))


def _reassign(known: Known, event: Event) -> Known:
    """Give a task to another kind of crew. The event names the activity, and then the kind."""
    return _with_task(known, _task(known, event), skill=event.names[1])


def _staff_assessments(known: Known) -> Known:
    """Give the open assessments and patrols to line crews while no crew in service can assess."""
    has_assessor = any(status.crew.can(ASSESS.needs) for status in known.crews)
    skill = ASSESS.skill if has_assessor else REPAIR.skill
    for task in known.tasks:
        if task.activity in (PATROL, ASSESS) and not task.taken and task.skill != skill:
            known = _with_task(known, task, skill=skill)
    return known


# Damage discovery


def _report(known: Known, event: Event) -> Known:
    assert event.damage and event.travel
    damage = (*known.scenario.damage, event.damage)
    scenario = replace(known.scenario, damage=damage, travel=event.travel)
    jobs = (*known.jobs, JobStatus.of(event.damage, scenario))
    return _staff_assessments(replace(known, scenario=scenario, jobs=jobs))


def _located(known: Known, event: Event) -> Known:
    """Move a job from its ticket's device to where its patrol, just finished, has found it."""
    assert event.damage and event.travel
    index = known.scenario.job_index[event.site]
    job = known.jobs[index].changed(ASSESS, blind=False)
    damage = replace(job.damage, branch=event.damage.branch, bus=event.damage.bus)
    all_damage = _put(known.scenario.damage, index, damage)
    scenario = replace(known.scenario, damage=all_damage, travel=event.travel)
    jobs = _put(known.jobs, index, replace(job, damage=damage))
    return replace(known, scenario=scenario, jobs=jobs)


def _set_estimates(known: Known, event: Event) -> Known:
    """Rebuild a job's clearing and repair from new estimates, and keep its earlier tasks."""
    index = known.scenario.job_index[event.site]
    old = known.jobs[index]
    damage = replace(
        old.damage,
        needs=_units(known, event),
        repair_hours=event.amounts["repair_hours"],
        clearing_hours=event.amounts["clearing_hours"],
    )
    scenario = replace(known.scenario, damage=_put(known.scenario.damage, index, damage))
    fresh = JobStatus.of(damage, scenario, assessed=True)
    # Whatever is known of the work, no crew can set out for it until its place is known too.
    tasks = tuple(
        old.doing(task.activity)
        if task.activity in (PATROL, ASSESS)
        else replace(task, blind=not old.is_located)
        for task in fresh.tasks
    )
    return replace(known, scenario=scenario, jobs=_put(known.jobs, index, JobStatus(damage, tasks)))


# The grid


def _weather(known: Known, event: Event) -> Known:
    return _with_grid(known, weather=Weather(**event.amounts))


def _switch(known: Known, event: Event) -> Known:
    """Close or open a switch. One that trips opens."""
    switch = known.scenario.network.switch_index[event.site]
    closes = event.names == ("close",)
    if closes == known.grid.closed[switch]:
        return known
    known = replace(known, just_moved=(*known.just_moved, event.site))
    if not closes:
        known = replace(known, just_opened=known.just_opened | {event.site})
    return _with_grid(known, closed=_put(known.grid.closed, switch, closes))


def _tag(known: Known, event: Event) -> Known:
    return replace(known, tagged=known.tagged | {event.site})


def _untag(known: Known, event: Event) -> Known:
    return replace(known, tagged=known.tagged - {event.site})


def _set_loads(known: Known, event: Event) -> Known:
    """Pick up the loads of a "serve" event, or drop those that are shed or cut off."""
    steps_on = list(known.grid.steps_on)
    for bus in filter(None, event.names or [event.site]):
        load = known.scenario.network.load_index[bus]
        steps_on[load] = max(steps_on[load], 1) if event.event == "serve" else 0
    return _with_grid(known, steps_on=tuple(steps_on))


def _step(known: Known, event: Event) -> Known:
    """Pay for a grid step, and count it for each load that is on."""
    grid = known.grid.having_served(known.scenario, [steps > 0 for steps in known.grid.steps_on])
    cost = known.cost_so_far + event.amounts["cost"]
    return replace(known, grid=grid, cost_so_far=cost, just_opened=frozenset(), just_moved=())


def _charge(known: Known, event: Event) -> Known:
    batteries = zip(known.scenario.network.storage, known.grid.stored_kwh, strict=True)
    stored_kwh = tuple(event.amounts.get(battery.name, kwh) for battery, kwh in batteries)
    return _with_grid(known, stored_kwh=stored_kwh)


_HANDLERS: dict[str, Callable[[Known, Event], Known]] = {
    "depart": _depart,
    "arrive": _arrive,
    "reveal": _set_hours,
    "revise": _set_hours,
    "foresee": _set_hours,
    "start": _start,
    "join": _join,
    "finish": _finish,
    "assign": _assign,
    "leave": _leave,
    "route": _route,
    "load": _load,
    "adjust": _adjust,
    "enrol": _enrol,
    "out": _out,
    "back": _back,
    "reassign": _reassign,
    "report": _report,
    "located": _located,
    "assessed": _set_estimates,
    "restate": _set_estimates,
    "weather": _weather,
    "switch": _switch,
    "trip": _switch,
    "tag": _tag,
    "untag": _untag,
    "serve": _set_loads,
    "drop": _set_loads,
    "cut": _set_loads,
    "step": _step,
    "charge": _charge,
}


def _task(known: Known, event: Event) -> Task:
    """Return the task that the event's crew has in hand, or with no crew the one that it names."""
    activity = known.status(event.crew).activity if event.crew else ACTIVITY_NAMED[event.names[0]]
    job = known.job(event.site)
    assert job and activity
    return job.doing(activity)


def _with_task(known: Known, task: Task, **changes: Any) -> Known:
    index = known.scenario.job_index[task.site]
    job = known.jobs[index].changed(task.activity, **changes)
    return replace(known, jobs=_put(known.jobs, index, job))


def _with_crew(known: Known, name: str, **changes: Any) -> Known:
    crews = (
        replace(status, **changes) if status.crew.name == name else status for status in known.crews
    )
    return replace(known, crews=tuple(crews))


def _with_grid(known: Known, **changes: Any) -> Known:
    return replace(known, grid=replace(known.grid, **changes))


def _put(items: tuple[Item, ...], index: int, item: Item) -> tuple[Item, ...]:
    return (*items[:index], item, *items[index + 1 :])


def _plus(units: Sequence[float], more: Sequence[float], sign: int = 1) -> tuple[float, ...]:
    return tuple(have + sign * added for have, added in zip_longest(units, more, fillvalue=0.0))
