"""The crews' day: shifts, driving, the order of the work, and how long it takes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from feeders.model.scenario import Crew, Scenario
from feeders.model.travel import TravelMatrix
from restoresim.audit.jobs import HOURS, knows_it_all, outcomes
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.audit.shifts import Calendar
from restoresim.results.restoration import Restoration

_WORK = {"line": "repair", "tree": "clear", "assessor": "assess"}
_DONE = {"assess": "assessed", "clear": "cleared", "repair": "repaired"}


def check(result: Restoration) -> Iterator[Violation]:
    yield from violations("precedence", _repaired_after_failing(result))
    if result.settings.get("command") == "operate" and result.visits.empty:
        return
    scenario, drives_h = result.scenario, _drives_h(result)
    stops, pickups = rows_by_crew(result.visits), rows_by_crew(result.pickups)
    calendars = {crew.name: Calendar(crew, scenario.clock) for crew in scenario.crews}
    for crew in scenario.crews:
        own, calendar = stops[crew.name], calendars[crew.name]
        yield from violations("travel", _travel(crew, own, calendar, scenario, drives_h))
        yield from violations("jobs", _activities(crew, own, scenario))
        yield from violations("shift", calendar.breaches(own, pickups[crew.name]))
    yield from violations("jobs", _each_job_once(result))
    yield from violations("precedence", _precedence(result, calendars))
    yield from violations("duration", _durations(result, calendars))
    if not knows_it_all(result):
        yield from violations("discovery", _no_foresight(result))


def rows_by_crew(table: pd.DataFrame) -> dict[str, list[Any]]:
    rows = defaultdict(list)
    for row in table.itertuples():
        rows[row.crew].append(row)
    return rows


def _drives_h(result: Restoration) -> np.ndarray:
    """In format 1, crews drove by a matrix as it was given."""
    scenario = result.scenario
    if result.summary.get("format") == 1 and isinstance(scenario.travel, TravelMatrix):
        return scenario.travel.stated_hours(scenario.sites)
    return scenario.travel_array


def _travel(
    crew: Crew, stops: list[Any], calendar: Calendar, scenario: Scenario, drives_h: np.ndarray
) -> Iterator[str]:
    site, free_h = crew.depot, 0.0
    for stop in stops:
        drive_h = drives_h[scenario.site_index[site], scenario.site_index[stop.site]]
        if stop.depart_h < free_h - SLACK_H:
            yield (
                f"{crew.name} leaves {site} at {stop.depart_h:g} h, but is busy until {free_h:g} h"
            )
        driven_h = calendar.hours(stop.depart_h, stop.arrive_h)
        if abs(driven_h - drive_h) > SLACK_H:
            yield (
                f"{crew.name} drives from {site} to {stop.site} in "
                f"{driven_h:g} h, but that takes {drive_h:g} h"
            )
        if stop.start_h < stop.arrive_h - SLACK_H or stop.finish_h < stop.start_h - SLACK_H:
            yield f"{crew.name} does not arrive, start and finish in order at {stop.site}"
        site, free_h = stop.site, stop.finish_h
    if site not in {depot.name for depot in scenario.depots}:
        yield f"{crew.name} ends at {site}, which is not a depot"


def _activities(crew: Crew, stops: list[Any], scenario: Scenario) -> Iterator[str]:
    depots = {depot.name for depot in scenario.depots}
    work = {_WORK[crew.kind]}
    if crew.kind == "line" and all(other.kind != "assessor" for other in scenario.crews):
        work.add("assess")
    for stop in stops:
        allowed = {"load", "return"} if stop.site in depots else work
        if stop.kind != crew.kind:
            yield f"{crew.name} is a {crew.kind} crew, not a {stop.kind} crew"
        if stop.activity not in allowed:
            yield f"{crew.name}, a {crew.kind} crew, cannot {stop.activity} at {stop.site}"


def _done(result: Restoration, activity: str) -> pd.DataFrame:
    """The visits that did this work on a damaged line."""
    visits = result.visits
    return visits[(visits["activity"] == activity) & visits["site"].isin(result.repairs["line"])]


def _each_job_once(result: Restoration) -> Iterator[str]:
    for activity, column in HOURS.items():
        times = Counter(_done(result, activity)["site"])
        for damage in result.scenario.damage:
            due = int(activity == "repair" or getattr(damage, column) > 0)
            if times[damage.line] != due:
                yield f"{damage.line} is {_DONE[activity]} {times[damage.line]} times, not {due}"
    usable_h = dict(zip(result.repairs["line"], result.repairs["finish_h"], strict=True))
    for job in _done(result, "repair").itertuples():
        if abs(job.finish_h - usable_h[job.site]) > SLACK_H:
            yield (
                f"{job.site} counts as repaired at {usable_h[job.site]:g} h, "
                f"but {job.crew} finishes it at {job.finish_h:g} h"
            )


def _repaired_after_failing(result: Restoration) -> Iterator[str]:
    for job, finish_h in zip(result.scenario.damage, outcomes(result)["finish_h"], strict=True):
        if finish_h < job.fails_h - SLACK_H:
            yield f"{job.line} is repaired at {finish_h:g} h, before it fails at {job.fails_h:g} h"


def _precedence(result: Restoration, calendars: dict[str, Calendar]) -> Iterator[str]:
    """Work starts at the first moment on duty when the crew is there and the job is ready."""
    ready = {damage.line: (damage.fails_h, "it fails") for damage in result.scenario.damage}
    for activity in HOURS:
        jobs = list(_done(result, activity).itertuples())
        for job in jobs:
            ready_h, cause = max(ready[job.site], (job.arrive_h, "the crew arrives"))
            idle_h = calendars[job.crew].hours(ready_h, job.start_h)
            if job.start_h < ready_h - SLACK_H or idle_h > SLACK_H:
                yield (
                    f"{job.crew} starts to {activity} {job.site} at {job.start_h:g} h, "
                    f"but {cause} at {ready_h:g} h"
                )
        for job in jobs:
            ready[job.site] = max(ready[job.site], (job.finish_h, f"it is {_DONE[activity]}"))


def _no_foresight(result: Restoration) -> Iterator[str]:
    known_h = outcomes(result)["known_h"]
    assessed_h = _done(result, "assess").groupby("site")["finish_h"].max()
    for activity in HOURS:
        for job in _done(result, activity).itertuples():
            needs = {"known": known_h[job.site]}
            if activity != "assess" and job.site in assessed_h:
                needs["assessed"] = assessed_h[job.site]
            for state, time_h in needs.items():
                if job.depart_h < time_h - SLACK_H:
                    yield (
                        f"{job.crew} sets out to {activity} {job.site} at {job.depart_h:g} h, "
                        f"before it is {state} at {time_h:g} h"
                    )


def _durations(result: Restoration, calendars: dict[str, Calendar]) -> Iterator[str]:
    speed = {crew.name: crew.speed for crew in result.scenario.crews}
    damage = {damage.line: damage for damage in result.scenario.damage}
    actuals = outcomes(result)
    for activity, column in HOURS.items():
        for job in _done(result, activity).itertuples():
            worked_h = calendars[job.crew].hours(job.start_h, job.finish_h)
            for what, recorded_h, hours in (
                ("takes", worked_h, actuals.at[job.site, column]),
                ("expects to take", job.estimate_h, getattr(damage[job.site], column)),
            ):
                due_h = hours / speed[job.crew]
                if not abs(recorded_h - due_h) <= SLACK_H / min(1, speed[job.crew]):
                    yield (
                        f"{job.crew} {what} {recorded_h:g} h to {activity} {job.site}, "
                        f"not {due_h:g} h"
                    )
