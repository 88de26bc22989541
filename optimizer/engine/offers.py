"""The switching orders that the rule may give a crew, each in a safe sequence.

A *piece* is the undamaged regions that closed fixed switches join. It can be energised once those
that join it to damage are open. An order opens them, and then perhaps closes a switch to feed it.
"""

from optimizer.compiled import routine
from optimizer.engine.grid import off_cost, stepped_off_cost
from optimizer.engine.play import Play
from optimizer.engine.storm import MOST_MOVES, record
from optimizer.field.board import STEPPED
from optimizer.field.switchgear import (
    across,
    borders_damage,
    is_needless,
    leads_to_a_source,
    makes_a_loop,
    move_switch,
    must_wait,
)
from optimizer.scheduling.arrays import NONE

PIECE = record(
    head=int,  # The region that stands for its piece, or NONE if it is damaged. The rest is there.
    first_opening=int,  # The first edge that joins the piece to damage, or NONE.
    can_be_parted=bool,  # Whether a crew may be sent to open each of those edges.
    can_be_fed=bool,  # Whether it has a source, is supplied, or has a remote switch to a supply.
)


@routine
def update_offers(play: Play, group: int) -> None:
    """Make a group's offers afresh if it has changed, as if the moves on order had been made."""
    offers = play.scratch.offers
    territory = play.territory
    if offers.made_for[group] == play.storm.gear.key[group]:
        return
    offers.made_for[group] = play.storm.gear.key[group]
    offers.offer_count[group] = 0
    _toggle_ordered(play, group)
    present_cost = off_cost(play, group)
    _find_pieces(play, group)
    first = territory.manual_edges.first[group]
    for offer in range(first, territory.manual_edges.first[group + 1]):
        offers.move_count[offer] = 0
        if _make_moves(play, offer, group):
            offers.gain[offer] = 0.0
            if group == STEPPED:
                offers.gain[offer] = present_cost - stepped_off_cost(play)
            elif _is_beside_a_supply(play, territory.manual_edges.members[offer], group):
                offers.gain[offer] = present_cost - off_cost(play, group)
            offers.listed[first + offers.offer_count[group]] = offer
            offers.offer_count[group] += 1
        for index in range(offers.move_count[offer] - 1, -1, -1):
            _toggle(play, offers.moves[offer, index])
    _toggle_ordered(play, group)


@routine
def is_free_to_move(play: Play, edge: int) -> bool:
    """Say whether an edge is a manual switch to which no crew has been sent."""
    return play.territory.is_manual[edge] and not play.storm.edges[edge].is_on_order


@routine
def _toggle_ordered(play: Play, group: int) -> None:
    edges = play.territory.manual_edges
    for member in range(edges.first[group], edges.first[group + 1]):
        if play.storm.edges[edges.members[member]].is_on_order:
            _toggle(play, edges.members[member])


@routine
def _toggle(play: Play, edge: int) -> None:
    """Move a switch on trial. It is moved back in the same way."""
    board = play.territory.board
    move_switch(board, play.storm.gear, play.territory.walk, edge, 0.0)
    for end in range(2):  # Only one side of a tie has it in its hash.
        play.scratch.trial_key[board.group[board.ends[edge, end]]] = 0


@routine
def _find_pieces(play: Play, group: int) -> None:
    """Fill in `scratch.pieces` for a group whose supply has just been found by `off_cost`."""
    board = play.territory.board
    gear = play.storm.gear
    pieces = play.scratch.pieces
    queue = play.scratch.queue
    is_fed = play.scratch.trial_fed
    for member in range(board.regions.first[group], board.regions.first[group + 1]):
        pieces[board.regions.members[member]].head = NONE
    for position in range(board.regions.first[group], board.regions.first[group + 1]):
        head = board.regions.members[position]
        piece = pieces[head]
        if gear.damage[head] > 0 or piece.head != NONE:
            continue
        piece.head = queue[0] = head
        piece.first_opening = NONE
        piece.can_be_parted = True
        piece.can_be_fed = False
        count = 1
        while count:
            count -= 1
            region = queue[count]
            piece.can_be_fed |= board.has_source[region] or is_fed[region, 0]
            for member in range(board.edges.first[region], board.edges.first[region + 1]):
                edge, beyond = across(board, member)
                is_inside = board.group[beyond] == group
                if not board.is_fixed[edge]:
                    piece.can_be_fed |= (is_fed if is_inside else play.storm.is_fed)[beyond, 0]
                elif not gear.closed[edge]:
                    continue
                elif gear.damage[beyond] > 0 or (gear.blocked[beyond] and not is_inside):
                    piece.can_be_parted &= is_free_to_move(play, edge)
                    play.scratch.next_opening[edge] = piece.first_opening
                    piece.first_opening = edge
                elif is_inside and pieces[beyond].head == NONE:
                    pieces[beyond].head = head
                    queue[count] = beyond
                    count += 1


