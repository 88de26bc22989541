"""Sampled futures: how long the open tasks may take, and what damage may still be hidden.

They are drawn from what is known and from the scenario's stated noise, never from the truth.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from feeders.model.noise import actual_hours, chance_done_by, lognormal_factors
from feeders.model.scenario import Noise
from feeders.model.work import ASSESS, CLEAR, REPAIR
from optimizer.compiled import inner, kernel
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, worked_hours
from optimizer.state.protection import zones_undamaged
from optimizer.state.tasks import Task

_ACTIVITIES = (CLEAR, REPAIR, ASSESS)
# However much is said to be hidden, the known jobs are taken to be at least this share of all.
_LEAST_KNOWN_SHARE = 0.1


class Futures(NamedTuple):
    """Equally likely samples of the future. A *suspect* is a dead zone that may hide damage."""

    hours: np.ndarray
    """By sample and task, the duration."""
    suspect_zone: np.ndarray
    revealing_zone: np.ndarray
    """By suspect, the damaged zone after whose repair it is tried, which shows any damage."""
    reported_h: np.ndarray
    """By sample and suspect, the hour at which customers would report its damage."""
    hidden_hours: np.ndarray
    """By sample and suspect, the work that is hidden there, or 0."""


def estimated_future(snapshot: Snapshot) -> Futures:
    """Return the single future in which every estimate comes true and nothing is hidden."""
    no_zones = np.zeros(0, dtype=np.int64)
    no_hours = np.zeros((1, 0))
    return Futures(snapshot.situation.hours[None], no_zones, no_zones, no_hours, no_hours)


def sample_futures(snapshot: Snapshot, samples: int, seed: int) -> Futures:
    """Draw futures as a Latin hypercube over the tasks' durations and the hidden damage."""
    rng = np.random.default_rng(seed)
    return Futures(_sample_hours(snapshot, samples, rng), *_sample_hidden(snapshot, samples, rng))


@inner
def hidden_work_end(futures: Futures, sample: int, suspect: int, tried_h: float) -> float:
    """Return the hour at which a suspect's hidden damage is repaired, or 0 if it has none.

    The work starts when it is reported or the zone is tried, and a crew is taken to be free then.
    """
    hours = futures.hidden_hours[sample, suspect]
    return min(futures.reported_h[sample, suspect], tried_h) + hours if hours > 0 else 0.0


@kernel
def add_hidden_work(futures: Futures, sample: int, ready_h: np.ndarray) -> None:
    """Delay `ready_h`, the hour at which each zone is repaired, by one sample's hidden damage."""
    for suspect, zone in enumerate(futures.suspect_zone):
        tried_h = ready_h[futures.revealing_zone[suspect]]
        ready_h[zone] = max(ready_h[zone], hidden_work_end(futures, sample, suspect, tried_h))


