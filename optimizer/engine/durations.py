"""The durations in the engine's futures, in the form in which the search scores routes."""

import numpy as np

from feeders.model import work
from optimizer.engine.engine import Engine
from optimizer.engine.errands import CLEAR, WORK_NAMED
from optimizer.engine.sampling import future_keys
from optimizer.snapshot import Snapshot


def sample_durations(engine: Engine, snapshot: Snapshot, futures: int, seed: int) -> np.ndarray:
    """Return the hours of each of a snapshot's tasks in some futures, by future and task.

    `engine` is at that snapshot, and is left in the last future. An unassessed job has no task for
    its trees, so its repair takes in the hours for those.
    """
    tasks = snapshot.tasks
    uncertain = [
        index
        for index, task in enumerate(tasks)
        if task.activity in work.ACTIVITIES and not task.revealed and task.finish_h is None
    ]
    jobs = snapshot.situation.job[uncertain]
    stages = [WORK_NAMED[tasks[index].activity.name] for index in uncertain]
    has_trees = [tasks[index].blind and tasks[index].activity == work.REPAIR for index in uncertain]

    hours = np.tile(snapshot.situation.hours, (futures, 1))
    drawn = engine.play.storm.tasks["hours"]
    for future, key in enumerate(future_keys(np.random.default_rng(seed), futures)):
        engine.draw_future(key)
        hours[future, uncertain] = drawn[jobs, stages] + drawn[jobs, CLEAR] * has_trees
    return hours
