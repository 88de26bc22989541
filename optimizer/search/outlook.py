"""When each load will be back, over sampled futures."""

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.scheduling.timing import initial_times, time_routes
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
    estimator, clock = (
        snapshot.pricer.estimator(state, futures.dark[:, 0].tolist()),
        problem.scenario.clock,
    )
    steps = np.zeros((samples, len(state.steps_on)))
    for sample in range(samples):
        time_routes(situation, routes, futures.hours[sample], times)
        finish_h = times.finish_h[situation.last_task].tolist()
        ready_h = np.array(problem.zone_ready_steps(finish_h, state.step)) * float(clock.step_hours)
        add_hidden_work(futures, sample, ready_h)
        ready = np.ceil((ready_h - MOMENT_H) / clock.step_hours).astype(int)
        steps[sample] = estimator.steps_until_back(ready, rng.random(len(state.steps_on)))
    if problem.is_ac:
        steps += _staging_steps(snapshot)
    hours = (state.step + steps) * clock.step_hours
    return np.where(np.array(state.steps_on) > 0, snapshot.now_h, hours)


def _staging_steps(snapshot: Snapshot) -> np.ndarray:
    """By load: how much later than the estimate has it the grid's limits let it come back."""
    pricer, state, ready = snapshot.pricer, snapshot.grid, snapshot.ready_steps(snapshot.routes)
    halfway = np.full(len(state.steps_on), 0.5)
    if not pricer.ties.study(snapshot.problem, state, ready):
        return 0 * halfway
    served = [step.served for step in pricer.operation(state, ready).steps]
    operated = np.array([*served, [True] * len(halfway)]).argmax(axis=0)
    return (operated - pricer.estimator(state).steps_until_back(ready, halfway)).clip(min=0)
