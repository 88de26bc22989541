"""When each load will be back, over sampled futures."""

import numpy as np

from optimizer.field.timing import initial_times, time_routes
from optimizer.operation.estimate import empty_islands, outage_cost
from optimizer.search.futures import add_hidden_work, sample_futures
from optimizer.snapshot import Snapshot


def sample_restoration_hours(snapshot: Snapshot, samples: int, seed: int) -> np.ndarray:
    """By sample and load, the hour at which it comes back if the routes stay as they are.

    A load that is on gets the present time. Where an island can carry only part of a pool of
    like loads, each has the same chance of being in that part.
    """
    problem, state, rng = snapshot.problem, snapshot.grid, np.random.default_rng(seed)
    situation, routes = snapshot.situation, snapshot.draft(snapshot.routes).completed().arrays
    futures, times = sample_futures(snapshot, samples, seed), initial_times(situation)
    grid = snapshot.pricer.grid_arrays(state)
    islands, pool = empty_islands(grid), np.zeros(len(problem.load_blocks), dtype=int)
    for index, block in enumerate(problem.pooled_blocks):
        pool[[load for load, _ in block.shares]] = index

    clock = problem.scenario.clock
    steps = np.zeros((samples, len(pool)))
    for sample in range(samples):
        time_routes(situation, routes, futures.hours[sample], times)
        finish_h = times.finish_h[situation.last_task].tolist()
        ready_h = np.array(problem.zone_ready_steps(finish_h, state.step)) * float(clock.step_hours)
        add_hidden_work(futures, sample, ready_h)
        ready = np.array([clock.first_step_from(time_h) for time_h in ready_h])
        served = np.ones((max(0, ready.max() - state.step) + 1, len(problem.pooled_blocks)))
        outage_cost(grid, islands, ready, served)
        place_in_line = rng.uniform(grid.served_before[0, pool], 1)
        steps[sample] = (served[:, pool] >= place_in_line).argmax(axis=0)
    if problem.is_ac:
        steps += _staging_steps(snapshot, pool)
    hours = (state.step + steps) * clock.step_hours
    return np.where(np.array(state.steps_on) > 0, snapshot.now_h, hours)


def _staging_steps(snapshot: Snapshot, pool: np.ndarray) -> np.ndarray:
    """By load: how much later than the estimate has it the grid's limits let it come back."""
    pricer, state, ready = snapshot.pricer, snapshot.grid, snapshot.ready_steps(snapshot.routes)
    if not pricer.ties.study(snapshot.problem, state, ready):
        return np.zeros(len(pool))
    served = [step.served for step in pricer.operation(state, ready).steps]
    operated = np.array([*served, [True] * len(pool)]).argmax(axis=0)
    grid, shares = pricer.grid_arrays(state), np.ones((len(served), pool.max(initial=0) + 1))
    outage_cost(grid, empty_islands(grid), np.array(ready), shares)
    return (operated - (shares[:, pool] > 0.5).argmax(axis=0)).clip(min=0)
