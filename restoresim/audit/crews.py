"""The rules of the crews: driving, shifts, the order of the work, and how long it takes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from feeders.model.scenario import Crew, Scenario
from feeders.model.travel import TravelMatrix
from restoresim.audit.jobs import DURATION_COLUMN, has_perfect_information, outcomes
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.audit.shifts import Calendar
from restoresim.results.restoration import Restoration

_ACTIVITY_OF_KIND = {"line": "repair", "tree": "clear", "assessor": "assess"}
_PAST_TENSE = {"assess": "assessed", "clear": "cleared", "repair": "repaired"}


def check(result: Restoration) -> Iterator[Violation]:
    """Yield a violation for each rule that the crews' visits break."""
    yield from violations("precedence", _repaired_after_failing(result))
    if result.settings.get("command") == "operate" and result.visits.empty:
        return  # The repair times were given, and no crew was routed.
    scenario = result.scenario
    drives_h = _drives_h(result)
    stops_by_crew = rows_by_crew(result.visits)
    pickups_by_crew = rows_by_crew(result.pickups)
    calendars = {crew.name: Calendar(crew, scenario.clock) for crew in scenario.crews}
    for crew in scenario.crews:
        stops = stops_by_crew[crew.name]
        calendar = calendars[crew.name]
        yield from violations("travel", _travel(crew, stops, calendar, scenario, drives_h))
        yield from violations("jobs", _activities(crew, stops, scenario))
        yield from violations("shift", calendar.breaches(stops, pickups_by_crew[crew.name]))
    yield from violations("jobs", _each_task_once(result))
    yield from violations("jobs", _usable_once_repaired(result))
    yield from violations("precedence", _precedence(result, calendars))
    yield from violations("duration", _durations(result, calendars))
    if not has_perfect_information(result):
        yield from violations("discovery", _no_foresight(result))


