"""The best few solutions that a search has met, none of them beaten in every zone by another."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.field.arrays import RouteArrays
from optimizer.search.moves import save_route


class Elite(NamedTuple):
    score: np.ndarray
    """Infinite for an empty slot."""
    ready: np.ndarray
    routes: RouteArrays
    """A row for each crew of each slot."""


@inner
def offer(elite: Elite, solution: RouteArrays, score: float, ready: np.ndarray) -> None:
    """Keep a solution if it is among the best. With one slot, only its score counts."""
    worst = 0
    for slot in range(len(elite.score)):
        worst = slot if elite.score[slot] > elite.score[worst] else worst
    if score >= elite.score[worst]:
        return
    for slot in range(len(elite.score) if len(elite.score) > 1 else 0):
        if elite.score[slot] == np.inf:
            continue
        sooner = later = False
        for zone in range(len(ready)):
            sooner = sooner or ready[zone] < elite.ready[slot, zone]
            later = later or ready[zone] > elite.ready[slot, zone]
        if not sooner and (later or score >= elite.score[slot]):
            return
        if not later:
            elite.score[slot], worst = np.inf, slot
    elite.score[worst] = score
    for zone in range(len(ready)):
        elite.ready[worst, zone] = ready[zone]
    crews = len(solution.length)
    for crew in range(crews):
        save_route(solution, crew, elite.routes, worst * crews + crew)
