"""What may yet happen, sampled from what is known: durations, and when each load is back."""

import numpy as np

from feeders.noise import actual_hours
from feeders.scenario import ASSESS, CLEAR, REPAIR
from optimizer.field.timing import initial_times, time_routes
from optimizer.operation.estimate import empty_islands, outage_cost
from optimizer.snapshot import Snapshot

_DRAWN = (CLEAR, REPAIR, ASSESS)


def sample_hours(snapshot: Snapshot, samples: int, seed: int) -> np.ndarray:
    """By sample and task: revealed hours as they are, and a Latin hypercube over the others."""
    rng, tasks, situation = np.random.default_rng(seed), snapshot.tasks, snapshot.situation
    shape = (len(_DRAWN), samples, len(snapshot.jobs))
    strata = rng.random(shape).argsort(axis=1)
    activities = [_DRAWN.index(task.activity) for task in tasks]
    quantiles = (strata[activities, :, situation.site[: len(tasks)]].T + 0.5) / samples
    drawn = actual_hours(snapshot.scenario.noise, situation.hours, quantiles)
    # A task in hand takes at least as long as it has so far.
    times = snapshot.draft(snapshot.routes).times()
    for crew in np.flatnonzero(situation.busy):
        task = situation.stop[crew]
        worked = (snapshot.now_h - times.start_h[task]) * situation.speed[crew]
        drawn[:, task] = drawn[:, task].clip(min=worked)
    revealed = [task.revealed for task in tasks]
    return np.ascontiguousarray(np.where(revealed, situation.hours, drawn))


def sample_restoration_hours(snapshot: Snapshot, samples: int, seed: int) -> np.ndarray:
    """By sample and load, the hour at which it comes back if the routes stay as they are.

    A load that is on gets the present time. Where an island can carry only part of a pool of
    like loads, each has the same chance of being in that part.
    """
    problem, state, rng = snapshot.problem, snapshot.grid, np.random.default_rng(seed)
    situation, routes = snapshot.situation, snapshot.draft(snapshot.routes).completed().arrays
    task_hours, times = sample_hours(snapshot, samples, seed), initial_times(situation)
    grid = snapshot.pricer.grid_arrays(state)
    islands, pool = empty_islands(grid), np.zeros(len(problem.load_blocks), dtype=int)
    for index, block in enumerate(problem.pooled_blocks):
        pool[[load for load, _ in block.shares]] = index

    steps = np.zeros((samples, len(pool)))
    for sample in range(samples):
        time_routes(situation, routes, task_hours[sample], times)
        ready = np.array(problem.zone_ready_steps(times.finish_h[situation.last_task].tolist()))
        served = np.ones((max(0, ready.max() - state.step) + 1, len(problem.pooled_blocks)))
        outage_cost(grid, islands, ready, served)
        place_in_line = rng.uniform(grid.served_before[0, pool], 1)
        steps[sample] = (served[:, pool] >= place_in_line).argmax(axis=0)
    hours = (state.step + steps) * problem.scenario.clock.step_hours
    return np.where(np.array(state.steps_on) > 0, snapshot.now_h, hours)
