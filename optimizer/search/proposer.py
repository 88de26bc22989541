"""What moves are drawn with."""

from typing import NamedTuple

import numpy as np

from feeders.model.scenario import REPAIR, SKILLS
from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, empty_routes
from optimizer.search.tuning import MoveOdds, Tuning
from optimizer.snapshot import Snapshot


class Proposer(NamedTuple):
    random_state: np.ndarray
    odds: MoveOdds
    skill_odds: np.ndarray
    """By skill, the chance that a move is among its crews or those of an earlier one."""
    skill_starts: np.ndarray
    """Where each skill's crews start in `crew_order`, and where the last end."""
    has_long_routes: np.ndarray
    """By skill, on average."""
    saved: RouteArrays
    """The one or two routes as they were before the move."""
    near: np.ndarray
    """By task, the nearest open ones of the same skill."""
    weight: np.ndarray
    """By stop, roughly what an hour's delay to it costs."""
    # Working memory for one long route
    position: np.ndarray
    sums: np.ndarray
    by_drive: np.ndarray
    """Positions, each as often as the square of the drive to it."""


def proposer_of(
    snapshot: Snapshot, tuning: Tuning, rng: np.random.Generator, job_weights: np.ndarray
) -> Proposer:
    situation, tasks = snapshot.situation, snapshot.tasks
    skills = np.array([-1 if task.taken else SKILLS.index(task.skill) for task in tasks])
    near = np.zeros((len(tasks), tuning.neighbours), dtype=np.int64)
    for alike in (np.flatnonzero(skills == skill) for skill in np.unique(skills[skills >= 0])):
        hours = situation.travel_hours[np.ix_(situation.site[alike], situation.site[alike])]
        np.fill_diagonal(hours, np.inf)
        count = min(tuning.neighbours, max(1, len(alike) - 1))
        nearest = alike[np.argpartition(hours, count - 1, axis=1)[:, :count]]
        near[alike] = nearest[:, np.arange(tuning.neighbours) % count]
    counts = np.bincount(skills[skills >= 0], minlength=len(SKILLS))
    crews = np.array([sum(s.crew.kind == skill for s in snapshot.crews) for skill in SKILLS])
    # A repair's place matters more than another task's, so it is moved twice as often.
    odds, saved = counts * (1 + (np.array(SKILLS) == REPAIR.skill)), empty_routes(situation, 2)
    return Proposer(
        random_state=rng.integers(1, 2**63, size=1, dtype=np.uint64),
        odds=tuning.odds,
        skill_odds=np.cumsum(odds) / max(1, sum(odds)),
        skill_starts=np.cumsum([0, *crews]),
        has_long_routes=counts > tuning.odds.furthest_shift * crews,
        saved=saved,
        near=near,
        weight=np.r_[job_weights, np.zeros(len(situation.stock))][situation.site],
        position=np.zeros(len(situation.site), dtype=np.int64),
        sums=np.zeros((saved.order.shape[1] + 1, 6)),
        by_drive=np.zeros(saved.order.shape[1], dtype=np.int64),
    )


@inner
def uniform(proposer: Proposer) -> float:
    """From xorshift64*, whose state is an argument so that searches cannot disturb each other."""
    state = proposer.random_state[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    proposer.random_state[0] = state
    return np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@inner
def below(proposer: Proposer, count: int) -> int:
    return int(uniform(proposer) * count)
