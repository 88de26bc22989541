"""Finding plans that only just fit, by naming cheaper ready steps and searching for those.

Such a plan is a needle in a plateau of the hourly cost, but hours overdue slope toward it.
"""

import heapq

import numpy as np

from optimizer.search.anneal import Cooling
from optimizer.search.search import Candidate, Search

Ready = tuple[int, ...]


def chase_deadlines(search: Search, moves: float) -> None:
    """Aim at each zone a step sooner, then at the nearest misses with another zone let off."""
    rng, best_cost = np.random.default_rng(search.proposer.random_state), np.inf
    tuning = search.tuning
    targets: list[tuple[float, Ready, bool]] = []
    for _ in range(tuning.chase_attempts):
        best = next(iter(search.best(1)), None)
        if best and best.cost < best_cost:
            best_cost = best.cost
            targets = sorted((0.0, ready, True) for ready in _sooner(search, best))
        if not best or not targets:
            return
        missed_h, ready, first_try = heapq.heappop(targets)
        overdue_h = _attempt(search, rng, best, ready, int(moves / tuning.chase_attempts))
        heapq.heappush(targets, (max(missed_h, overdue_h) + tuning.retry_h, ready, False))
        for eased in _eased(search, best, ready) if first_try else ():
            heapq.heappush(targets, (overdue_h / 2 + tuning.retry_h / 2, eased, False))


def _attempt(
    search: Search, rng: np.random.Generator, start: Candidate, ready: Ready, moves: int
) -> float:
    """The least hours overdue that were found. The routes are offered to the search's elite."""
    snapshot, zone_of_job = search.snapshot, search.snapshot.problem.zone_of_job
    chase = Search(snapshot, search.tuning, rng, start_weights=[0.0] * len(zone_of_job))
    due_h = np.array(ready)[zone_of_job] * snapshot.scenario.clock.step_hours
    chase.objective.due_h[snapshot.situation.last_task] = due_h
    chase.run(start.draft, Cooling(moves, *search.tuning.chase_cooling_h))
    for found in chase.best():
        search.run(found.draft, Cooling(moves // 20, 1.0, 1.0, 1.0))  # straight downhill
        return found.cost
    return np.inf


def _sooner(search: Search, best: Candidate) -> list[Ready]:
    shifted = (_shift(best.ready, zone, -1) for zone in _damaged_zones(search))
    return [ready for ready in shifted if min(ready) >= 0 and _saves(search, best, ready)]


def _eased(search: Search, best: Candidate, ready: Ready) -> list[Ready]:
    shifted = (_shift(ready, zone, 1) for zone in _damaged_zones(search))
    return [eased for eased in shifted if _saves(search, best, eased)]


def _saves(search: Search, best: Candidate, ready: Ready) -> bool:
    cost = search.snapshot.pricer.estimate(search.snapshot.grid, ready)
    return cost < (1 - search.tuning.least_saving) * best.cost


def _damaged_zones(search: Search) -> list[int]:
    return sorted(set(search.snapshot.problem.zone_of_job))


def _shift(ready: Ready, zone: int, steps: int) -> Ready:
    return (*ready[:zone], ready[zone] + steps, *ready[zone + 1 :])
