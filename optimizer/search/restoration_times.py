"""Sampled restorations in which the routes stay as they are, for a storm too large to play out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.field.draft import FieldDraft
from optimizer.scheduling.timing import initial_times, time_routes
from optimizer.search.futures import add_hidden_work, sample_futures
from optimizer.snapshot import Snapshot
from optimizer.state.effects import zone_ready_steps


class SampledRestoration(NamedTuple):
    """How one future turns out."""

    step_back: np.ndarray
    """By load that is off now, the grid step from which it stays served."""
    repaired_h: np.ndarray
    """By known job, when it is repaired, in hours since the event."""


def on_fixed_routes(snapshot: Snapshot, samples: int, seed: int) -> Iterator[SampledRestoration]:
    """Yield restorations with sampled durations, in which a crew is free for any hidden damage."""
    problem = snapshot.problem
    state = snapshot.grid
    situation = snapshot.situation
    step_hours = float(problem.scenario.clock.step_hours)
    draft = snapshot.draft(snapshot.routes).completed()
    futures = sample_futures(snapshot, samples, seed)
    estimator = snapshot.pricer.estimator(state, futures.suspect_zone.tolist())

    rng = np.random.default_rng(seed)
    times = initial_times(situation)
    for sample in range(samples):
        turn = rng.random(len(state.steps_on))
        if isinstance(draft, FieldDraft):
            steps = draft.outlook.steps_until_back(draft.arrays, futures.hours[sample], turn)
            finish_h = draft.outlook.field.progress.finish_h[situation.last_task]
            ready_h = draft.outlook.played_ready_steps() * step_hours
        else:
            steps = np.zeros(len(turn), dtype=int)
            time_routes(situation, draft.arrays, futures.hours[sample], times)
            finish_h = times.finish_h[situation.last_task]
            ready_steps = zone_ready_steps(problem, finish_h.tolist(), state.step)
            ready_h = np.array(ready_steps) * step_hours
        if futures.hidden_hours[sample].any() or not isinstance(draft, FieldDraft):
            add_hidden_work(futures, sample, ready_h)
            ready = np.ceil((ready_h - MOMENT_H) / step_hours).astype(int)
            # Manual switches can only make a load later than it would be with remote ones.
            steps = np.maximum(steps, estimator.steps_until_back(ready, turn))
        yield SampledRestoration(state.step + steps, finish_h)
