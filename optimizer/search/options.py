"""The moves that add or drop an optional task: help, or a switching with its undoing."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from optimizer.field.play import Field
from optimizer.scheduling.arrays import NONE, RouteArrays, Situation, may_take
from optimizer.search import tuning
from optimizer.search.moves import NO_MOVE, save_route
from optimizer.search.neighbourhood import Neighbourhood, below, uniform


class Options(NamedTuple):
    """The optional tasks that a move may add or drop. Each undoing goes with its switching."""

    tasks: np.ndarray
    beside: np.ndarray
    """For each, a repair that it bears on, or NONE."""


def options_of(situation: Situation, field: Field) -> Options:
    """Return the options of a snapshot."""
    agenda = field.agenda
    tasks = np.flatnonzero(agenda.is_optional & (situation.before == NONE))
    repairs = situation.last_task[~agenda.is_done[situation.last_task]]
    repair_in = np.full(len(field.board.group) + 1, NONE)
    repair_in[agenda.isolated_region[repairs]] = repairs
    # Help has no edge, so NONE picks the last row, and then the last entry of `repair_in`.
    ends = np.r_[field.board.ends, [[NONE, NONE]]][agenda.edge[tasks]]
    beside = np.where(agenda.edge[tasks] == NONE, agenda.work[tasks], repair_in[ends].max(axis=1))
    return Options(tasks, beside)


@inner
def toggle_option(
    situation: Situation, routes: RouteArrays, neighbourhood: Neighbourhood, options: Options
) -> tuple[int, int]:
    """Add or drop a random option, and return the two crews whose routes that changed.

    They are the same crew if only one route changed, and NO_MOVE if none did. Their old routes are
    in rows 0 and 1 of `neighbourhood.saved`.
    """
    option = below(neighbourhood, len(options.tasks))
    task = options.tasks[option]
    undoing = situation.after[task]
    crew, index = _place_of(routes, task)
    if crew != NONE:
        save_route(routes, crew, neighbourhood.saved, 0)
        _remove(routes, crew, index)
        other, index = _place_of(routes, undoing)
        if other == NONE:
            return crew, crew
        if other != crew:
            save_route(routes, other, neighbourhood.saved, 1)
        _remove(routes, other, index)
        return crew, other

    crew = below(neighbourhood, len(routes.length))
    if not may_take(situation, crew, task):
        return NO_MOVE, NO_MOVE
    # An option is worth most when it comes early.
    index = below(neighbourhood, 1 + below(neighbourhood, routes.length[crew] + 1))
    save_route(routes, crew, neighbourhood.saved, 0)
    _insert(routes, crew, index, task)
    if undoing == NONE:
        return crew, crew

    other, undo_index = _place_of(routes, options.beside[option])
    repairer_may_undo = other != NONE and may_take(situation, other, undoing)
    if not repairer_may_undo or uniform(neighbourhood) >= tuning.UNDO_AFTER_REPAIR_CHANCE:
        other = crew
        undo_index = index + below(neighbourhood, routes.length[crew] - index)
    if other != crew:
        save_route(routes, other, neighbourhood.saved, 1)
    _insert(routes, other, undo_index + 1, undoing)
    # A tie is of use only after an opening, so a move may bring more that are undone after it.
    while uniform(neighbourhood) < tuning.ANOTHER_SWITCH_CHANCE:
        another = options.tasks[below(neighbourhood, len(options.tasks))]
        is_switching = situation.after[another] != NONE
        if is_switching and _place_of(routes, another)[0] == NONE:
            _insert(routes, crew, index, another)
            _insert(routes, other, _place_of(routes, undoing)[1] + 1, situation.after[another])
    return crew, other


@inner
def _place_of(routes: RouteArrays, task: int) -> tuple[int, int]:
    """Return the crew whose route has a task and its index there, or NONE twice."""
    for crew in range(len(routes.length) if task != NONE else 0):
        for index in range(routes.length[crew]):
            if routes.order[crew, index] == task:
                return crew, index
    return NONE, NONE


@inner
def _insert(routes: RouteArrays, crew: int, index: int, task: int) -> None:
    """Put a task on a route, unless the route is full."""
    if routes.length[crew] == routes.order.shape[1]:
        return
    for later in range(routes.length[crew], index, -1):
        routes.order[crew, later] = routes.order[crew, later - 1]
    routes.order[crew, index] = task
    routes.length[crew] += 1


@inner
def _remove(routes: RouteArrays, crew: int, index: int) -> None:
    routes.length[crew] -= 1
    for later in range(index, routes.length[crew]):
        routes.order[crew, later] = routes.order[crew, later + 1]
