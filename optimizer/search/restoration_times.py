"""Samples of each load's time of restoration, from which ETRs are made."""

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.field.draft import FieldDraft
from optimizer.scheduling.timing import initial_times, time_routes
from optimizer.search.futures import add_hidden_work, sample_futures
from optimizer.snapshot import Snapshot
from optimizer.state.effects import zone_ready_steps


def sample_restoration_hours(snapshot: Snapshot, samples: int, seed: int) -> np.ndarray:
    """Return, by sample and load, the hour at which it comes back if the routes stay as they are.

    A load that is on gets the present time. Where an island or a tie can carry only part of a
    block of similar loads, each has the same chance of being in that part.
    """
    problem = snapshot.problem
    state = snapshot.grid
    situation = snapshot.situation
    step_hours = float(problem.scenario.clock.step_hours)
    draft = snapshot.draft(snapshot.routes).completed()
    futures = sample_futures(snapshot, samples, seed)
    estimator = snapshot.pricer.estimator(state, futures.suspect_zone.tolist())

    rng = np.random.default_rng(seed)
    times = initial_times(situation)
    steps = np.zeros((samples, len(state.steps_on)))
    for sample in range(samples):
        turn = rng.random(len(state.steps_on))
        if isinstance(draft, FieldDraft):
            steps[sample] = draft.outlook.steps_until_back(
                draft.arrays, futures.hours[sample], turn
            )
            if not futures.hidden_hours[sample].any():
                continue
            ready_h = draft.outlook.played_ready_steps() * step_hours
        else:
            time_routes(situation, draft.arrays, futures.hours[sample], times)
            finish_h = times.finish_h[situation.last_task].tolist()
            ready_h = np.array(zone_ready_steps(problem, finish_h, state.step)) * step_hours
        add_hidden_work(futures, sample, ready_h)
        ready = np.ceil((ready_h - MOMENT_H) / step_hours).astype(int)
        # Manual switches can only make a load later than it would be with remote ones.
        steps[sample] = np.maximum(steps[sample], estimator.steps_until_back(ready, turn))
    if problem.is_ac and not snapshot.scenario.has_field_switching:
        steps += _staging_steps(snapshot)
    hours = (state.step + steps) * step_hours
    return np.where(np.array(state.steps_on) > 0, snapshot.now_h, hours)


def _staging_steps(snapshot: Snapshot) -> np.ndarray:
    """Return, by load, the steps by which voltages and ratings delay it beyond the estimate."""
    pricer = snapshot.pricer
    state = snapshot.grid
    loads = len(state.steps_on)
    ready = snapshot.ready_steps(snapshot.routes)
    if not pricer.ties.may_hold_load_back(snapshot.problem, state, ready):
        return np.zeros(loads)
    served = [step.served for step in pricer.operation(state, ready).steps]
    served.append((True,) * loads)  # a load that is never served counts as back at the end
    operated = np.array(served).argmax(axis=0)
    estimated = pricer.estimator(state).steps_until_back(ready, np.full(loads, 0.5))
    return (operated - estimated).clip(min=0)
