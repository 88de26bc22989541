"""The neighbourhood: small changes to one or two routes, and how to take them back."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.search.arrays import Situation, Solution
from optimizer.search.loading import release_parts

NO_MOVE = -1


class Mover(NamedTuple):
    random_state: np.ndarray
    crews: np.ndarray
    """The line crews, then the tree crews."""
    line_crews: int
    tree_share: float
    saved: Solution
    """The one or two routes as they were before the move."""


@inner
def uniform(mover: Mover) -> float:
    """From xorshift64*, whose state is an argument so that searches cannot disturb each other."""
    state = mover.random_state[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    mover.random_state[0] = state
    return np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@inner
def _below(mover: Mover, count: int) -> int:
    return int(uniform(mover) * count)


@inner
def propose(situation: Situation, solution: Solution, mover: Mover) -> tuple:
    """Change the order of one or two routes, and give their crews, or NO_MOVE."""
    first, count = 0, mover.line_crews
    if uniform(mover) < mover.tree_share:
        first, count = count, len(mover.crews) - count
    a = mover.crews[first + _below(mover, count)]
    while solution.length[a] == 0:
        a = mover.crews[first + _below(mover, count)]
    i, choice = _below(mover, solution.length[a]), uniform(mover)
    save_route(solution, a, mover.saved, 0)
    if choice < 0.12 and situation.is_line[a]:
        _change_reload(situation, solution, mover, a, i)
        return a, a

    # Among many crews, most places are hopeless: take the nearest of a few.
    b, j, nearest = a, i, np.inf
    for _ in range(1 + _below(mover, 1 + count // 8)):
        crew = mover.crews[first + _below(mover, count)]
        position = _below(mover, solution.length[crew] + 1)
        before = solution.order[crew, position - 1] if position else situation.site[crew]
        hours = situation.travel_hours[before, solution.order[a, i]]
        if hours < nearest:
            b, j, nearest = crew, position, hours
    if a == b or choice < 0.25:
        j = _below(mover, solution.length[a])
        if i == j:
            return NO_MOVE, NO_MOVE
        _reorder(solution, mover, a, i, j)
        return a, a

    save_route(solution, b, mover.saved, 1)
    given, taken = solution.length[a] - i, solution.length[b] - j  # the whole tails
    if choice < 0.48:
        given, taken = 1, 0
    elif choice < 0.75:
        given, taken = 1, min(taken, 1)
    elif choice < 0.88:
        given, taken = min(given, 1 + _below(mover, 3)), min(taken, _below(mover, 3))
    if max(solution.length[a] + taken, solution.length[b] + given) <= solution.order.shape[1]:
        _splice(solution, mover.saved, a, 0, i, given, j, taken)
        _splice(solution, mover.saved, b, 1, j, taken, i, given)
    return a, b


@inner
def _splice(
    solution: Solution,
    saved: Solution,
    crew: int,
    row: int,
    at: int,
    cut: int,
    source: int,
    new: int,
) -> None:
    """Replace `cut` stops of a route by `new` stops of the other saved route."""
    for k in range(new):
        solution.order[crew, at + k] = saved.order[1 - row, source + k]
    for k in range(at + cut, saved.length[row]):
        solution.order[crew, k - cut + new] = saved.order[row, k]
    solution.length[crew] = saved.length[row] - cut + new


@inner
def _reorder(solution: Solution, mover: Mover, crew: int, i: int, j: int) -> None:
    """Swap two stops, reverse the stretch between them, or move one to the other's place."""
    order, before, choice = solution.order, mover.saved.order, uniform(mover)
    if choice < 0.3:
        order[crew, i], order[crew, j] = before[0, j], before[0, i]
    elif choice < 0.5:
        for k in range(min(i, j), max(i, j) + 1):
            order[crew, k] = before[0, i + j - k]
    else:
        toward = 1 if j > i else -1
        for k in range(i, j, toward):
            order[crew, k] = before[0, k + toward]
        order[crew, j] = before[0, i]


@inner
def _change_reload(
    situation: Situation, solution: Solution, mover: Mover, crew: int, i: int
) -> None:
    """Call at a depot before a job, or drop such a call, or make it at another depot."""
    order, length, first_depot = solution.order, solution.length[crew], len(situation.needs)
    depot = first_depot + _below(mover, len(situation.stock))
    if order[crew, i] >= first_depot and uniform(mover) < 0.7:
        for k in range(i + 1, length):
            order[crew, k - 1] = order[crew, k]
        solution.length[crew] -= 1
    elif order[crew, i] >= first_depot:
        order[crew, i] = depot
    elif length < order.shape[1]:
        for k in range(length, i, -1):
            order[crew, k] = order[crew, k - 1]
        order[crew, i] = depot
        solution.length[crew] += 1


@inner
def drop_idle_calls(situation: Situation, solution: Solution, crew: int) -> None:
    """Remove the depots that the crew is already at, or that no job follows."""
    here, kept, useful = situation.site[crew], 0, 0
    for position in range(solution.length[crew]):
        site = solution.order[crew, position]
        if site != here:
            solution.order[crew, kept] = here = site
            kept += 1
            useful = kept if site < len(situation.needs) else useful
    solution.length[crew] = useful


@inner
def save_route(source: Solution, crew: int, target: Solution, row: int) -> None:
    target.length[row], target.job_count[row] = source.length[crew], source.job_count[crew]
    for k in range(source.length[crew]):
        target.order[row, k] = source.order[crew, k]
    for k in range(source.job_count[crew]):
        target.jobs[row, k] = source.jobs[crew, k]
        target.drive_hours[row, k] = source.drive_hours[crew, k]
    for depot in range(source.taken.shape[1]):
        for resource in range(source.taken.shape[2]):
            target.taken[row, depot, resource] = source.taken[crew, depot, resource]


@inner
def restore_route(solution: Solution, crew: int, saved: Solution, row: int) -> None:
    release_parts(solution, crew)
    save_route(saved, row, solution, crew)
    for depot in range(solution.taken.shape[1]):
        for resource in range(solution.taken.shape[2]):
            solution.unclaimed[depot, resource] -= solution.taken[crew, depot, resource]
