"""The best few routes that a search has met, none of them beaten in every way by another."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.scheduling.arrays import RouteArrays
from optimizer.search.moves import save_route


class Elite(NamedTuple):
    score: np.ndarray
    """Infinite for an empty slot."""
    ready: np.ndarray
    changes: np.ndarray
    routes: RouteArrays
    """A row for each crew of each slot."""


@inner
def offer(elite: Elite, routes: RouteArrays, score: float, ready: np.ndarray, changes: int) -> bool:
    """Whether the routes are kept, as among the best. With one slot, only their score counts."""
    worst = 0
    for slot in range(len(elite.score)):
        worst = slot if elite.score[slot] > elite.score[worst] else worst
    if score >= elite.score[worst]:
        return False
    for slot in range(len(elite.score) if len(elite.score) > 1 else 0):
        if elite.score[slot] == np.inf:
            continue
        better, worse = changes < elite.changes[slot], changes > elite.changes[slot]
        for zone in range(len(ready)):
            better = better or ready[zone] < elite.ready[slot, zone]
            worse = worse or ready[zone] > elite.ready[slot, zone]
        if not better and (worse or score >= elite.score[slot]):
            return False
        if not worse:
            elite.score[slot], worst = np.inf, slot
    elite.score[worst], elite.changes[worst] = score, changes
    for zone in range(len(ready)):
        elite.ready[worst, zone] = ready[zone]
    crews = len(routes.length)
    for crew in range(crews):
        save_route(routes, crew, elite.routes, worst * crews + crew)
    return True
