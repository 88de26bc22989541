"""The switching that a dispatch rule may send a crew to do.

An *offer* is a short switching order for one crew, in a safe sequence: for example, open the switch
above the damage and then replace the fuse. Each move that could end such an order has one offer.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import routine
from optimizer.field.board import Board
from optimizer.field.meter import Meter, rate
from optimizer.field.play import Field
from optimizer.field.switchgear import (
    ALL_PHASES,
    Switchgear,
    Walk,
    across,
    borders_damage,
    is_needless,
    leads_to_a_source,
    makes_a_loop,
    move_switch,
    must_wait,
    walk_area,
)
from optimizer.scheduling.arrays import NONE, Lists, lists_of

MOST_MOVES = 6
"""The longest order that is offered. A longer one is rarely worth a crew's time."""
_IMPOSSIBLE = -1


class Offers(NamedTuple):
    """The offers of a play, with what is known of each task's place on the routes."""

    # The network of the play, on which moves are tried
    board: Board
    gear: Switchgear
    walk: Walk
    # By task
    edge: np.ndarray
    closes: np.ndarray
    is_done: np.ndarray
    """These three are the play's own arrays."""
    is_routed: np.ndarray
    """Whether it is on a route, or in a crew's hands."""
    is_imminent: np.ndarray
    """Whether it is a move in an order that a crew is carrying out."""
    moves: np.ndarray
    """The moves of its offer, of which the first `move_count` count."""
    move_count: np.ndarray
    gain: np.ndarray
    """The dollars an hour of load that its offer restores."""
    # By edge
    opening: np.ndarray
    """The task that opens it, or NONE."""
    # By group
    move_tasks: Lists
    made_for: np.ndarray
    """The state's hash when its offers were made, or 0 if they are out of date."""
    offer_count: np.ndarray


def no_offers(field: Field, is_routed: np.ndarray) -> Offers:
    """Return offers that are yet to be made, given by task which are on a route or in hand."""
    agenda = field.agenda
    groups = len(field.gear.key)
    is_move = agenda.edge != NONE
    openings = np.flatnonzero(is_move & ~agenda.closes)
    opening = np.full(len(field.board.switch), NONE)
    opening[agenda.edge[openings]] = openings
    return Offers(
        board=field.board,
        gear=field.gear,
        walk=field.walk,
        edge=agenda.edge,
        closes=agenda.closes,
        is_done=field.progress.is_done,
        is_routed=is_routed,
        is_imminent=is_move & ~np.isnan(agenda.started_h),
        moves=np.zeros((len(is_move), MOST_MOVES), dtype=np.int64),
        move_count=np.zeros(len(is_move), dtype=np.int64),
        gain=np.zeros(len(is_move)),
        opening=opening,
        move_tasks=lists_of(np.where(is_move, agenda.group, NONE), groups),
        made_for=np.zeros(groups, dtype=np.int64),
        offer_count=np.zeros(groups, dtype=np.int64),
    )


@routine
def update_offers(offers: Offers, meter: Meter, group: int) -> None:
    """Make a group's offers afresh if it has changed, as if its imminent moves had been made."""
    if offers.made_for[group] == offers.gear.key[group]:
        return
    offers.made_for[group] = offers.gear.key[group]
    offers.offer_count[group] = 0
    first = offers.move_tasks.first[group]
    tasks = offers.move_tasks.members[first : offers.move_tasks.first[group + 1]]
    _toggle_imminent(offers, tasks)
    present_rate = 0.0
    # The first turn prices the present state, so that `rate` is compiled in only once.
    for turn in range(len(tasks) + 1):
        task = tasks[turn - 1] if turn else NONE
        count = _make_offer(offers, task, tasks) if turn else 0
        if turn and count == 0:
            continue
        dollars = rate(offers.board, offers.gear, offers.walk, meter, group)
        if turn:
            offers.gain[task] = present_rate - dollars
            offers.offer_count[group] += 1
            _undo_moves(offers, task)
        else:
            present_rate = dollars
    _toggle_imminent(offers, tasks)


@routine
def _toggle_imminent(offers: Offers, tasks: np.ndarray) -> None:
    for task in tasks:
        if offers.is_imminent[task] and not offers.is_done[task]:
            _toggle(offers, task)


