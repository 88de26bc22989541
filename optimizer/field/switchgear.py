"""The state of the switchboard as routes are played, and the safety rules on it.

These are the rules of `optimizer.state.safety`, with its words: closed fixed edges join regions
into an *area*, and damage anywhere in an area *blocks* all of it.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import routine
from optimizer.field.board import SECURE, Board
from optimizer.scheduling.arrays import NONE

ALL_PHASES = 0b111


class Switchgear(NamedTuple):
    """What is closed, damaged and blocked at one moment."""

    # By edge
    closed: np.ndarray
    isolates_from_h: np.ndarray
    """When its last opening counts, which is at the grid step after it."""
    # By region
    damage: np.ndarray
    """How many unfinished repairs and patrols keep it dead."""
    foreseen_damage: np.ndarray
    """How many of the failures that were foreseen keep it dead. These block no other region."""
    blocked: np.ndarray
    unblocked_h: np.ndarray
    """When damage last ceased to keep it dead."""
    # By group
    key: np.ndarray
    """A hash of the group's state: the sum of `weights` for all that has changed in it."""


class Walk(NamedTuple):
    """The working memory of `walk_area`, and the random weights of `Switchgear.key`."""

    found: np.ndarray
    """The regions that the last walk reached."""
    is_found: np.ndarray
    """By region, a mark that is used only during a walk."""
    region_weights: np.ndarray
    """By region, a weight for being blocked and one for foreseen damage."""
    edge_weights: np.ndarray


def new_walk(board: Board) -> Walk:
    """Return working memory for walks on a switchboard."""
    regions = len(board.group)
    rng = np.random.default_rng(0)
    return Walk(
        found=np.zeros(regions, dtype=np.int64),
        is_found=np.zeros(regions, dtype=bool),
        region_weights=rng.integers(2**48, size=(regions, 2)),
        edge_weights=rng.integers(2**48, size=len(board.switch)),
    )


@routine
def copy_state(source: Switchgear, target: Switchgear) -> None:
    """Make one state of the switchboard the same as another."""
    for edge in range(len(source.closed)):
        target.closed[edge] = source.closed[edge]
        target.isolates_from_h[edge] = source.isolates_from_h[edge]
    for region in range(len(source.damage)):
        target.damage[region] = source.damage[region]
        target.foreseen_damage[region] = source.foreseen_damage[region]
        target.blocked[region] = source.blocked[region]
        target.unblocked_h[region] = source.unblocked_h[region]
    for group in range(len(source.key)):
        target.key[group] = source.key[group]


@routine
def across(board: Board, member: int) -> tuple[int, int]:
    """Return the edge at a position in `board.edges.members`, and the region at its far end."""
    edge = board.edges.members[member] >> 1
    return edge, board.ends[edge, 1 - (board.edges.members[member] & 1)]


@routine
def walk_area(
    board: Board, gear: Switchgear, walk: Walk, start: int, phases: int, now_h: float
) -> int:
    """List a region's area in `walk.found`, and return how many regions it has.

    Only edges with any of the `phases` are crossed. One whose opening does not count by `now_h` is
    taken as closed. The walk stops at secure regions, beyond which there is no damage.
    """
    walk.found[0] = start
    walk.is_found[start] = True
    count = 1
    visited = 0
    while visited < count:
        region = walk.found[visited]
        visited += 1
        if board.group[region] == SECURE:
            continue
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, beyond = across(board, member)
            conducts = gear.closed[edge] or gear.isolates_from_h[edge] > now_h
            is_link = conducts and board.is_fixed[edge] and board.phases[edge] & phases
            if is_link and not walk.is_found[beyond]:
                walk.is_found[beyond] = True
                walk.found[count] = beyond
                count += 1
    for index in range(count):
        walk.is_found[walk.found[index]] = False
    return count


@routine
def update_blocked(board: Board, gear: Switchgear, walk: Walk, region: int, now_h: float) -> None:
    """Work out afresh whether a region's area is blocked."""
    count = walk_area(board, gear, walk, region, ALL_PHASES, math.inf)
    is_blocked = False
    for index in range(count):
        is_blocked = is_blocked or gear.damage[walk.found[index]] > 0
    _set_blocked(board, gear, walk, count, is_blocked, now_h)


@routine
def _set_blocked(
    board: Board, gear: Switchgear, walk: Walk, count: int, is_blocked: bool, now_h: float
) -> None:
    """Block or unblock the regions that the last walk found."""
    for index in range(count):
        member = walk.found[index]
        if gear.blocked[member] != is_blocked:
            gear.blocked[member] = is_blocked
            gear.unblocked_h[member] = max(gear.unblocked_h[member], now_h)
            weight = walk.region_weights[member, 0]
            gear.key[board.group[member]] += weight if is_blocked else -weight


@routine
def move_switch(board: Board, gear: Switchgear, walk: Walk, edge: int, now_h: float) -> None:
    """Open an edge that is closed, or close one that is open."""
    is_closing = not gear.closed[edge]
    gear.closed[edge] = False
    if borders_damage(board, gear, edge):
        for end in range(2):
            region = board.ends[edge, end]
            if is_closing and not gear.blocked[region]:
                count = walk_area(board, gear, walk, region, ALL_PHASES, math.inf)
                _set_blocked(board, gear, walk, count, True, now_h)
            elif not is_closing and gear.damage[region] == 0:
                update_blocked(board, gear, walk, region, now_h)
    gear.closed[edge] = is_closing
    weight = walk.edge_weights[edge]
    gear.key[board.edge_group[edge]] += weight if is_closing else -weight


