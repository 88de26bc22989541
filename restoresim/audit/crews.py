"""The crews' day: driving, the order of the work, and how long it takes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from feeders.scenario import Crew, Scenario
from feeders.travel import TravelMatrix
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.results.restoration import Restoration

_WORK = {"line": "repair", "tree": "clear"}
_HOURS = {"repair": "repair_hours", "clear": "clearing_hours"}


def check(result: Restoration) -> Iterator[Violation]:
    if result.settings.get("command") == "operate" and result.visits.empty:
        return
    stops = rows_by_crew(result.visits)
    drives_h = _drives_h(result)
    for crew in result.scenario.crews:
        yield from violations("travel", _travel(crew, stops[crew.name], result.scenario, drives_h))
        yield from violations("jobs", _activities(crew, stops[crew.name], result.scenario))
    yield from violations("jobs", _each_job_once(result))
    yield from violations("precedence", _precedence(result))
    yield from violations("duration", _durations(result))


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
    crew: Crew, stops: list[Any], scenario: Scenario, drives_h: np.ndarray
) -> Iterator[str]:
    site, free_h = crew.depot, 0.0
    for stop in stops:
        drive_h = drives_h[scenario.site_index[site], scenario.site_index[stop.site]]
        if stop.depart_h < free_h - SLACK_H:
            yield (
                f"{crew.name} leaves {site} at {stop.depart_h:g} h, but is busy until {free_h:g} h"
            )
        if abs(stop.arrive_h - stop.depart_h - drive_h) > SLACK_H:
            yield (
                f"{crew.name} drives from {site} to {stop.site} in "
                f"{stop.arrive_h - stop.depart_h:g} h, but that takes {drive_h:g} h"
            )
        if stop.start_h < stop.arrive_h - SLACK_H or stop.finish_h < stop.start_h - SLACK_H:
            yield f"{crew.name} does not arrive, start and finish in order at {stop.site}"
        site, free_h = stop.site, stop.finish_h
    if site not in {depot.name for depot in scenario.depots}:
        yield f"{crew.name} ends at {site}, which is not a depot"


def _activities(crew: Crew, stops: list[Any], scenario: Scenario) -> Iterator[str]:
    depots = {depot.name for depot in scenario.depots}
    for stop in stops:
        allowed = ("load", "return") if stop.site in depots else (_WORK[crew.kind],)
        if stop.kind != crew.kind:
            yield f"{crew.name} is a {crew.kind} crew, not a {stop.kind} crew"
        if stop.activity not in allowed:
            yield f"{crew.name}, a {crew.kind} crew, cannot {stop.activity} at {stop.site}"


def _done(result: Restoration, activity: str) -> pd.DataFrame:
    """The visits that did this work on a damaged line."""
    visits = result.visits
    return visits[(visits["activity"] == activity) & visits["site"].isin(result.repairs["line"])]


def _each_job_once(result: Restoration) -> Iterator[str]:
    repaired, cleared = (Counter(_done(result, work)["site"]) for work in ("repair", "clear"))
    for damage in result.scenario.damage:
        for work, times, due in (
            ("repaired", repaired[damage.line], 1),
            ("cleared", cleared[damage.line], int(damage.clearing_hours > 0)),
        ):
            if times != due:
                yield f"{damage.line} is {work} {times} times, not {due}"
    usable_h = dict(zip(result.repairs["line"], result.repairs["finish_h"], strict=True))
    for job in _done(result, "repair").itertuples():
        if abs(job.finish_h - usable_h[job.site]) > SLACK_H:
            yield (
                f"{job.site} counts as repaired at {usable_h[job.site]:g} h, "
                f"but {job.crew} finishes it at {job.finish_h:g} h"
            )


def _precedence(result: Restoration) -> Iterator[str]:
    cleared_h = _done(result, "clear").groupby("site")["finish_h"].max()
    for job in _done(result, "repair").itertuples():
        ready_h = max(job.arrive_h, cleared_h.get(job.site, 0.0))
        if abs(job.start_h - ready_h) > SLACK_H:
            yield (
                f"{job.crew} starts {job.site} at {job.start_h:g} h, "
                f"but is there with the line clear at {ready_h:g} h"
            )


def _durations(result: Restoration) -> Iterator[str]:
    speed = {crew.name: crew.speed for crew in result.scenario.crews}
    damage = {damage.line: damage for damage in result.scenario.damage}
    actuals = result.repairs.set_index("line")
    for activity, column in _HOURS.items():
        for job in _done(result, activity).itertuples():
            for what, recorded_h, hours in (
                ("takes", job.finish_h - job.start_h, actuals.at[job.site, column]),
                ("expects to take", job.estimate_h, getattr(damage[job.site], column)),
            ):
                due_h = hours / speed[job.crew]
                if not abs(recorded_h - due_h) <= SLACK_H / min(1, speed[job.crew]):
                    yield (
                        f"{job.crew} {what} {recorded_h:g} h to {activity} {job.site}, "
                        f"not {due_h:g} h"
                    )
