"""The neighbourhood: small changes to one or two routes, and how to take them back."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.field.arrays import RouteArrays, Situation
from optimizer.field.loading import release_parts

NO_MOVE = -1


class Proposer(NamedTuple):
    random_state: np.ndarray
    crews: np.ndarray
    """The line crews, then the tree crews."""
    line_crews: int
    tree_share: float
    saved: RouteArrays
    """The one or two routes as they were before the move."""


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
def _below(proposer: Proposer, count: int) -> int:
    return int(uniform(proposer) * count)


@inner
def propose(situation: Situation, solution: RouteArrays, proposer: Proposer) -> tuple:
    """Change the order of one or two routes, and give their crews, or NO_MOVE."""
    first, count = 0, proposer.line_crews
    if uniform(proposer) < proposer.tree_share:
        first, count = count, len(proposer.crews) - count
    a = proposer.crews[first + _below(proposer, count)]
    while solution.length[a] == 0:
        a = proposer.crews[first + _below(proposer, count)]
    i, choice = _below(proposer, solution.length[a]), uniform(proposer)
    save_route(solution, a, proposer.saved, 0)
    if choice < 0.12 and situation.is_line[a]:
        _change_reload(situation, solution, proposer, a, i)
        return a, a

    # Among many crews, most places are hopeless: take the nearest of a few.
    b, j, nearest = a, i, np.inf
    for _ in range(1 + _below(proposer, 1 + count // 8)):
        crew = proposer.crews[first + _below(proposer, count)]
        position = _below(proposer, solution.length[crew] + 1)
        before = solution.order[crew, position - 1] if position else situation.site[crew]
        hours = situation.travel_hours[before, solution.order[a, i]]
        if hours < nearest:
            b, j, nearest = crew, position, hours
    if a == b or choice < 0.25:
        j = _below(proposer, solution.length[a])
        if i == j:
            return NO_MOVE, NO_MOVE
        _reorder(solution, proposer, a, i, j)
        return a, a

    save_route(solution, b, proposer.saved, 1)
    given, taken = solution.length[a] - i, solution.length[b] - j  # the whole tails
    if choice < 0.48:
        given, taken = 1, 0
    elif choice < 0.75:
        given, taken = 1, min(taken, 1)
    elif choice < 0.88:
        given, taken = min(given, 1 + _below(proposer, 3)), min(taken, _below(proposer, 3))
    if max(solution.length[a] + taken, solution.length[b] + given) <= solution.order.shape[1]:
        _splice(solution, proposer.saved, a, 0, i, given, j, taken)
        _splice(solution, proposer.saved, b, 1, j, taken, i, given)
    return a, b


@inner
def _splice(
    solution: RouteArrays,
    saved: RouteArrays,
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
def _reorder(solution: RouteArrays, proposer: Proposer, crew: int, i: int, j: int) -> None:
    """Swap two stops, reverse the stretch between them, or move one to the other's place."""
    order, before, choice = solution.order, proposer.saved.order, uniform(proposer)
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
    situation: Situation, solution: RouteArrays, proposer: Proposer, crew: int, i: int
) -> None:
    """Call at a depot before a job, or drop such a call, or make it at another depot."""
    order, length, first_depot = solution.order, solution.length[crew], len(situation.needs)
    depot = first_depot + _below(proposer, len(situation.stock))
    if order[crew, i] >= first_depot and uniform(proposer) < 0.7:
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
def drop_idle_calls(situation: Situation, solution: RouteArrays, crew: int) -> None:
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
def save_route(source: RouteArrays, crew: int, target: RouteArrays, row: int) -> None:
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
def restore_route(solution: RouteArrays, crew: int, saved: RouteArrays, row: int) -> None:
    release_parts(solution, crew)
    save_route(saved, row, solution, crew)
    for depot in range(solution.taken.shape[1]):
        for resource in range(solution.taken.shape[2]):
            solution.unclaimed[depot, resource] -= solution.taken[crew, depot, resource]
