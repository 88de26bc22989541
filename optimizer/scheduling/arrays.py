"""What is known, as the arrays that compiled code reads.

A *stop* is a task or a depot, by its index: the tasks come first. The numbers hold for one moment
only, and nothing outside keeps them.
"""

from typing import NamedTuple

import numpy as np

from feeders.model.scenario import REPAIR, SKILLS
from optimizer.compiled import inner
from optimizer.state.calendar import Shift
from optimizer.state.known import Known

NONE = -1
_CALLS_PER_JOB = 8


class Situation(NamedTuple):
    travel_hours: np.ndarray
    """From site to site."""
    site: np.ndarray
    """By stop."""
    sizes: np.ndarray
    stock: np.ndarray
    last_task: np.ndarray
    """By job."""
    interlocked: bool
    """Whether line crews have yet to assess, so that crews may wait on each other both ways."""
    # By task
    hours: np.ndarray
    parts: np.ndarray
    bulk: np.ndarray
    before: np.ndarray
    """The task that must be finished first, or NONE."""
    after: np.ndarray
    """The task that waits for it, or NONE."""
    blind: np.ndarray
    """Whether that must be finished even before a crew sets out."""
    fails_h: np.ndarray
    finish_h: np.ndarray
    """If it is on no route. One more entry, for NONE, is zero."""
    # By crew
    crew_order: np.ndarray
    """Those whose work comes first in a job come first."""
    carries: np.ndarray
    capacity: np.ndarray
    speed: np.ndarray
    shifts: np.ndarray
    stop: np.ndarray
    """Where the crew is or is driving to: the task in hand, if it is busy."""
    busy: np.ndarray
    free_h: np.ndarray
    """When the crew can leave its stop, or start there if it is busy."""
    onboard: np.ndarray


class RouteArrays(NamedTuple):
    """By crew: the stops it is sent to in `order`, and the tasks and drives that this comes to."""

    order: np.ndarray
    length: np.ndarray
    tasks: np.ndarray
    drive_hours: np.ndarray
    """To each task from the one before, by way of any depots."""
    task_count: np.ndarray
    next_stop: np.ndarray
    """The first that it drives to, which may be an added reload, or NONE."""
    taken: np.ndarray
    """By crew, depot and resource."""
    unclaimed: np.ndarray
    """By depot and resource: the stock that no crew is to take."""


@inner
def drive_hours(situation: Situation, origin: int, destination: int) -> float:
    return situation.travel_hours[situation.site[origin], situation.site[destination]]


def situation_of(known: Known) -> Situation:
    scenario, crews, tasks = known.scenario, known.crews, known.tasks
    number = {task.name: index for index, task in enumerate(tasks)}
    places = [*(task.site for task in tasks), *(depot.name for depot in scenario.depots)]
    stop_at = {site: stop for stop, site in enumerate(places)}
    stops, free_h = [], []
    for status in crews:
        if task := known.task_in_hand(status):
            stops.append(number[task.name])
            free_h.append(status.arrive_h if task.start_h is None else task.start_h)
        else:
            stops.append(stop_at[status.site])
            free_h.append(max(status.arrive_h, known.now_h))

    def by_resource(rows: list) -> np.ndarray:
        none = (0.0,) * len(scenario.resources)
        return _floats([row or none for row in rows]).reshape(len(rows), len(none))

    sizes = _floats([resource.size for resource in scenario.resources])
    parts = by_resource([task.parts for task in tasks])
    finish_h = [known.now_h + t.hours if t.finish_h is None else t.finish_h for t in tasks]
    before = _indices([number[task.after] if task.after else NONE for task in tasks])
    after = np.full(len(tasks), NONE)
    after[before[before != NONE]] = np.flatnonzero(before != NONE)
    return Situation(
        travel_hours=scenario.travel_array,
        site=_indices([scenario.site_index[site] for site in places]),
        sizes=sizes,
        stock=by_resource(list(known.stock)),
        last_task=_indices([number[job.repair.name] for job in known.jobs]),
        interlocked=any(t.is_stand_in and t.finish_h is None for t in tasks),
        hours=_floats([task.hours for task in tasks]),
        parts=parts,
        bulk=parts @ sizes,
        before=before,
        after=after,
        blind=np.array([task.blind for task in tasks], dtype=bool),
        fails_h=_floats([job.damage.fails_h for job in known.jobs for _ in job.tasks]),
        finish_h=_floats([*finish_h, 0.0]),
        crew_order=np.argsort([SKILLS.index(s.crew.kind) for s in crews], kind="stable"),
        carries=np.array([status.crew.kind == REPAIR.skill for status in crews], dtype=bool),
        capacity=_floats([status.crew.capacity for status in crews]),
        speed=_floats([status.crew.speed for status in crews]),
        shifts=_floats([Shift.of(status.crew, scenario.clock) for status in crews]).reshape(-1, 2),
        stop=_indices(stops),
        busy=np.array([status.busy for status in crews], dtype=bool),
        free_h=_floats(free_h),
        onboard=by_resource([status.onboard for status in crews]),
    )


def empty_routes(situation: Situation, rows: int | None = None) -> RouteArrays:
    """With a row for each crew, unless `rows` says otherwise."""
    rows, tasks = len(situation.stop) if rows is None else rows, len(situation.parts)
    # Room for one crew to do every job, with a few depot calls before each.
    calls = min(len(situation.stock), _CALLS_PER_JOB)
    longest = (len(situation.last_task) + 1) * (calls + 1 + situation.interlocked) + 1
    return RouteArrays(
        order=np.zeros((rows, longest), dtype=np.int32),
        length=np.zeros(rows, dtype=np.int64),
        tasks=np.zeros((rows, tasks), dtype=np.int32),
        drive_hours=np.zeros((rows, tasks)),
        task_count=np.zeros(rows, dtype=np.int64),
        next_stop=np.full(rows, NONE),
        taken=np.zeros((rows, *situation.stock.shape)),
        unclaimed=situation.stock.copy(),
    )


def _floats(values: list) -> np.ndarray:
    return np.array(values, dtype=float)


def _indices(values: list[int]) -> np.ndarray:
    return np.array(values, dtype=np.int64)