@routine
def add_foreseen_damage(
    board: Board, gear: Switchgear, walk: Walk, region: int, jobs: int, now_h: float
) -> None:
    """Count a foreseen failure in a region, or with `jobs` of −1 its repair."""
    gear.foreseen_damage[region] += jobs
    gear.unblocked_h[region] = now_h
    gear.key[board.group[region]] += jobs * walk.region_weights[region, 1]


@routine
def borders_damage(board: Board, gear: Switchgear, edge: int) -> bool:
    """Say whether either end of an edge is blocked."""
    return gear.blocked[board.ends[edge, 0]] or gear.blocked[board.ends[edge, 1]]


@routine
def isolated_from(board: Board, gear: Switchgear, walk: Walk, region: int, now_h: float) -> float:
    """Return when open switches part a region from every source outside it, or infinity.

    That is now, or the next grid step if it takes an opening which counts only from then.
    """
    time_h = now_h
    while time_h < math.inf:
        count = walk_area(board, gear, walk, region, ALL_PHASES, time_h)
        reaches_a_source = False
        next_opening_h = math.inf
        for index in range(count):
            found = walk.found[index]
            reaches_a_source = reaches_a_source or (index > 0 and board.has_source[found])
            for member in range(board.edges.first[found], board.edges.first[found + 1]):
                opening_h = gear.isolates_from_h[board.edges.members[member] >> 1]
                next_opening_h = opening_h if opening_h > time_h else next_opening_h
        if not reaches_a_source:
            break
        time_h = next_opening_h
    return time_h


@routine
def leads_to_a_source(board: Board, gear: Switchgear, walk: Walk, region: int, member: int) -> bool:
    """Say whether one of a region's `board.edges` must be opened before work may start there."""
    edge, beyond = across(board, member)
    if beyond == region or not (gear.closed[edge] and board.is_fixed[edge]):
        return False
    gear.closed[edge] = False
    has_source = False
    for index in range(walk_area(board, gear, walk, beyond, ALL_PHASES, math.inf)):
        found = walk.found[index]
        has_source = has_source or (found != region and board.has_source[found])
    gear.closed[edge] = True
    return has_source


@routine
def makes_a_loop(board: Board, gear: Switchgear, walk: Walk, edge: int) -> bool:
    """Say whether closing an edge would make a loop of fixed switches, or join two substations."""
    if not (board.is_tie[edge] or _has_a_closed_tie(board, gear)):
        return False
    for phase in range(3):
        if not board.phases[edge] & (1 << phase):
            continue
        fed_ends = 0
        has_tie = board.is_tie[edge]
        is_loop = False
        for end in range(2):
            count = walk_area(board, gear, walk, board.ends[edge, end], 1 << phase, math.inf)
            is_fed = False
            for index in range(count):
                region = walk.found[index]
                is_loop = is_loop or region == board.ends[edge, 1 - end]
                is_fed = is_fed or board.has_substation[region]
                has_tie = has_tie or closed_tie_at(board, gear, region) != NONE
            fed_ends += is_fed
        # With every tie open the network is radial, even where two regions meet at two edges.
        if has_tie and (is_loop or fed_ends == 2):
            return True
    return False


@routine
def _has_a_closed_tie(board: Board, gear: Switchgear) -> bool:
    is_any_closed = False
    for tie in board.fixed_ties:
        is_any_closed |= gear.closed[tie]
    return is_any_closed


@routine
def closed_tie_at(board: Board, gear: Switchgear, region: int) -> int:
    """Return a closed fixed tie at a region that is not secure, or NONE."""
    if board.group[region] != SECURE:
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, _ = across(board, member)
            if board.is_tie[edge] and board.is_fixed[edge] and gear.closed[edge]:
                return edge
    return NONE


@routine
def tie_has_a_use(board: Board, gear: Switchgear, tie: int) -> bool:
    """Say whether damage or a tag keeps the normal supply from either end of a tie."""
    for end in range(2):
        region = board.ends[tie, end]
        while region != NONE:
            if gear.blocked[region] or board.is_tagged_off[region]:
                return True
            region = board.parent[region]
    return False


@routine
def is_needless(board: Board, gear: Switchgear, edge: int, closes: bool) -> bool:
    """Say whether a move would do nothing, or would leave the normal state to no purpose."""
    if closes == gear.closed[edge]:
        return True
    if closes != board.is_tie[edge]:
        return False
    return not (tie_has_a_use(board, gear, edge) if closes else borders_damage(board, gear, edge))


@routine
def must_wait(board: Board, gear: Switchgear, walk: Walk, edge: int) -> bool:
    """Say whether moving an edge now would be unsafe, or would cut off load that a tie feeds."""
    if not gear.closed[edge]:
        return borders_damage(board, gear, edge) or makes_a_loop(board, gear, walk, edge)
    is_isolating = borders_damage(board, gear, edge)
    return board.is_tie[edge] and not is_isolating and tie_has_a_use(board, gear, edge)
