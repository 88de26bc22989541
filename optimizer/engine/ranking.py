"""The order of `ratio`, and what an hour of work in each region is worth.

The order is that of `optimizer.scheduling.ratios`, found from the ends of a feeder inward. Each
damaged region takes into its batch those beyond it that restore more per hour of work than it does.
"""

import math

from optimizer.compiled import routine
from optimizer.engine.errands import REPAIR, REPAIRED
from optimizer.engine.grid import note_costs_by_region
from optimizer.engine.play import Play
from optimizer.engine.storm import record
from optimizer.scheduling.arrays import NONE

BATCH = record(
    is_damaged=bool,
    cost=float,  # The dollars an hour of load that the batch restores.
    hours=float,  # The work that the batch needs.
    ratio=float,  # The one divided by the other.
    size=int,  # How many damaged regions it has.
    best=int,  # The best of the batches beyond it, or NONE.
    next=int,  # The next best after it, in the list that it is on, or NONE.
    leader=int,  # The batch that has taken it in, or NONE.
    turn=int,  # How many regions come before it in that batch.
)
_LEAST_HOURS = 1e-9
# A region's turn within its batch breaks ties, and nothing else.
_TIE_BREAK = 1e-9


@routine
def rank_of_region(play: Play, region: int) -> float:
    """Return a damaged region's rank, by the work that is in no crew's hands."""
    group = play.territory.board.group[region]
    if play.storm.groups[group].ranked_key != play.storm.gear.key[group]:
        play.storm.groups[group].ranked_key = play.storm.gear.key[group]
        _judge_regions(play, group, False)
    return play.storm.regions[region].rank


@routine
def worth_of_region(play: Play, region: int) -> float:
    """Return the dollars an hour of load that an hour of work in a damaged region restores.

    All the work that is left counts, so that a job is worth more as it nears its end. This also
    brings the region's `repaired_h` up to date.
    """
    group = play.territory.board.group[region]
    if play.storm.groups[group].valued_key != play.storm.gear.key[group]:
        play.storm.groups[group].valued_key = play.storm.gear.key[group]
        _judge_regions(play, group, True)
    return play.storm.regions[region].worth


@routine
def _judge_regions(play: Play, group: int, counts_work_in_hand: bool) -> None:
    """Set the `worth` of a group's regions if the work in hand counts, and otherwise the `rank`."""
    outward = play.territory.outward
    _add_up_work(play, group, counts_work_in_hand)
    note_costs_by_region(play, group)
    _form_batches(play, group)
    for position in range(outward.first[group], outward.first[group + 1]):
        region = outward.members[position]
        batch = play.scratch.batches[region]
        if not batch.is_damaged:
            continue
        if batch.leader != NONE:
            batch.ratio = play.scratch.batches[batch.leader].ratio
            batch.turn += play.scratch.batches[batch.leader].turn
        worth = batch.ratio * play.rule.region_weights[region]
        if counts_work_in_hand:
            play.storm.regions[region].worth = worth
        else:
            play.storm.regions[region].rank = -worth + _TIE_BREAK * batch.turn * (1 + worth)


@routine
def _add_up_work(play: Play, group: int, counts_work_in_hand: bool) -> None:
    """Start a batch for each of a group's regions, with the known work that is left there."""
    storm = play.storm
    board = play.territory.board
    now_h = storm.clock[0].now_h
    for member in range(board.regions.first[group], board.regions.first[group + 1]):
        region = board.regions.members[member]
        batch = play.scratch.batches[region]
        batch.is_damaged = False
        batch.hours = 0.0
        batch.best = NONE
        storm.regions[region].repaired_h = 0.0
    row = storm.groups[group].first_job
    while row != NONE:
        job = storm.jobs[row]
        batch = play.scratch.batches[job.region]
        batch.is_damaged = True
        for stage in range(job.stage, REPAIRED):
            task = storm.tasks[row, stage]
            if task.is_open or (counts_work_in_hand and not task.is_done):
                uncounted = now_h - job.counted_h if stage == job.stage and job.team_size else 0.0
                batch.hours += max(0.0, task.expected_hours - task.worked_hours - uncounted)
        is_nearly_done = job.stage == REPAIR and job.team_size > 0
        region = storm.regions[job.region]
        region.repaired_h = max(region.repaired_h, job.finish_h if is_nearly_done else math.inf)
        row = job.next_in_group


@routine
def _form_batches(play: Play, group: int) -> None:
    batches = play.scratch.batches
    board = play.territory.board
    outward = play.territory.outward
    for position in range(outward.first[group + 1] - 1, outward.first[group] - 1, -1):
        region = outward.members[position]
        batch = batches[region]
        best = batch.best
        if batch.is_damaged:
            _take_in_better(play, region)
            best = region
        parent = board.parent[region]
        if parent != NONE and board.group[parent] == group:
            # The load of an undamaged region waits for the nearest damage upstream.
            batches[parent].cost += 0.0 if batch.is_damaged else batch.cost
            batches[parent].best = _merged(play, batches[parent].best, best)


@routine
def _take_in_better(play: Play, region: int) -> None:
    """Have a region's batch take in the best beyond it, for as long as they raise its ratio."""
    batch = play.scratch.batches[region]
    batch.leader = NONE
    batch.turn = 0
    batch.size = 1
    batch.next = batch.best
    while True:
        batch.ratio = batch.cost / max(batch.hours, _LEAST_HOURS)
        if batch.next == NONE or play.scratch.batches[batch.next].ratio <= batch.ratio:
            return
        better = play.scratch.batches[batch.next]
        better.leader = region
        better.turn = batch.size
        batch.size += better.size
        batch.cost += better.cost
        batch.hours += better.hours
        batch.next = better.next


@routine
def _merged(play: Play, one: int, other: int) -> int:
    """Merge two lists of batches that each have the best first, and return the head."""
    batches = play.scratch.batches
    head = tail = NONE
    while one != NONE and other != NONE:
        if batches[other].ratio > batches[one].ratio:
            one, other = other, one
        if tail == NONE:
            head = one
        else:
            batches[tail].next = one
        tail = one
        one = batches[one].next
    rest = other if one == NONE else one
    if tail == NONE:
        return rest
    batches[tail].next = rest
    return head