def _latin_hypercube(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Return stratified quantiles of this shape, whose last axis but one runs over the samples."""
    return (rng.random(shape).argsort(axis=-2) + 0.5) / shape[-2]


def _sample_hours(snapshot: Snapshot, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return the duration of each task in hours, by sample and task."""
    tasks = snapshot.tasks
    situation = snapshot.situation
    scenario = snapshot.scenario
    if not snapshot.jobs:
        return np.tile(situation.hours, (samples, 1))
    # Quantiles are drawn for every activity of every job, and each task takes its own.
    by_activity = _latin_hypercube(rng, len(_ACTIVITIES), samples, len(snapshot.jobs))
    is_uncertain = np.array([t.activity in _ACTIVITIES and not t.revealed for t in tasks], bool)
    activities = [_ACTIVITIES.index(t.activity) if t.activity in _ACTIVITIES else 0 for t in tasks]
    quantiles = by_activity[activities, :, situation.job].T
    is_guess = situation.blind & np.array([task.activity == REPAIR for task in tasks], dtype=bool)

    # An unassessed repair also has the spread among jobs, and the mean time for trees.
    job_quantiles = _latin_hypercube(rng, samples, len(tasks))
    spread = lognormal_factors(scenario.storm.repair_sigma, job_quantiles)
    estimates = np.where(is_guess, spread, 1.0) * situation.hours
    drawn = actual_hours(scenario.noise, estimates, quantiles)
    drawn[:, is_guess] += scenario.storm.clearing_hours

    # A task that is under way takes at least the time that has been spent on it.
    start_h = snapshot.in_force().times().start_h
    for status, task in zip(snapshot.crews, situation.stop, strict=True):
        if status.busy and not tasks[task].blind:
            shift = Shift.of(status.crew, scenario.clock)
            worked = worked_hours(shift, start_h[task], snapshot.now_h) * status.crew.speed
            drawn[:, task] = _hours_in_hand(scenario.noise, tasks[task], worked, quantiles[:, task])
    return np.ascontiguousarray(np.where(is_uncertain, drawn, situation.hours))


def _hours_in_hand(noise: Noise, task: Task, worked: float, quantiles: np.ndarray) -> np.ndarray:
    """Return a task's whole duration at these quantiles, given that it is longer than `worked`.

    An estimate that has been outrun still holds, for as long as the noise can explain the delay.
    """
    certain = task.worked_hours
    uncertain = worked - certain
    stated = task.hours if task.outrun_hours is None else task.outrun_hours
    if chance_done_by(noise, stated - certain, uncertain) == 1:
        stated = task.hours
    passed = chance_done_by(noise, stated - certain, uncertain)
    hours = actual_hours(noise, np.array(stated - certain), passed + (1 - passed) * quantiles)
    return np.maximum(certain + hours, worked)


def _sample_hidden(
    snapshot: Snapshot, samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the last four fields of `Futures`, for the suspects that hide damage in any sample."""
    storm = snapshot.scenario.storm
    noise = snapshot.scenario.noise
    suspects, revealing, chance = _suspects(snapshot)
    presence, delay, size = _latin_hypercube(rng, 3, samples, len(suspects))
    reported_h = snapshot.now_h - storm.report_hours * np.log(delay)

    sigma = np.hypot(storm.repair_sigma, noise.sigma if noise.distribution == "lognormal" else 0.0)
    repair_hours = storm.repair_hours * lognormal_factors(sigma, size)
    hours = storm.assess_hours + storm.clearing_hours + repair_hours
    # The work is on no route, so it is stretched by the hours for which crews rest.
    hours *= 24 / np.mean([status.crew.shift_hours for status in snapshot.crews] or [24])
    hours[presence >= chance] = 0.0

    kept = np.flatnonzero(hours.any(axis=0))
    return suspects[kept], revealing[kept], reported_h.take(kept, axis=1), hours.take(kept, axis=1)


def _suspects(snapshot: Snapshot) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the suspect zones, their revealing zones, and the chance that each hides damage.

    The stated share of all jobs is unreported, and those lie along the lines as a Poisson process.
    """
    storm = snapshot.scenario.storm
    if not (storm.hidden_share and storm.report_hours):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0)
    unreported = storm.hidden_share * np.exp(-snapshot.now_h / storm.report_hours)
    hidden_jobs = len(snapshot.jobs) * unreported / max(1 - unreported, _LEAST_KNOWN_SHARE)
    revealing = _dead_zones(snapshot)
    line_share = _share_of_lines(snapshot)
    chance = -np.expm1(-hidden_jobs * np.array([line_share[zone] for zone in revealing]))
    return np.fromiter(revealing, np.int64), np.fromiter(revealing.values(), np.int64), chance


def _dead_zones(snapshot: Snapshot) -> dict[int, int]:
    """Map each dead zone to the nearest damaged zone at or upstream of it, the damaged first."""
    topology = snapshot.problem.topology
    _, undamaged = zones_undamaged(snapshot.problem, snapshot)
    islands = topology.islands(undamaged, snapshot.grid.closed)
    live = {
        zone
        for zone, island in zip(topology.zone_of_section, islands, strict=True)
        if island is not None
    }
    nearest = {zone: zone for zone, is_undamaged in enumerate(undamaged) if not is_undamaged}
    for zone, parent in topology.parent_zone.items():
        if zone not in live and parent in nearest:
            nearest.setdefault(zone, nearest[parent])
    return nearest


def _share_of_lines(snapshot: Snapshot) -> dict[int, float]:
    """Return each zone's share of the length of all lines, or of their number if none has one."""
    lines = [branch for branch in snapshot.scenario.network.branches if branch.kind == "line"]
    total_km = sum(line.length_km for line in lines)
    shares = defaultdict[int, float](float)
    for line in lines:
        zone = snapshot.problem.topology.zone_of_bus[line.from_bus]
        shares[zone] += line.length_km / total_km if total_km else 1 / len(lines)
    return shares
