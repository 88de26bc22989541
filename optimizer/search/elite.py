"""The elite pool: the best plans found so far, none of which dominates another.

One plan dominates another if it has no region ready later, and redirects no more crews. The pool
so holds plans that really differ, for the operation model to choose among.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays
from optimizer.search.moves import save_route


class ElitePool(NamedTuple):
    """A fixed number of slots, each of which can hold a plan."""

    rank: np.ndarray
    """By slot, the plan's cost with its tie-break, or infinity if the slot is empty."""
    ready: np.ndarray
    """By slot and region, the ready step."""
    redirections: np.ndarray
    """By slot, how many crews get a next stop other than in the plan in force."""
    routes: RouteArrays
    """A row for each crew of each slot."""


@inner
def offer(
    pool: ElitePool, routes: RouteArrays, rank: float, ready: np.ndarray, redirections: int
) -> bool:
    """Keep these routes if they are among the best, and say whether they were kept.

    They take the place of any plans that they dominate, or else of the worst. A pool with one slot
    goes by rank alone.
    """
    target = 0
    for slot in range(len(pool.rank)):
        target = slot if pool.rank[slot] > pool.rank[target] else target
    if rank >= pool.rank[target]:
        return False
    for slot in range(len(pool.rank)):
        if pool.rank[slot] == np.inf or len(pool.rank) == 1:
            continue
        better_somewhere = redirections < pool.redirections[slot]
        worse_somewhere = redirections > pool.redirections[slot]
        for region in range(len(ready)):
            better_somewhere = better_somewhere or ready[region] < pool.ready[slot, region]
            worse_somewhere = worse_somewhere or ready[region] > pool.ready[slot, region]
        if not better_somewhere and (worse_somewhere or rank >= pool.rank[slot]):
            return False
        if not worse_somewhere:
            pool.rank[slot] = np.inf
            target = slot

    pool.rank[target] = rank
    pool.redirections[target] = redirections
    for region in range(len(ready)):
        pool.ready[target, region] = ready[region]
    crews = len(routes.length)
    for crew in range(crews):
        save_route(routes, crew, pool.routes, target * crews + crew)
    return True
