"""What may yet turn out, sampled from what is known and stated, never from the truth."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from feeders.model.noise import actual_hours, chance_done_by, lognormal_factors
from feeders.model.scenario import ASSESS, CLEAR, REPAIR, Noise
from optimizer.compiled import inner, kernel
from optimizer.snapshot import Snapshot
from optimizer.state.calendar import Shift, worked_hours
from optimizer.state.discovery import zones_whole
from optimizer.state.tasks import Task

_DRAWN = (CLEAR, REPAIR, ASSESS)


class Futures(NamedTuple):
    hours: np.ndarray
    """By sample and task."""
    dark: np.ndarray
    """Each dead zone that may hide damage, and the damaged zone whose repair would show it."""
    reported_h: np.ndarray
    hidden_hours: np.ndarray
    """By sample and dark zone: the work hidden there, if any, which is reported at `reported_h`."""


def estimated_future(snapshot: Snapshot) -> Futures:
    """Every estimate comes true, and nothing is hidden."""
    nothing = np.zeros((1, 0))
    return Futures(snapshot.situation.hours[None], np.zeros((0, 2), np.int64), nothing, nothing)


def sample_futures(snapshot: Snapshot, samples: int, seed: int) -> Futures:
    rng = np.random.default_rng(seed)
    return Futures(_sample_hours(snapshot, samples, rng), *_sample_hidden(snapshot, samples, rng))


@inner
def hidden_until(futures: Futures, sample: int, index: int, shown_h: float) -> float:
    """It starts once it is reported or the zone is tried. Crews are taken to be free for it."""
    hours = futures.hidden_hours[sample, index]
    return min(futures.reported_h[sample, index], shown_h) + hours if hours > 0 else 0.0


@kernel
def add_hidden_work(futures: Futures, sample: int, ready_h: np.ndarray) -> None:
    """`ready_h` is by zone."""
    for index in range(len(futures.dark)):
        zone, shown_by = futures.dark[index, 0], futures.dark[index, 1]
        ready_h[zone] = max(ready_h[zone], hidden_until(futures, sample, index, ready_h[shown_by]))


def _strata(rng: np.random.Generator, samples: int, *shape: int) -> np.ndarray:
    """A Latin hypercube's quantiles, with the samples along the last axis but one."""
    *outer, count = shape
    return (rng.random((*outer, samples, count)).argsort(axis=-2) + 0.5) / samples


def _sample_hours(snapshot: Snapshot, samples: int, rng: np.random.Generator) -> np.ndarray:
    tasks, situation, scenario = snapshot.tasks, snapshot.situation, snapshot.scenario
    activities = [_DRAWN.index(task.activity) for task in tasks]
    quantiles = _strata(rng, samples, len(_DRAWN), len(snapshot.jobs))
    quantiles = quantiles[activities, :, situation.site[: len(tasks)]].T
    spread = lognormal_factors(scenario.storm.repair_sigma, _strata(rng, samples, len(tasks)))
    estimates = np.where(situation.blind, spread, 1.0) * situation.hours
    drawn = actual_hours(scenario.noise, estimates, quantiles)
    drawn += situation.blind * scenario.storm.clearing_hours
    times = snapshot.in_force().times()
    for status, task in zip(snapshot.crews, situation.stop, strict=True):
        if status.busy and not tasks[task].blind:
            shift = Shift.of(status.crew, scenario.clock)
            worked = worked_hours(shift, times.start_h[task], snapshot.now_h) * status.crew.speed
            drawn[:, task] = _hours_in_hand(scenario.noise, tasks[task], worked, quantiles[:, task])
    revealed = [task.revealed for task in tasks]
    return np.ascontiguousarray(np.where(revealed, situation.hours, drawn))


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
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Jobs lie along lines as densely as the known ones do, and the stated share is unreported."""
    storm, now_h = snapshot.scenario.storm, snapshot.now_h
    unreported = (
        storm.hidden_share * np.exp(-now_h / storm.report_hours) if storm.report_hours else 0
    )
    dark = _dark_zones(snapshot) if unreported else {}
    share_of_lines = _share_of_lines(snapshot) if dark else {}
    jobs = len(snapshot.jobs) * unreported / max(1 - unreported, 0.1)
    chance = -np.expm1(-jobs * np.array([share_of_lines[zone] for zone in dark]))
    there, delay, spread = _strata(rng, samples, 3, len(dark))
    sigma = np.hypot(
        storm.repair_sigma,
        snapshot.scenario.noise.sigma * (snapshot.scenario.noise.distribution == "lognormal"),
    )
    hours = (
        storm.assess_hours
        + storm.clearing_hours
        + storm.repair_hours * lognormal_factors(sigma, spread)
    )
    hours *= 24 / np.mean([status.crew.shift_hours for status in snapshot.crews] or [24])
    pairs = np.array(list(dark.items()), dtype=np.int64).reshape(-1, 2)
    reported_h, hours = now_h - storm.report_hours * np.log(delay), hours * (there < chance)
    hiding = hours.any(axis=0)
    return pairs[hiding], *(np.ascontiguousarray(each[:, hiding]) for each in (reported_h, hours))  # type: ignore[return-value]


def _dark_zones(snapshot: Snapshot) -> dict[int, int]:
    """From the substation outward: each dead zone, and the nearest damaged one at or above it."""
    topology = snapshot.problem.topology
    _, whole = zones_whole(snapshot.problem, snapshot)
    islands = topology.islands(whole, snapshot.grid.closed)
    live = {
        zone
        for zone, island in zip(topology.zone_of_section, islands, strict=True)
        if island is not None
    }
    shown_by = {zone: zone for zone, is_whole in enumerate(whole) if not is_whole}
    for zone, above in topology.parent_zone.items():
        if zone not in live and above in shown_by:
            shown_by.setdefault(zone, shown_by[above])
    return shown_by


def _share_of_lines(snapshot: Snapshot) -> dict[int, float]:
    lines = [branch for branch in snapshot.scenario.network.branches if branch.kind == "line"]
    total_km, shares = sum(line.length_km for line in lines), defaultdict[int, float](float)
    for line in lines:
        zone = snapshot.problem.topology.zone_of_bus[line.from_bus]
        shares[zone] += line.length_km / total_km if total_km else 1 / len(lines)
    return shares
