"""When each task starts and finishes if the crews follow their routes."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import kernel
from optimizer.field.arrays import RouteArrays, Situation


class Times(NamedTuple):
    start_h: np.ndarray
    finish_h: np.ndarray
    crew_free_h: np.ndarray


def initial_times(situation: Situation) -> Times:
    finish_h = situation.finish_h
    return Times(np.zeros_like(finish_h), finish_h.copy(), situation.free_h.copy())


@kernel
def time_routes(situation: Situation, routes: RouteArrays, hours: np.ndarray, times: Times) -> None:
    """`hours` is by task. In `crew_order`, whatever a crew waits for has been timed already."""
    for crew in situation.crew_order:
        now_h, pace = situation.free_h[crew], 1 / situation.speed[crew]
        for position in range(-1 if situation.busy[crew] else 0, routes.task_count[crew]):
            if position < 0:
                task = situation.stop[crew]
            else:
                task = routes.tasks[crew, position]
                now_h += routes.drive_hours[crew, position]
            times.start_h[task] = now_h = max(now_h, times.finish_h[situation.before[task]])
            now_h += hours[task] * pace
            times.finish_h[task] = now_h
        times.crew_free_h[crew] = now_h
