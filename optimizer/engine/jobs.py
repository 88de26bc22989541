"""A job's rows in a storm, written from its `JobStatus`."""

import math

import numpy as np

from optimizer.engine.errands import CLEAR, REPAIRED, WORK_NAMED
from optimizer.scheduling.arrays import NONE
from optimizer.state.tasks import JobStatus


def write_tasks(job: np.void, tasks: np.ndarray, status: JobStatus, now_h: float = 0.0) -> None:
    """Fill in a `JOB`'s progress and its `TASK`s, as if every estimate will come true."""
    tasks[:] = np.zeros((), dtype=tasks.dtype)
    tasks["is_done"] = True
    tasks["owner"] = NONE
    tasks["aside_until_h"] = math.inf
    for task in status.tasks:
        if task.finish_h is not None:
            continue
        row = tasks[WORK_NAMED[task.activity.name]]
        row["is_done"] = False
        row["is_open"] = not task.taken
        row["is_revealed"] = task.revealed
        row["expected_hours"] = row["estimate_hours"] = row["hours"] = task.hours
        row["certain_hours"] = task.worked_hours
        if task.taken and not task.crews:
            row["aside_until_h"] = now_h + task.hours
    job["is_assessed"] = not status.repair.blind
    if status.repair.blind:  # Nobody knows yet whether there are trees.
        tasks[CLEAR]["is_done"] = False
    job["stage"] = next((n for n in range(REPAIRED) if not tasks[n]["is_done"]), REPAIRED)
    job["number"] = job["device"] = job["open_work"] = NONE
    job["priority"] = 1.0
