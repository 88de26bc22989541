"""What the control room knew at a moment of a finished run, rebuilt from its tables."""

import math
from dataclasses import replace
from typing import Any

from feeders.errors import InputError
from feeders.scenario import MOMENT_H
from optimizer.field.draft import Draft, ShortOfParts
from optimizer.field.routes import Routes
from optimizer.grid.problem import Problem
from optimizer.grid.state import GridState
from optimizer.snapshot import CrewStatus, JobStatus, Snapshot, Task, first_snapshot
from restoresim.result import Result


def snapshot_at(result: Result, time_h: float) -> Snapshot:
    """The snapshot just after all that happened at `time_h`, with the routes then in force."""
    if not 0 <= time_h < math.inf:
        raise InputError(f"the time must be 0 hours or later, not {time_h}")
    if result.scenario.damage and result.routes.empty:
        raise InputError("this result has no routes: it is from operate, or log_plans was off")
    start, until_h = first_snapshot(Problem(result.scenario)), time_h + MOMENT_H
    begun = list(result.visits[result.visits["depart_h"] <= until_h].itertuples())
    moved = result.pickups[result.pickups["time_h"] <= until_h]
    past = result.grid[result.grid["hour"] <= until_h]

    def units(column: str, name: str) -> list[float]:
        rows = moved[moved[column] == name]
        return [rows["units"][rows["resource"] == r.name].sum() for r in result.scenario.resources]

    snapshot = replace(
        start,
        now_h=float(time_h),
        crews=tuple(
            _crew(result, s, begun, units("crew", s.crew.name), until_h) for s in start.crews
        ),
        jobs=tuple(_job(result, job, begun, until_h) for job in start.jobs),
        stock=tuple(
            tuple(
                held - out
                for held, out in zip(depot.stock, units("depot", depot.name), strict=True)
            )
            for depot in result.scenario.depots
        ),
        grid=_grid(result, start, len(past)),
        cost_so_far=float(past["shed_cost"].sum() + past["switching_cost"].sum()),
    )
    try:
        tours = Draft.following(snapshot, _routes(result, snapshot, begun, until_h))
    except ShortOfParts:  # the log has the stops but not the loads, which scarce stock can hide
        tours = Draft(snapshot).completed()
    return replace(snapshot, routes=tours.itinerary())


def _crew(
    result: Result, status: CrewStatus, begun: list[Any], loaded: list[float], until_h: float
) -> CrewStatus:
    visits = [visit for visit in begun if visit.crew == status.crew.name]
    if not visits:
        return status
    scenario, last = result.scenario, visits[-1]
    used = [
        scenario.damage[scenario.site_index[v.site]].needs for v in visits if v.activity == "repair"
    ]
    onboard = tuple(units - sum(needs[r] for needs in used) for r, units in enumerate(loaded))
    busy = last.activity in ("repair", "clear") and last.finish_h > until_h
    return CrewStatus(status.crew, last.site, last.arrive_h, busy, onboard)


def _job(result: Result, job: JobStatus, begun: list[Any], until_h: float) -> JobStatus:
    truth = result.repairs[result.repairs["line"] == job.damage.line].iloc[0]

    def task(planned: Task, activity: str, true_hours: float) -> Task:
        for visit in begun:
            if visit.site == job.damage.line and visit.activity == activity:
                revealed = visit.arrive_h <= until_h
                finish_h = visit.finish_h if visit.finish_h <= until_h else None
                return Task(true_hours if revealed else planned.hours, revealed, True, finish_h)
        return planned

    clearing = task(job.clearing, "clear", float(truth["clearing_hours"]))
    return JobStatus(job.damage, clearing, task(job.repair, "repair", float(truth["repair_hours"])))


def _grid(result: Result, start: Snapshot, steps: int) -> GridState:
    problem, state = start.problem, start.grid
    network, last_hour = problem.network, result.grid["hour"].iloc[steps - 1]
    for served in result.loads["served"].to_numpy().reshape(len(result.grid), -1)[:steps].tolist():
        state = state.having_served(problem, served)
    operated = result.switching[result.switching["hour"] <= last_hour]
    closed = dict(zip(operated["switch"], operated["action"] == "close", strict=True))
    dispatch = result.dispatch[result.dispatch["hour"] <= last_hour].dropna(subset="stored_kwh")
    stored = dict(zip(dispatch["source"], dispatch["stored_kwh"], strict=True))
    return replace(
        state,
        closed=tuple(bool(closed.get(s.name, s.normally_closed)) for s in network.switches),
        stored_kwh=tuple(
            float(stored.get(b.name, b.initial_charge * b.kwh)) for b in network.storage
        ),
    )


def _routes(result: Result, snapshot: Snapshot, begun: list[Any], until_h: float) -> Routes:
    """The routes last given out, less the stops that each crew has since set out for."""
    changes = result.replans["time_h"][result.replans["changed"]]
    given_h = changes[changes <= until_h].max()
    given, routes = result.routes[result.routes["time_h"] == given_h], {}
    for status in snapshot.crews:
        sites = list(given["site"][given["crew"] == status.crew.name])
        for visit in begun:
            if (
                visit.crew == status.crew.name
                and visit.depart_h >= given_h
                and sites[:1] == [visit.site]
            ):
                del sites[0]
        routes[status.crew.name] = sites
    return routes