@routine
def _make_moves(play: Play, offer: int, group: int) -> bool:
    """Make the moves of an offer on trial, and say whether they are an order that may be of use."""
    board = play.territory.board
    gear = play.storm.gear
    walk = play.territory.walk
    edge = play.territory.manual_edges.members[offer]
    if play.storm.edges[edge].is_on_order or is_needless(board, gear, edge, not gear.closed[edge]):
        return False
    if gear.closed[edge] and borders_damage(board, gear, edge):
        for end in range(2):
            head = _head_at(play, board.ends[edge, end], group)
            if head != NONE and play.scratch.pieces[head].first_opening == edge:
                return play.scratch.pieces[head].can_be_fed and _part_piece(play, offer, head)
        return False
    if not gear.closed[edge] and not _clears_the_way(play, offer, edge, group):
        return False
    return not must_wait(board, gear, walk, edge) and _add_move(play, offer, edge)


@routine
def _clears_the_way(play: Play, offer: int, edge: int, group: int) -> bool:
    """Add to an offer the openings that must come before a close, if that may be of use."""
    board = play.territory.board
    gear = play.storm.gear
    for end in range(2):
        region = board.ends[edge, end]
        if gear.blocked[region] and _head_at(play, region, group) == NONE:
            return False
    is_a_plain_return = not board.is_tie[edge] and not borders_damage(board, gear, edge)
    if not (is_a_plain_return or _is_beside_a_supply(play, edge, group)):
        return False
    for end in range(2):
        region = board.ends[edge, end]
        if gear.blocked[region] and not _part_piece(play, offer, _head_at(play, region, group)):
            return False
    if not board.is_tie[edge]:
        _open_tie_on_loop(play, offer, edge)
    return True


@routine
def _is_beside_a_supply(play: Play, edge: int, group: int) -> bool:
    """Say whether either end of an edge is in another group, or in a piece that can be fed."""
    board = play.territory.board
    for end in range(2):
        region = board.ends[edge, end]
        head = _head_at(play, region, group)
        if board.group[region] != group or (head != NONE and play.scratch.pieces[head].can_be_fed):
            return True
    return False


@routine
def _head_at(play: Play, region: int, group: int) -> int:
    """Return the head of a region's piece, or NONE if it is damaged or in another group."""
    return play.scratch.pieces[region].head if play.territory.board.group[region] == group else NONE


@routine
def _part_piece(play: Play, offer: int, head: int) -> bool:
    """Add to an offer the openings that part a piece from damage, and say whether they fit."""
    piece = play.scratch.pieces[head]
    edge = piece.first_opening
    while edge != NONE and piece.can_be_parted and _add_move(play, offer, edge):
        edge = play.scratch.next_opening[edge]
    return edge == NONE


@routine
def _open_tie_on_loop(play: Play, offer: int, edge: int) -> None:
    """Add to the offer of a close the opening of a tie, if that keeps it from making a loop."""
    board = play.territory.board
    gear = play.storm.gear
    walk = play.territory.walk
    if not makes_a_loop(board, gear, walk, edge):
        return
    for tie in board.fixed_ties:
        may_open = gear.closed[tie] and is_free_to_move(play, tie)
        if may_open and not must_wait(board, gear, walk, tie) and _add_move(play, offer, tie):
            if not makes_a_loop(board, gear, walk, edge):
                return
            play.scratch.offers.move_count[offer] -= 1
            _toggle(play, tie)


@routine
def _add_move(play: Play, offer: int, edge: int) -> bool:
    """Add a move to an offer and make it, unless the offer is full."""
    offers = play.scratch.offers
    if offers.move_count[offer] == MOST_MOVES:
        return False
    offers.moves[offer, offers.move_count[offer]] = edge
    offers.move_count[offer] += 1
    _toggle(play, edge)
    return True


@routine
def opening_for_work(play: Play, job: int) -> int:
    """Return a switch that must be opened before work on a job, and that has no crew, or NONE."""
    board = play.territory.board
    gear = play.storm.gear
    region = play.storm.jobs[job].region
    for member in range(board.edges.first[region], board.edges.first[region + 1]):
        edge, _ = across(board, member)
        is_candidate = gear.closed[edge] and is_free_to_move(play, edge)
        if is_candidate and leads_to_a_source(board, gear, play.territory.walk, region, member):
            return edge
    return NONE
