"""How damage happens and becomes known: by a call, or because power reaches it. And what trips."""

import math

from optimizer.compiled import routine
from optimizer.engine.errands import PATROL, REPAIRED
from optimizer.engine.play import Play, call_for_step, forget_rankings, note_open_work, tell_crews
from optimizer.engine.storm import HIDDEN, KNOWN, TO_COME
from optimizer.field.board import SECURE
from optimizer.field.meter import is_usable, may_conduct
from optimizer.field.switchgear import across, move_switch, update_blocked
from optimizer.scheduling.arrays import NONE


@routine
def take_failures(play: Play) -> None:
    """Let the jobs fail and be reported whose time has come, and note when the next one's does."""
    storm = play.storm
    clock = storm.clock[0]
    for row in range(clock.jobs):
        job = storm.jobs[row]
        if job.status == TO_COME and job.fails_h <= clock.now_h:
            job.status = HIDDEN
            _count_hidden(play, job.true_region, 1)
            storm.groups[play.territory.board.group[job.true_region]].stepped_key = 0
            call_for_step(play)
        if job.status == HIDDEN and job.reported_h <= clock.now_h:
            _report(play, row)
    find_next_failure(play)


@routine
def find_next_failure(play: Play) -> None:
    """Set the clock's `failures_h`."""
    clock = play.storm.clock[0]
    clock.failures_h = math.inf
    for row in range(clock.jobs):
        job = play.storm.jobs[row]
        if job.status != KNOWN:
            time_h = job.fails_h if job.status == TO_COME else job.reported_h
            clock.failures_h = min(clock.failures_h, time_h)


@routine
def _count_hidden(play: Play, region: int, jobs: int) -> None:
    play.storm.regions[region].hidden_jobs += jobs
    play.storm.groups[play.territory.board.group[region]].hidden_jobs += jobs


@routine
def _report(play: Play, row: int) -> None:
    """Make a hidden job known. It keeps its region dead from the next step, and trips switches."""
    storm = play.storm
    clock = storm.clock[0]
    if row >= clock.known_jobs:  # Only a job that was foreseen has its place among the known.
        _swap_jobs(play, row, clock.known_jobs)
        row = clock.known_jobs
        clock.known_jobs += 1
        clock.surprises += 1
    job = storm.jobs[row]
    job.status = KNOWN
    _count_hidden(play, job.true_region, -1)
    call_for_step(play)
    if play.conditions.has_field_switching:
        job.earliest_h = clock.step * play.conditions.step_hours
        if job.stage == PATROL:
            _trip(play, job.device)
        elif play.conditions.protection:
            _trip_protection(play, job.region)
    count_damage(play, row, 1)
    note_open_work(play, row)
    tell_crews(play)


@routine
def _swap_jobs(play: Play, one: int, other: int) -> None:
    """Swap two jobs at which no crew has been, by way of the last row, which is always spare."""
    storm = play.storm
    spare = len(storm.jobs) - 1
    first_place = len(storm.places) - len(storm.jobs)
    for source, target in ((one, spare), (other, one), (spare, other)):
        storm.jobs[target] = storm.jobs[source]
        storm.places[first_place + target] = storm.places[first_place + source]
        for stage in range(REPAIRED):
            storm.tasks[target, stage] = storm.tasks[source, stage]
        for resource in range(storm.needs.shape[1]):
            storm.needs[target, resource] = storm.needs[source, resource]


@routine
def count_damage(play: Play, row: int, jobs: int) -> None:
    """Add 1 or −1 to the damage of a job's region, or until it is found, of all that is suspect."""
    territory = play.territory
    gear = play.storm.gear
    job = play.storm.jobs[row]
    first = territory.position[job.region]
    end = first + (territory.subtree_size[job.region] if job.stage == PATROL else 1)
    for position in range(first, end):
        gear.damage[territory.outward.members[position]] += jobs
    for position in range(first, end):
        region = territory.outward.members[position]
        if gear.blocked[region] != (gear.damage[region] > 0):
            update_blocked(territory.board, gear, territory.walk, region, 0.0)
    if jobs > 0:
        list_in_group(play, row)
    else:
        _take_off_list(play, row)
    forget_rankings(play, territory.board.group[job.region])
    play.scratch.offers.made_for[territory.board.group[job.region]] = 0


@routine
def list_in_group(play: Play, row: int) -> None:
    """Put a job at the head of the list of those that keep its group's regions dead."""
    job = play.storm.jobs[row]
    group = play.storm.groups[play.territory.board.group[job.region]]
    job.next_in_group = group.first_job
    group.first_job = row


@routine
def _take_off_list(play: Play, row: int) -> None:
    jobs = play.storm.jobs
    group = play.storm.groups[play.territory.board.group[jobs[row].region]]
    if group.first_job == row:
        group.first_job = jobs[row].next_in_group
        return
    before = group.first_job
    while before != NONE and jobs[before].next_in_group != row:
        before = jobs[before].next_in_group
    if before != NONE:
        jobs[before].next_in_group = jobs[row].next_in_group


