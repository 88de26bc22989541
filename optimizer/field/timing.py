"""When each job starts and finishes if the crews follow their routes."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import kernel
from optimizer.field.arrays import Durations, RouteArrays, Situation


class Times(NamedTuple):
    cleared_h: np.ndarray
    start_h: np.ndarray
    finish_h: np.ndarray
    crew_free_h: np.ndarray


def initial_times(situation: Situation) -> Times:
    return Times(
        cleared_h=situation.cleared_h.copy(),
        start_h=np.zeros_like(situation.repaired_h),
        finish_h=situation.repaired_h.copy(),
        crew_free_h=situation.free_h.copy(),
    )


@kernel
def time_routes(
    situation: Situation, solution: RouteArrays, durations: Durations, sample: int, times: Times
) -> None:
    """Tree crews never wait, so their times come first and the line crews' follow."""
    for is_line in (False, True):
        for crew in range(len(situation.site)):
            if situation.is_line[crew] != is_line:
                continue
            now_h, pace = situation.free_h[crew], 1 / situation.speed[crew]
            for stop in range(-1 if situation.busy[crew] else 0, solution.job_count[crew]):
                if stop < 0:
                    job = situation.site[crew]
                else:
                    job = solution.jobs[crew, stop]
                    now_h += solution.drive_hours[crew, stop]
                if is_line:
                    times.start_h[job] = now_h = max(now_h, times.cleared_h[job])
                    now_h += durations.repair[sample, job] * pace
                    times.finish_h[job] = now_h
                else:
                    now_h += durations.clearing[sample, job] * pace
                    times.cleared_h[job] = now_h
            times.crew_free_h[crew] = now_h