@routine
def _make_offer(offers: Offers, task: int, tasks: np.ndarray) -> int:
    """Find the order that ends with a move, make its moves, and return how many they are.

    If there is no such order, it returns 0 and changes nothing. `tasks` are the group's moves.
    """
    board = offers.board
    gear = offers.gear
    edge = offers.edge[task]
    closes = offers.closes[task]
    offers.move_count[task] = 0
    if not is_available(offers, task) or is_needless(board, gear, edge, closes):
        return 0
    is_possible = True
    # A close needs both ends clear of damage. An opening is meant to clear the undamaged end.
    if closes or borders_damage(board, gear, edge):
        for end in range(2):
            region = board.ends[edge, end]
            if closes or gear.damage[region] == 0:
                is_possible = is_possible and _part_from_damage(offers, task, region)
    if is_possible and closes and not board.is_tie[edge]:
        _open_ties_on_loop(offers, task, tasks)
    if is_possible and gear.closed[edge] != closes:
        is_possible = not must_wait(board, gear, offers.walk, edge)
        is_possible = is_possible and _add_move(offers, task, task)
    if not is_possible:
        _undo_moves(offers, task)
        offers.move_count[task] = 0
    return offers.move_count[task]


@routine
def _part_from_damage(offers: Offers, offer: int, region: int) -> bool:
    """Add to an offer the openings that unblock a region, and say whether that could be done."""
    while offers.gear.blocked[region]:
        if offers.gear.damage[region] > 0:
            return False
        opening = offers.opening[_edge_to_nearest_damage(offers, region)]
        if not (is_available(offers, opening) and _add_move(offers, offer, opening)):
            return False
    return True


@routine
def _edge_to_nearest_damage(offers: Offers, start: int) -> int:
    """Return the last edge on the way from a blocked but undamaged region to the nearest damage."""
    board = offers.board
    gear = offers.gear
    for index in range(walk_area(board, gear, offers.walk, start, ALL_PHASES, math.inf)):
        region = offers.walk.found[index]
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, beyond = across(board, member)
            if gear.closed[edge] and board.is_fixed[edge] and gear.damage[beyond] > 0:
                return edge
    return NONE


@routine
def _open_ties_on_loop(offers: Offers, offer: int, tasks: np.ndarray) -> None:
    """Add to the offer of a close the opening of a tie, if that keeps it from making a loop."""
    board = offers.board
    edge = offers.edge[offer]
    # Turn 0 tests the present state. Each later one tests the tie that the turn before opened, and
    # closes it again if the loop remains. So `makes_a_loop` is compiled in only once.
    is_trying = False
    for turn in range(len(tasks) + 1):
        if turn == 0 or is_trying:
            if not makes_a_loop(board, offers.gear, offers.walk, edge):
                return
            if is_trying:
                offers.move_count[offer] -= 1
                _toggle(offers, tasks[turn - 1])
        is_trying = turn < len(tasks) and _may_open_tie(offers, tasks[turn])
        is_trying = is_trying and _add_move(offers, offer, tasks[turn])


@routine
def _may_open_tie(offers: Offers, task: int) -> bool:
    edge = offers.edge[task]
    is_closed_tie = offers.board.is_tie[edge] and offers.gear.closed[edge]
    if not is_closed_tie or offers.closes[task] or not is_available(offers, task):
        return False
    return not must_wait(offers.board, offers.gear, offers.walk, edge)


@routine
def is_available(offers: Offers, task: int) -> bool:
    """Say whether a task, which may be NONE, is yet to be done and is on no route."""
    return not offers.is_done[task] and not offers.is_routed[task]


@routine
def _add_move(offers: Offers, offer: int, task: int) -> bool:
    """Add a move to an offer and make it, unless the offer is full."""
    if offers.move_count[offer] == MOST_MOVES:
        return False
    offers.moves[offer, offers.move_count[offer]] = task
    offers.move_count[offer] += 1
    _toggle(offers, task)
    return True


@routine
def _undo_moves(offers: Offers, offer: int) -> None:
    for index in range(offers.move_count[offer] - 1, -1, -1):
        _toggle(offers, offers.moves[offer, index])


@routine
def _toggle(offers: Offers, task: int) -> None:
    """Move a task's switch on trial. It is moved back in the same way."""
    move_switch(offers.board, offers.gear, offers.walk, offers.edge[task], 0.0)


@routine
def isolating_openings(offers: Offers, region: int, openings: np.ndarray) -> int:
    """List the openings, on no route yet, that work in a region needs, and return how many.

    The count is negative if a switch that would have to be opened cannot be.
    """
    board = offers.board
    gear = offers.gear
    count = 0
    for member in range(board.edges.first[region], board.edges.first[region + 1]):
        edge, _ = across(board, member)
        has_source = leads_to_a_source(board, gear, offers.walk, region, member)
        if has_source and offers.opening[edge] == NONE:
            return _IMPOSSIBLE
        if has_source and is_available(offers, offers.opening[edge]):
            openings[count] = offers.opening[edge]
            count += 1
    return count