@routine
def _trip(play: Play, edge: int) -> None:
    """Open a protective switch. A remote one is left to the grid, which guards damage anyway."""
    board = play.territory.board
    if board.is_fixed[edge] and play.storm.gear.closed[edge]:
        operate_switch(play, edge)


@routine
def operate_switch(play: Play, edge: int) -> None:
    """Open or close a fixed switch, which counts from the next step."""
    storm = play.storm
    board = play.territory.board
    call_for_step(play)
    move_switch(board, storm.gear, play.territory.walk, edge, 0.0)
    storm.gear.isolates_from_h[edge] = storm.clock[0].step * play.conditions.step_hours
    storm.clock[0].operations += 1
    for end in range(2):
        group = board.group[board.ends[edge, end]]
        storm.groups[group].stepped_key = 0
        play.scratch.trial_key[group] = 0  # Only one side of a tie has it in its hash.


@routine
def _trip_protection(play: Play, faulted: int) -> None:
    """Trip the nearest protective switch toward each source that fed a region in the last step."""
    board = play.territory.board
    queue = play.scratch.queue
    if play.storm.regions[faulted].was_blocked:
        return
    stretch = _spread(play, faulted, 0, False)
    for index in range(stretch):
        region = queue[index]
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, beyond = across(board, member)
            if not board.is_fixed[edge] or not _did_conduct(play, edge, beyond):
                continue
            has_source = False
            for further in range(stretch, _spread(play, beyond, stretch, True)):
                has_source = has_source or board.has_source[queue[further]]
                play.scratch.is_marked[queue[further]] = False
            if has_source:
                _trip(play, edge)
    for index in range(stretch):
        play.scratch.is_marked[queue[index]] = False


@routine
def _spread(play: Play, start: int, count: int, crosses_protection: bool) -> int:
    """Mark and queue the regions that were joined to one in the last step, after `count` others.

    Returns the new length of the queue.
    """
    board = play.territory.board
    queue = play.scratch.queue
    visited = count
    count = _enqueue(play, start, count)
    while visited < count:
        region = queue[visited]
        visited += 1
        if board.group[region] == SECURE:
            continue
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, beyond = across(board, member)
            may_cross = crosses_protection or not play.territory.can_trip[edge]
            if may_cross and _did_conduct(play, edge, beyond):
                count = _enqueue(play, beyond, count)
    return count


@routine
def _did_conduct(play: Play, edge: int, beyond: int) -> bool:
    """Say whether an edge was closed onto a region that was usable, and is not marked yet."""
    is_new = not play.scratch.is_marked[beyond] and not play.storm.regions[beyond].was_blocked
    return is_new and play.storm.edges[edge].was_closed


@routine
def _enqueue(play: Play, region: int, count: int) -> int:
    play.scratch.queue[count] = region
    play.scratch.is_marked[region] = True
    return count + 1


@routine
def find_hidden_damage(play: Play, group: int) -> bool:
    """Report the hidden jobs that power would reach first in a group, and say if there are any."""
    storm = play.storm
    board = play.territory.board
    queue = play.scratch.queue
    is_marked = play.scratch.is_marked
    count = 0
    for member in range(board.regions.first[group], board.regions.first[group + 1]):
        region = board.regions.members[member]
        if is_usable(storm.gear, region) and _is_an_inlet(play, region):
            count = _enqueue(play, region, count)
    visited = 0
    while visited < count:
        region = queue[visited]
        visited += 1
        if storm.regions[region].hidden_jobs:
            continue
        for member in range(board.edges.first[region], board.edges.first[region + 1]):
            edge, beyond = across(board, member)
            is_new = board.group[beyond] == group and not is_marked[beyond]
            if is_new and is_usable(storm.gear, beyond) and may_conduct(board, storm.gear, edge):
                count = _enqueue(play, beyond, count)

    clock = storm.clock[0]
    is_found = False
    for row in range(clock.jobs):
        job = storm.jobs[row]
        if job.status == HIDDEN and is_marked[job.true_region]:
            job.reported_h = clock.now_h
            is_found = True
    for index in range(count):
        is_marked[queue[index]] = False
    if is_found:
        take_failures(play)
    return is_found


@routine
def _is_an_inlet(play: Play, region: int) -> bool:
    """Say whether a region has a source, or could be fed by a live region of another group."""
    board = play.territory.board
    if board.has_source[region]:
        return True
    for member in range(board.edges.first[region], board.edges.first[region + 1]):
        edge, beyond = across(board, member)
        is_outside = board.group[beyond] != board.group[region]
        if (
            is_outside
            and play.storm.is_fed[beyond, 1]
            and may_conduct(board, play.storm.gear, edge)
        ):
            return True
    return False
