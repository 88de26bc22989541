"""What each event adds to what is known: `known = apply(known, event)`, and nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeVar

from feeders.model.scenario import ACTIVITIES, Activity
from optimizer.network.problem import Weather
from optimizer.state.calendar import Shift, done_at, is_on_duty
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.known import Known
from optimizer.state.tasks import JobStatus, Task

Item = TypeVar("Item")
_ACTIVITY = {activity.name: activity for activity in ACTIVITIES}


def apply(known: Known, event: Event) -> Known:
    """The event must be possible. One of a kind that only informs the reader just sets the time."""
    known = replace(known, now_h=event.time_h)
    return _EFFECTS[event.event](known, event) if event.event in _EFFECTS else known


def _depart(known: Known, event: Event) -> Known:
    """A crew that sets out for a job takes it, and sets its parts aside."""
    status = known.status(event.crew)
    shift = Shift.of(status.crew, known.scenario.clock)
    drive_h = known.travel_hours(status.site, event.site)
    on_overtime = not is_on_duty(shift, event.time_h)
    arrive_h = event.time_h + drive_h if on_overtime else done_at(*shift, event.time_h, drive_h)
    known = _with_crew(known, event, site=event.site, arrive_h=arrive_h)
    if (task := known.open_task(event.site, status.crew.kind, *event.names)) is None:
        return known
    onboard = _plus(status.onboard, task.parts, -1)
    known = _with_crew(known, event, busy=True, activity=task.activity, onboard=onboard)
    return _tick_off(_with_task(known, event, taken=True), event)


def _arrive(known: Known, event: Event) -> Known:
    return _with_crew(known, event, arrive_h=event.time_h)


def _reveal(known: Known, event: Event) -> Known:
    """A revised estimate is still an estimate."""
    return _with_task(
        known,
        event,
        hours=event.amounts["hours"],
        revealed=event.event != "revise",
        worked_hours=event.amounts.get("worked_hours", 0.0),
        outrun_hours=event.amounts.get("outrun_hours"),
    )


def _start(known: Known, event: Event) -> Known:
    return _with_task(known, event, start_h=event.time_h)


def _finish(known: Known, event: Event) -> Known:
    known = _with_task(known, event, taken=True, finish_h=event.time_h)
    return _with_crew(known, event, busy=False, activity=None) if event.crew else known


def _leave(known: Known, event: Event) -> Known:
    """The task is open again, and its parts are still on the truck."""
    onboard = _plus(known.status(event.crew).onboard, _task(known, event).parts)
    known = _with_task(known, event, taken=False, start_h=None)
    return _with_crew(known, event, busy=False, activity=None, onboard=onboard)


def _load(known: Known, event: Event) -> Known:
    units = [event.amounts.get(resource.name, 0.0) for resource in known.scenario.resources]
    depot = known.scenario.site_index[event.site] - len(known.jobs)
    known = replace(known, stock=_put(known.stock, depot, _plus(known.stock[depot], units, -1)))
    known = _with_crew(known, event, onboard=_plus(known.status(event.crew).onboard, units))
    route = known.routes.get(event.crew)
    return _tick_off(known, event) if route and route[0].site == event.site else known


def _out(known: Known, event: Event) -> Known:
    crews = tuple(status for status in known.crews if status.crew.name != event.crew)
    routes = {name: route for name, route in known.routes.items() if name != event.crew}
    return replace(known, crews=crews, routes=routes)


def _back(known: Known, event: Event) -> Known:
    """With an empty truck."""
    crew = next(crew for crew in known.scenario.crews if crew.name == event.crew)
    empty = (0.0,) * len(known.scenario.resources)
    return replace(
        known, crews=(*known.crews, CrewStatus(crew, event.site, event.time_h, False, empty))
    )


def _report(known: Known, event: Event) -> Known:
    assert event.damage and event.travel
    damage = (*known.scenario.damage, event.damage)
    scenario = replace(known.scenario, damage=damage, travel=event.travel)
    return replace(
        known, scenario=scenario, jobs=(*known.jobs, JobStatus.of(event.damage, scenario))
    )


def _assessed(known: Known, event: Event) -> Known:
    """The guess gives way to the job's own tasks."""
    scenario, amounts = known.scenario, event.amounts
    index = scenario.site_index[event.site]
    old = known.jobs[index]
    needs = tuple(amounts.get(resource.name, 0.0) for resource in scenario.resources)
    damage = replace(
        old.damage,
        needs=needs,
        repair_hours=amounts["repair_hours"],
        clearing_hours=amounts["clearing_hours"],
    )
    job = JobStatus(
        damage, (old.assessment, *JobStatus.of(damage, scenario, assessed=True).tasks[1:])
    )
    scenario = replace(scenario, damage=_put(scenario.damage, index, damage))
    return replace(known, scenario=scenario, jobs=_put(known.jobs, index, job))


