"""What a learning agent sees of a storm, which is never any of its truth.

The columns are those that `restoresim.gym` names, and that it fills in for the reference.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import routine
from optimizer.engine.actions import Menu, hours_to_job, hours_to_switch
from optimizer.engine.errands import (
    ASSESS,
    HELP,
    PATROL,
    REPAIR,
    REPAIRED,
    WAIT,
    work_and_target,
)
from optimizer.engine.play import Play
from optimizer.engine.storm import AT_SITE, WORKING
from optimizer.scheduling.arrays import NONE

# The columns of a job. The hours of assessing, clearing and repairing start at _HOURS.
_KNOWN, _ALLOWED, _HOURS = range(3)
_TAKEN, _DRIVE, _CUT_OFF, _LEFT_IN_ZONE, _PATROL_HOURS, _HELP_ALLOWED, _REPAIRING = range(5, 12)
# The entries of a crew, and the columns of a switch, that change during a storm.
_NOW, _HOUR_OF_DAY, _BUSY = range(4, 7)
_MOVE_ALLOWED, _CLOSED, _ENDS_BLOCKED, _SWITCH_DRIVE = 0, 1, 3, 4


class Backdrop(NamedTuple):
    """What is seen of a scenario whatever the storm."""

    start_hour: float
    crews: np.ndarray
    """By crew, its features at hour 0."""
    switches: np.ndarray
    """By manual switch, its features in an undamaged network."""
    switch_ends: np.ndarray
    """By manual switch, the two regions that it joins."""
    # By region
    cut_off_share: np.ndarray
    jobs_left: np.ndarray
    """Working memory, which is all zeros between uses."""


@routine
def observe_jobs(
    play: Play, menu: Menu, backdrop: Backdrop, crew: int, errands: np.ndarray, seen: np.ndarray
) -> None:
    """Fill in the rows of the known jobs, for a crew with these errands to choose from, or NONE."""
    storm = play.storm
    known_jobs = storm.clock[0].known_jobs
    has_field_work = play.conditions.has_field_work
    for row in range(known_jobs):
        backdrop.jobs_left[storm.jobs[row].region] += storm.jobs[row].stage != REPAIRED
    for row in range(known_jobs):
        job = storm.jobs[row]
        seen[row, _KNOWN] = 1
        seen[row, _ALLOWED] = errands[row] != WAIT
        for work in range(ASSESS, REPAIRED):
            seen[row, _HOURS + work - ASSESS] = _hours_left(play, row, work)
        seen[row, _DRIVE] = 0.0 if crew == NONE else hours_to_job(play, crew, row)
        seen[row, _CUT_OFF] = backdrop.cut_off_share[job.region]
        seen[row, _LEFT_IN_ZONE] = backdrop.jobs_left[job.region]
        if has_field_work:
            seen[row, _PATROL_HOURS] = _hours_left(play, row, PATROL)
            seen[row, _HELP_ALLOWED] = errands[menu.jobs + row] != WAIT
    for row in range(known_jobs):
        backdrop.jobs_left[storm.jobs[row].region] = 0
    for index in range(len(backdrop.crews)):
        if _is_busy(play, index):
            work, target = work_and_target(storm.crews[index].errand)
            if work <= REPAIR:
                seen[target, _TAKEN] += 1
            if has_field_work and REPAIR <= work <= HELP:
                seen[target, _REPAIRING] += 1


@routine
def observe_crew(play: Play, backdrop: Backdrop, crew: int, seen: np.ndarray) -> None:
    """Fill in the features of the crew whose turn it is."""
    now_h = play.storm.clock[0].now_h
    busy = 0
    for index in range(len(backdrop.crews)):
        busy += _is_busy(play, index)
    for feature in range(len(seen)):
        seen[feature] = backdrop.crews[crew, feature]
    seen[_NOW] = now_h
    seen[_HOUR_OF_DAY] = (backdrop.start_hour + now_h) % 24
    seen[_BUSY] = busy / len(backdrop.crews)


@routine
def observe_switches(
    play: Play, menu: Menu, backdrop: Backdrop, crew: int, errands: np.ndarray, seen: np.ndarray
) -> None:
    """Fill in the rows of the manual switches, for a crew with these errands to choose from."""
    gear = play.storm.gear
    for switch in range(len(seen)):
        for feature in range(seen.shape[1]):
            seen[switch, feature] = backdrop.switches[switch, feature]
        for end in range(2):
            seen[switch, _ENDS_BLOCKED] += gear.blocked[backdrop.switch_ends[switch, end]]
        edge = menu.switch_edges[switch]
        if edge != NONE:
            seen[switch, _CLOSED] = gear.closed[edge]
        if errands[2 * menu.jobs + switch] != WAIT:
            seen[switch, _MOVE_ALLOWED] = 1
            seen[switch, _SWITCH_DRIVE] = hours_to_switch(play, crew, edge)


@routine
def _hours_left(play: Play, row: int, work: int) -> float:
    """Return a task's hours as the control room has them, which change when its team does."""
    task = play.storm.tasks[row, work]
    return 0.0 if task.is_done else max(0.0, task.expected_hours - task.worked_hours)


@routine
def _is_busy(play: Play, index: int) -> bool:
    """Say whether a crew has set out for a job's task, or has started to help or to switch."""
    crew = play.storm.crews[index]
    is_for_a_task = work_and_target(crew.errand)[0] <= REPAIR
    return crew.phase == WORKING or (crew.phase == AT_SITE and is_for_a_task)
