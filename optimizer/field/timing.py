"""When each task starts and finishes if the crews follow their routes."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.field.arrays import RouteArrays, Situation
from optimizer.field.calendar import done_at, on_duty_from


class Times(NamedTuple):
    start_h: np.ndarray
    finish_h: np.ndarray
    crew_free_h: np.ndarray
    stale: np.ndarray
    """By crew: whether its route or what it waits for may have changed since it was timed."""
    # Working memory, for crews that wait on each other both ways
    untimed: np.ndarray
    position: np.ndarray


def initial_times(situation: Situation) -> Times:
    return Times(
        start_h=np.zeros_like(situation.finish_h),
        finish_h=situation.finish_h.copy(),
        crew_free_h=situation.free_h.copy(),
        stale=np.ones(len(situation.free_h), dtype=bool),
        untimed=np.zeros(len(situation.finish_h), dtype=bool),
        position=np.zeros(len(situation.free_h), dtype=np.int64),
    )


@kernel
def time_routes(situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times) -> bool:
    """`hours` is by task. False if crews would wait for each other for ever."""
    mark_all_stale(times)
    return time_stale_routes(situation, routes, hours, times)


@inner
def mark_all_stale(times: Times) -> None:
    for crew in range(len(times.stale)):
        times.stale[crew] = True


@inner
def mark_stale(situation: Situation, times: Times, crew: int) -> None:
    """Its route has changed. Nobody waits for a repair, but any crew may for other work."""
    times.stale[crew] = True
    if situation.interlocked or not situation.carries[crew]:
        mark_all_stale(times)


@inner
def time_stale_routes(
    situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times
) -> bool:
    """One pass in `crew_order` is enough unless line crews assess. Then each pass takes every crew
    as far as the first task that waits for one not yet timed.
    """
    for crew in range(len(situation.stop)):
        if not times.stale[crew]:
            continue
        times.position[crew] = -1 if situation.busy[crew] else 0
        times.crew_free_h[crew] = situation.free_h[crew]
        if situation.interlocked:
            for position in range(times.position[crew], routes.task_count[crew]):
                times.untimed[_task(situation, routes, crew, position)] = True
    waiting = advanced = True
    while waiting and advanced:
        waiting = advanced = False
        for crew in situation.crew_order:
            if not times.stale[crew]:
                continue
            first = times.position[crew]
            _advance(situation, routes, hours, times, crew)
            advanced |= times.position[crew] > first
            times.stale[crew] = times.position[crew] < routes.task_count[crew]
            waiting |= times.stale[crew]
    return not waiting


@inner
def _advance(
    situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times, crew: int
) -> None:
    shift_start_h, shift_hours = situation.shifts[crew, 0], situation.shifts[crew, 1]
    now_h, pace, position = times.crew_free_h[crew], 1 / situation.speed[crew], times.position[crew]
    while position < routes.task_count[crew]:
        task = _task(situation, routes, crew, position)
        before = situation.before[task]
        if times.untimed[before]:
            break
        ready_h = max(times.finish_h[before], situation.fails_h[task])
        if position >= 0:
            leave_h = max(now_h, ready_h) if situation.blind[task] else now_h
            now_h = done_at(shift_start_h, shift_hours, leave_h, routes.drive_hours[crew, position])
        times.start_h[task] = now_h = on_duty_from(shift_start_h, shift_hours, max(now_h, ready_h))
        times.finish_h[task] = now_h = done_at(
            shift_start_h, shift_hours, now_h, hours[task] * pace
        )
        times.untimed[task] = False
        position += 1
    times.position[crew] = position
    times.crew_free_h[crew] = on_duty_from(shift_start_h, shift_hours, now_h)


@inner
def _task(situation: Situation, routes: RouteArrays, crew: int, position: int) -> int:
    return situation.stop[crew] if position < 0 else routes.tasks[crew, position]
