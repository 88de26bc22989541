"""Finding plans that only just fit, by naming cheaper ready steps and searching for those.

Such a plan is a needle in a plateau of the hourly cost, but hours overdue slope toward it.
"""

import heapq

import numpy as np

from optimizer.search.anneal import Cooling
from optimizer.search.search import Candidate, Search

Ready = tuple[int, ...]

_ATTEMPTS = 28
_HOT_H, _COLD_H, _SLOPE = 0.1, 0.01, 0.001
# A target that was missed goes back in line as if it had been missed by this much more.
_RETRY_H = 0.1


def chase_deadlines(search: Search, moves: float) -> None:
    """Aim at each zone a step sooner, then at the nearest misses with another zone let off."""
    rng, best_cost = np.random.default_rng(search.proposer.random_state), np.inf
    targets: list[tuple[float, Ready, bool]] = []
    for _ in range(_ATTEMPTS):
        best = next(iter(search.best(1)), None)
        if best and best.cost < best_cost:
            best_cost = best.cost
            targets = sorted((0.0, ready, True) for ready in _sooner(search, best))
        if not best or not targets:
            return
        missed_h, ready, first_try = heapq.heappop(targets)
        overdue_h = _attempt(search, rng, best, ready, int(moves / _ATTEMPTS))
        heapq.heappush(targets, (max(missed_h, overdue_h) + _RETRY_H, ready, False))
        for eased in _eased(search, best, ready) if first_try else ():
            heapq.heappush(targets, (overdue_h / 2 + _RETRY_H / 2, eased, False))


def _attempt(
    search: Search, rng: np.random.Generator, start: Candidate, ready: Ready, moves: int
) -> float:
    """The least hours overdue that were found. The routes are offered to the search's elite."""
    snapshot, zone_of_job = search.snapshot, search.objective.zone_of_job
    chase = Search(snapshot, rng, start_weights=[0.0] * len(zone_of_job))
    chase.objective.due_h[:] = np.array(ready)[zone_of_job] * snapshot.scenario.clock.step_hours
    chase.run(start.tours, Cooling(moves, _HOT_H, _COLD_H, _SLOPE))
    for found in chase.best():
        search.run(found.tours, Cooling(moves // 20, 1.0, 1.0, 1.0))  # straight downhill
        return found.cost
    return np.inf


def _sooner(search: Search, best: Candidate) -> list[Ready]:
    shifted = (_shift(best.ready, zone, -1) for zone in _damaged_zones(search))
    return [ready for ready in shifted if min(ready) >= 0 and _saves(search, best, ready)]


def _eased(search: Search, best: Candidate, ready: Ready) -> list[Ready]:
    shifted = (_shift(ready, zone, 1) for zone in _damaged_zones(search))
    return [eased for eased in shifted if _saves(search, best, eased)]


def _saves(search: Search, best: Candidate, ready: Ready) -> bool:
    return search.snapshot.pricer.estimate(search.snapshot.grid, ready) < 0.998 * best.cost


def _damaged_zones(search: Search) -> list[int]:
    return sorted(set(search.snapshot.problem.zone_of_job))


def _shift(ready: Ready, zone: int, steps: int) -> Ready:
    return (*ready[:zone], ready[zone] + steps, *ready[zone + 1 :])