def _route(known: Known, event: Event) -> Known:
    return replace(known, routes={**known.routes, event.crew: event.route})


def _weather(known: Known, event: Event) -> Known:
    return _with_grid(known, weather=Weather(**event.amounts))


def _switch(known: Known, event: Event) -> Known:
    switch = known.scenario.network.switch_index[event.site]
    return _with_grid(known, closed=_put(known.grid.closed, switch, event.names == ("close",)))


def _drop(known: Known, event: Event) -> Known:
    """One load that is shed, or those that a failure cuts off."""
    steps_on = list(known.grid.steps_on)
    for bus in event.names or [event.site]:
        steps_on[known.scenario.network.load_index[bus]] = 0
    return _with_grid(known, steps_on=tuple(steps_on))


def _step(known: Known, event: Event) -> Known:
    """The loads that are on have been so for one more step."""
    grid = known.grid.having_served(known.scenario, [bool(on) for on in known.grid.steps_on])
    return replace(known, grid=grid, cost_so_far=known.cost_so_far + event.amounts["cost"])


def _serve(known: Known, event: Event) -> Known:
    steps_on = list(known.grid.steps_on)
    for bus in event.names:
        load = known.scenario.network.load_index[bus]
        steps_on[load] = steps_on[load] or 1
    return _with_grid(known, steps_on=tuple(steps_on))


def _charge(known: Known, event: Event) -> Known:
    batteries = zip(known.scenario.network.storage, known.grid.stored_kwh, strict=True)
    return _with_grid(
        known, stored_kwh=tuple(event.amounts.get(b.name, kwh) for b, kwh in batteries)
    )


_EFFECTS: dict[str, Callable[[Known, Event], Known]] = {
    "depart": _depart, "arrive": _arrive, "reveal": _reveal, "revise": _reveal, "start": _start,
    "finish": _finish, "leave": _leave, "load": _load, "out": _out, "back": _back,
    "route": _route, "weather": _weather, "switch": _switch, "drop": _drop, "step": _step,
    "serve": _serve, "charge": _charge, "foresee": _reveal, "report": _report,
    "assessed": _assessed, "cut": _drop,
}  # fmt: skip


def _task(known: Known, event: Event) -> Task:
    """The one that the event's crew has in hand, or else the one that it names."""
    activity = known.status(event.crew).activity if event.crew else _ACTIVITY[event.names[0]]
    assert isinstance(activity, Activity)
    return known.jobs[known.scenario.site_index[event.site]].doing(activity)


def _with_task(known: Known, event: Event, **changes: Any) -> Known:
    index = known.scenario.site_index[event.site]
    job = known.jobs[index].changed(_task(known, event).activity, **changes)
    return replace(known, jobs=_put(known.jobs, index, job))


def _with_crew(known: Known, event: Event, **changes: Any) -> Known:
    crews = (replace(s, **changes) if s.crew.name == event.crew else s for s in known.crews)
    return replace(known, crews=tuple(crews))


def _with_grid(known: Known, **changes: Any) -> Known:
    return replace(known, grid=replace(known.grid, **changes))


def _tick_off(known: Known, event: Event) -> Known:
    """Take the event's site off its crew's route, with any depots that were to come first."""
    route = known.routes.get(event.crew, ())
    meant = (None, *event.names)
    sites = [stop.site if stop.activity in meant or not event.names else None for stop in route]
    if event.site not in sites:
        return known
    position = sites.index(event.site)
    skipped_jobs = tuple(stop for stop in route[:position] if known.job(stop.site))
    return replace(known, routes={**known.routes, event.crew: skipped_jobs + route[position + 1 :]})


def _put(items: tuple[Item, ...], index: int, item: Item) -> tuple[Item, ...]:
    return (*items[:index], item, *items[index + 1 :])


def _plus(units: Sequence[float], more: Sequence[float], sign: int = 1) -> tuple[float, ...]:
    return tuple(a + sign * b for a, b in zip_longest(units, more, fillvalue=0.0))