def rows_by_crew(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Return a table's rows as named tuples, by crew. A crew with no row has an empty list."""
    rows = defaultdict(list)
    for row in table.itertuples():
        rows[row.crew].append(row)
    return rows


def _drives_h(result: Restoration) -> np.ndarray:
    """Return the driving hours between sites. Format 1 used a travel matrix exactly as stated."""
    scenario = result.scenario
    if result.summary.get("format") == 1 and isinstance(scenario.travel, TravelMatrix):
        return scenario.travel.stated_hours(scenario.sites)
    return scenario.travel_array


def _travel(
    crew: Crew, stops: list[Any], calendar: Calendar, scenario: Scenario, drives_h: np.ndarray
) -> Iterator[str]:
    """Check that a crew leaves each site once free, takes the driving time, and ends at a depot.

    Rule (docs/model.md, "Crews"): a crew finishes its drive or its work before it takes its next
    stop, and drives to a depot when no job is left. Only hours on duty count as driving.
    """
    site = crew.depot
    free_h = 0.0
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
        site = stop.site
        free_h = stop.finish_h
    if site not in {depot.name for depot in scenario.depots}:
        yield f"{crew.name} ends at {site}, which is not a depot"


def _activities(crew: Crew, stops: list[Any], scenario: Scenario) -> Iterator[str]:
    """Check that a crew does only the work of its kind.

    Rule (docs/model.md, "Crews" and "Assessment"): tree crews clear, line crews repair, and
    assessors assess. Line crews also assess if the scenario has no assessor.
    """
    depots = {depot.name for depot in scenario.depots}
    work = {_ACTIVITY_OF_KIND[crew.kind]}
    if crew.kind == "line" and all(other.kind != "assessor" for other in scenario.crews):
        work.add("assess")
    for stop in stops:
        allowed = {"load", "return"} if stop.site in depots else work
        if stop.kind != crew.kind:
            yield f"{crew.name} is a {crew.kind} crew, not a {stop.kind} crew"
        if stop.activity not in allowed:
            yield f"{crew.name}, a {crew.kind} crew, cannot {stop.activity} at {stop.site}"


def _work_visits(result: Restoration, activity: str) -> pd.DataFrame:
    """Return the visits in which a crew carried out this activity on a job."""
    visits = result.visits
    return visits[(visits["activity"] == activity) & visits["site"].isin(result.repairs["line"])]


def _each_task_once(result: Restoration) -> Iterator[str]:
    """Check that each job is repaired once, and assessed and cleared once if it needs that.

    Rule (docs/model.md, "Crews" and "Assessment"): a job is cleared only if it has a clearing
    time, and assessed only if it has `assess_hours`.
    """
    for activity, column in DURATION_COLUMN.items():
        visits_at = Counter(_work_visits(result, activity)["site"])
        for job in result.scenario.damage:
            is_needed = activity == "repair" or getattr(job, column) > 0
            due = 1 if is_needed else 0
            times = visits_at[job.line]
            if times != due:
                yield f"{job.line} is {_PAST_TENSE[activity]} {times} times, not {due}"


def _usable_once_repaired(result: Restoration) -> Iterator[str]:
    """Check that repairs.csv, which the grid goes by, has the hour at which the crew finished.

    Rule (docs/model.md, "Time and knowledge"): a line is usable only once it is repaired.
    """
    usable_h = dict(zip(result.repairs["line"], result.repairs["finish_h"], strict=True))
    for visit in _work_visits(result, "repair").itertuples():
        if abs(visit.finish_h - usable_h[visit.site]) > SLACK_H:
            yield (
                f"{visit.site} counts as repaired at {usable_h[visit.site]:g} h, "
                f"but {visit.crew} finishes it at {visit.finish_h:g} h"
            )


def _repaired_after_failing(result: Restoration) -> Iterator[str]:
    """Check that no job is repaired before it fails.

    Rule (docs/model.md, "Knowing it all"): no task starts before its job has failed.
    """
    for job, finish_h in zip(result.scenario.damage, outcomes(result)["finish_h"], strict=True):
        if finish_h < job.fails_h - SLACK_H:
            yield f"{job.line} is repaired at {finish_h:g} h, before it fails at {job.fails_h:g} h"


def _precedence(result: Restoration, calendars: dict[str, Calendar]) -> Iterator[str]:
    """Check that work starts at the first moment on duty with the crew there and the job ready.

    Rule (docs/model.md, "Crews" and "Assessment"): a job fails, is assessed, is cleared and is
    repaired, in that order. A crew that comes early waits.
    """
    # By job: the hour from which its next task may start, and the event that sets that hour.
    ready = {job.line: (job.fails_h, "it fails") for job in result.scenario.damage}
    for activity in DURATION_COLUMN:
        visits = list(_work_visits(result, activity).itertuples())
        for visit in visits:
            ready_h, cause = max(ready[visit.site], (visit.arrive_h, "the crew arrives"))
            idle_h = calendars[visit.crew].hours(ready_h, visit.start_h)
            if visit.start_h < ready_h - SLACK_H or idle_h > SLACK_H:
                yield (
                    f"{visit.crew} starts to {activity} {visit.site} at {visit.start_h:g} h, "
                    f"but {cause} at {ready_h:g} h"
                )
        for visit in visits:
            finished = (visit.finish_h, f"it is {_PAST_TENSE[activity]}")
            ready[visit.site] = max(ready[visit.site], finished)


def _no_foresight(result: Restoration) -> Iterator[str]:
    """Check that no crew sets out on information that the control room does not have yet.

    Rule (docs/model.md, "Damage that is learnt late" and "Assessment"): no policy sees a job
    before it is known, and no crew sets out to clear or repair it before it is assessed.
    """
    known_h = outcomes(result)["known_h"]
    assessed_h = _work_visits(result, "assess").groupby("site")["finish_h"].max()
    for activity in DURATION_COLUMN:
        for visit in _work_visits(result, activity).itertuples():
            not_before = {"known": known_h[visit.site]}
            if activity != "assess" and visit.site in assessed_h:
                not_before["assessed"] = assessed_h[visit.site]
            for state, time_h in not_before.items():
                if visit.depart_h < time_h - SLACK_H:
                    yield (
                        f"{visit.crew} sets out to {activity} {visit.site} at "
                        f"{visit.depart_h:g} h, before it is {state} at {time_h:g} h"
                    )


def _durations(result: Restoration, calendars: dict[str, Calendar]) -> Iterator[str]:
    """Check each task's hours on duty against its true duration, and its estimate likewise.

    Rule (docs/model.md, "Crews"): a crew's speed divides its working times.
    """
    speeds = {crew.name: crew.speed for crew in result.scenario.crews}
    jobs = {job.line: job for job in result.scenario.damage}
    actuals = outcomes(result)
    for activity, column in DURATION_COLUMN.items():
        for visit in _work_visits(result, activity).itertuples():
            speed = speeds[visit.crew]
            worked_h = calendars[visit.crew].hours(visit.start_h, visit.finish_h)
            for verb, recorded_h, at_normal_speed_h in (
                ("takes", worked_h, actuals.at[visit.site, column]),
                ("expects to take", visit.estimate_h, getattr(jobs[visit.site], column)),
            ):
                due_h = at_normal_speed_h / speed
                # Written with `not`, so that a missing figure (NaN) fails too.
                if not abs(recorded_h - due_h) <= SLACK_H / min(1, speed):
                    yield (
                        f"{visit.crew} {verb} {recorded_h:g} h to {activity} {visit.site}, "
                        f"not {due_h:g} h"
                    )
