"""The tables, working memory and random numbers with which moves are drawn."""

from typing import NamedTuple

import numpy as np

from feeders.model.work import REPAIR, TRADES
from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays, Situation, empty_routes
from optimizer.search import tuning
from optimizer.snapshot import Snapshot

# The columns of `Neighbourhood.sums`. The first two are a stop's own times. The next three are
# sums over the stops before it, and the last is the sum of the squared drives up to it.
START, FINISH, WEIGHTS, WEIGHTED_STARTS, WEIGHTED_FINISHES, SQUARED_DRIVES = range(6)


class Neighbourhood(NamedTuple):
    """All that is needed to draw a move and to undo it."""

    random_state: np.ndarray
    skill_odds: np.ndarray
    """By skill, the cumulative chance that a move is among the crews of that skill."""
    skill_starts: np.ndarray
    """Where each skill's crews start in `Situation.crew_order`, and where the last end."""
    has_long_routes: np.ndarray
    """By skill, whether its crews have many open tasks each."""
    saved: RouteArrays
    """The one or two routes as they were before the move."""
    nearest: np.ndarray
    """By task, the nearest open tasks of the same skill."""
    weight: np.ndarray
    """By stop, roughly what an hour's delay to it costs."""
    # Working memory for one long route
    position: np.ndarray
    """By stop, its position on the route."""
    sums: np.ndarray
    """By position, in the columns named above."""
    cut_points: np.ndarray
    """Positions, each repeated in proportion to the square of the drive to it."""


def neighbourhood_of(
    snapshot: Snapshot, rng: np.random.Generator, job_weights: np.ndarray
) -> Neighbourhood:
    """Build the neighbourhood of the open tasks. `job_weights` is the cost of an hour's delay."""
    situation = snapshot.situation
    # With field work, crews of any kind may exchange tasks, and loading checks their skills.
    trades = (None,) if snapshot.has_field_work else TRADES
    nearest = np.zeros((len(snapshot.tasks), tuning.NEIGHBOURS), dtype=np.int64)
    task_counts = np.zeros(len(trades), dtype=np.int64)
    for index, trade in enumerate(trades):
        tasks = [
            n for n, t in enumerate(snapshot.tasks) if trade in (None, t.skill) and not t.taken
        ]
        if tasks:
            nearest[tasks] = _nearest_among(situation, np.array(tasks))
        task_counts[index] = max(len(tasks), trade is None)
    kinds = [status.crew.kind for status in snapshot.crews]
    crew_counts = np.array([kinds.count(trade) if trade else len(kinds) for trade in trades])
    odds = task_counts * [tuning.REPAIR_MOVE_ODDS if t == REPAIR.skill else 1 for t in trades]
    saved = empty_routes(situation, 2)
    longest = saved.order.shape[1]
    return Neighbourhood(
        random_state=rng.integers(1, 2**63, size=1, dtype=np.uint64),
        skill_odds=np.cumsum(odds) / max(1, odds.sum()),
        skill_starts=np.cumsum([0, *crew_counts]),
        has_long_routes=task_counts > tuning.FURTHEST_SHIFT * crew_counts,
        saved=saved,
        nearest=nearest,
        weight=np.r_[np.r_[job_weights, 0.0][situation.job], np.zeros(len(situation.stock))],
        position=np.zeros(len(situation.site), dtype=np.int64),
        sums=np.zeros((longest + 1, SQUARED_DRIVES + 1)),
        cut_points=np.zeros(longest, dtype=np.int64),
    )


def _nearest_among(situation: Situation, tasks: np.ndarray) -> np.ndarray:
    """Return a row of the nearest other tasks for each, repeated if there are too few."""
    sites = situation.site[tasks]
    hours = situation.travel_hours[np.ix_(sites, sites)]
    np.fill_diagonal(hours, np.inf)
    count = min(tuning.NEIGHBOURS, max(1, len(tasks) - 1))
    nearest = tasks[np.argpartition(hours, count - 1, axis=1)]
    return nearest[:, np.arange(tuning.NEIGHBOURS) % count]


@inner
def uniform(neighbourhood: Neighbourhood) -> float:
    """Draw a number from 0 up to 1 by xorshift64*, from a state that is this search's own."""
    state = neighbourhood.random_state[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    neighbourhood.random_state[0] = state
    return np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@inner
def below(neighbourhood: Neighbourhood, count: int) -> int:
    """Draw a whole number from 0 to `count` − 1."""
    return int(uniform(neighbourhood) * count)
