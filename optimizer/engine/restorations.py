"""Sampled restorations from one moment on, from which estimated times of restoration are made."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer.engine.engine import Engine, future_keys
from optimizer.engine.ledger import clear
from optimizer.engine.outages import Outages
from optimizer.snapshot import Snapshot


class SampledRestoration(NamedTuple):
    """How one future turns out."""

    step_back: np.ndarray
    """By load that is off now, the first grid step in which it is served."""
    repaired_h: np.ndarray
    """By known job, when it is repaired, in hours since the event."""


def sample_restorations(
    snapshot: Snapshot, samples: int, seed: int, keeps_routes: bool = True
) -> Iterator[SampledRestoration]:
    """Yield restorations in which crews start from the plan in force, and react to each surprise.

    Where an island or a tie can carry only part of a block of similar loads, each has the same
    chance of being in that part.
    """
    engine = Engine.at(snapshot)
    plan = snapshot.draft(snapshot.routes).completed().plan()
    engine.follow(plan, keeps_routes)
    engine.leave_work(plan)
    outages = Outages(engine.survey)
    engine.set_ledger(outages.ledger)
    saved = engine.save()

    part = outages.part_of_load
    kw = snapshot.problem.load_table.kw.sum(axis=1) + 1e-9
    share_on = np.bincount(part, kw * snapshot.grid.was_served)[part] / np.bincount(part, kw)[part]
    storm = engine.play.storm
    rng = np.random.default_rng(seed)
    for key in future_keys(seed, samples)[:, None]:
        clear(outages.ledger)
        engine.play_futures(saved, key)
        turn = np.minimum(share_on + (1 - share_on) * rng.random(len(part)), 1 - 1e-9)
        step_back = outages.step_back(turn, snapshot.grid.step, int(storm.clock["step"][0]) - 1)
        yield SampledRestoration(step_back, storm.jobs["finish_h"][: len(snapshot.jobs)].copy())
