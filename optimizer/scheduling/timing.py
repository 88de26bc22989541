"""When each task starts and finishes if the crews follow their routes.

Only the routes that have changed are timed again, and those that wait for a task that then moves.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.scheduling.arrays import NONE, RouteArrays, Situation
from optimizer.state.calendar import done_at, on_duty_from

FIRST_STALE, STALE, MOVED = 0, 1, 2


class Times(NamedTuple):
    # By task
    start_h: np.ndarray
    finish_h: np.ndarray
    waits_from_h: np.ndarray
    """The task before it holds it up only by finishing later than this."""
    crew_of: np.ndarray
    has_moved: np.ndarray
    untimed: np.ndarray
    # By crew
    crew_free_h: np.ndarray
    is_stale: np.ndarray
    position: np.ndarray
    # Lists, with their counts
    stale: np.ndarray
    """A ring of the crews to be timed."""
    moved: np.ndarray
    """The tasks whose times have changed, for whoever keeps totals of them."""
    counts: np.ndarray


def initial_times(situation: Situation) -> Times:
    """With every crew stale, and every task moved."""
    tasks, crews = len(situation.finish_h), len(situation.free_h)
    return Times(
        start_h=np.zeros(tasks),
        finish_h=situation.finish_h.copy(),
        waits_from_h=np.zeros(tasks),
        crew_of=np.full(tasks, NONE),
        has_moved=np.ones(tasks, dtype=bool),
        untimed=np.zeros(tasks, dtype=bool),
        crew_free_h=situation.free_h.copy(),
        is_stale=np.ones(crews, dtype=bool),
        position=np.zeros(crews, dtype=np.int64),
        stale=situation.crew_order.copy(),
        moved=np.arange(tasks),
        counts=np.array([0, crews, tasks - 1]),
    )


@inner
def of_sample(times: Times, n: int) -> Times:
    """Where each array has a row for each sample."""
    return Times(
        times.start_h[n], times.finish_h[n], times.waits_from_h[n], times.crew_of[n],
        times.has_moved[n], times.untimed[n], times.crew_free_h[n], times.is_stale[n],
        times.position[n], times.stale[n], times.moved[n], times.counts[n],
    )  # fmt: skip


@kernel
def time_routes(situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times) -> bool:
    """`hours` is by task. False if crews would wait for each other for ever."""
    for crew in situation.crew_order:
        mark_stale(times, crew)
    return time_stale_routes(situation, routes, hours, times)


@inner
def mark_stale(times: Times, crew: int) -> None:
    if not times.is_stale[crew]:
        place, size = times.counts[FIRST_STALE] + times.counts[STALE], len(times.stale)
        times.stale[place if place < size else place - size] = crew
        times.is_stale[crew] = True
        times.counts[STALE] += 1


@inner
def time_stale_routes(
    situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times
) -> bool:
    """Where line crews assess, crews may wait on each other both ways. Then all are timed, each in
    turn as far as the first task that waits for one not yet timed.
    """
    for index in range(len(situation.crew_order) if situation.interlocked else 0):
        crew = situation.crew_order[index]
        mark_stale(times, crew)
        times.position[crew] = _first_position(situation, crew)
        for position in range(times.position[crew], routes.task_count[crew]):
            times.untimed[_task(situation, routes, crew, position)] = True
    stuck = 0
    while stuck < times.counts[STALE]:
        crew = times.stale[times.counts[FIRST_STALE]]
        first = times.position[crew] if situation.interlocked else _first_position(situation, crew)
        times.position[crew] = _advance(situation, routes, hours, times, crew, first)
        times.is_stale[crew] = False
        times.counts[STALE] -= 1
        following = times.counts[FIRST_STALE] + 1
        times.counts[FIRST_STALE] = following if following < len(times.stale) else 0
        is_done = times.position[crew] == routes.task_count[crew]
        stuck = 0 if is_done or times.position[crew] > first else stuck + 1
        if not is_done:
            mark_stale(times, crew)
    return not times.counts[STALE]


@inner
def _advance(
    situation: Situation,
    routes: RouteArrays,
    hours: np.ndarray,
    times: Times,
    crew: int,
    position: int,
) -> int:
    """Gives the position that it gets to."""
    shift_start_h, shift_hours = situation.shifts[crew, 0], situation.shifts[crew, 1]
    is_fresh, pace = position == _first_position(situation, crew), 1 / situation.speed[crew]
    now_h = situation.free_h[crew] if is_fresh else times.crew_free_h[crew]
    while position < routes.task_count[crew]:
        task = _task(situation, routes, crew, position)
        before = situation.before[task]
        if times.untimed[before]:
            break
        ready_h, times.waits_from_h[task] = (
            max(times.finish_h[before], situation.fails_h[task]),
            now_h,
        )
        if position >= 0:
            leave_h = max(now_h, ready_h) if situation.blind[task] else now_h
            now_h = done_at(shift_start_h, shift_hours, leave_h, routes.drive_hours[crew, position])
        start_h = on_duty_from(shift_start_h, shift_hours, max(now_h, ready_h))
        now_h = done_at(shift_start_h, shift_hours, start_h, hours[task] * pace)
        times.crew_of[task], times.untimed[task] = crew, False
        if start_h != times.start_h[task] or now_h != times.finish_h[task]:
            _move(situation, times, task, start_h, now_h)
        position += 1
    times.crew_free_h[crew] = on_duty_from(shift_start_h, shift_hours, now_h)
    return position


@inner
def _move(situation: Situation, times: Times, task: int, start_h: float, finish_h: float) -> None:
    after = situation.after[task]
    is_awaited = after != NONE and times.crew_of[after] != NONE and not situation.interlocked
    if is_awaited and max(finish_h, times.finish_h[task]) > times.waits_from_h[after]:
        mark_stale(times, times.crew_of[after])
    times.start_h[task], times.finish_h[task] = start_h, finish_h
    if not times.has_moved[task]:
        times.moved[times.counts[MOVED]], times.has_moved[task] = task, True
        times.counts[MOVED] += 1


@inner
def _first_position(situation: Situation, crew: int) -> int:
    return -1 if situation.busy[crew] else 0


@inner
def _task(situation: Situation, routes: RouteArrays, crew: int, position: int) -> int:
    return situation.stop[crew] if position < 0 else routes.tasks[crew, position]
