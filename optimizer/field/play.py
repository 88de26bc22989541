"""The crews following their routes, event by event, with the outage priced on the way.

Each crew has one next event: to set out, to start, or to finish. A crew that cannot go on waits for
a *signal*: that a task has started or finished, that a group has changed, or that anything has.
All times are in hours since the event.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.field.agenda import Agenda
from optimizer.field.board import Board
from optimizer.field.diary import Diary, earliest, new_diary, set_due, take_waiting, wait_for
from optimizer.field.meter import Meter, pay_until, step_of
from optimizer.field.switchgear import (
    Switchgear,
    Walk,
    add_foreseen_damage,
    copy_state,
    is_needless,
    move_switch,
    must_wait,
    reaches_a_source,
    update_blocked,
)
from optimizer.scheduling.arrays import NONE, RouteArrays, Situation
from optimizer.state.calendar import done_at, on_duty_from
from optimizer.state.progress import work_together

FREE, AT_SITE, WORKING = range(3)
"""What a crew's next event is: to set out, to start, or to finish."""
NOW_H, COST, LAST_CHANGE_H = range(3)
"""The entries of `Progress.totals`."""
OWED, MOVES, NEXT_TIMED = range(3)
"""The entries of `Progress.counts`."""


class Progress(NamedTuple):
    """How far a play has got."""

    # By task
    leave_h: np.ndarray
    start_h: np.ndarray
    finish_h: np.ndarray
    is_done: np.ndarray
    """One more entry, which NONE reaches, is true."""
    is_owed: np.ndarray
    """Whether the restoration cannot end without it."""
    team: np.ndarray
    """The crews at work on it, in the order in which they joined."""
    team_size: np.ndarray
    hours_left: np.ndarray
    counted_h: np.ndarray
    """When that team took over with `hours_left` to do."""
    # By crew
    phase: np.ndarray
    """FREE, AT_SITE or WORKING."""
    task: np.ndarray
    """The stop that it is at, or is driving to."""
    position: np.ndarray
    """How many tasks of its route it has set out for."""
    # Of the whole
    totals: np.ndarray
    """The time, the dollars of load shed, and when the network last changed."""
    counts: np.ndarray
    """The tasks owed, the switches moved, and the timed events that have happened."""


class Field(NamedTuple):
    """All that a snapshot's routes are played on. Each play overwrites what the last one left."""

    agenda: Agenda
    board: Board
    first_gear: Switchgear
    gear: Switchgear
    walk: Walk
    meter: Meter
    progress: Progress
    diary: Diary


def new_field(
    agenda: Agenda, board: Board, gear: Switchgear, walk: Walk, meter: Meter, crews_per_job: int
) -> Field:
    """Put the parts of a field together, with the working memory of a play."""
    tasks = len(agenda.work)
    crews = len(agenda.working_on)
    on_one_task = np.bincount(agenda.working_on[agenda.working_on != NONE], minlength=1).max()
    progress = Progress(
        leave_h=np.zeros(tasks + 1),
        start_h=np.zeros(tasks + 1),
        finish_h=np.zeros(tasks + 1),
        is_done=agenda.is_done.copy(),
        is_owed=np.zeros(tasks, dtype=bool),
        team=np.zeros((tasks, max(crews_per_job, on_one_task)), dtype=np.int64),
        team_size=np.zeros(tasks, dtype=np.int64),
        hours_left=np.zeros(tasks),
        counted_h=np.zeros(tasks),
        phase=np.zeros(crews, dtype=np.int64),
        task=np.zeros(crews, dtype=np.int64),
        position=np.zeros(crews, dtype=np.int64),
        totals=np.zeros(3),
        counts=np.zeros(3, dtype=np.int64),
    )
    diary = new_diary(crews, signals=tasks + len(gear.key) + 1)
    working_gear = Switchgear(*(array.copy() for array in gear))
    return Field(agenda, board, gear, working_gear, walk, meter, progress, diary)


@kernel
def play_routes(situation: Situation, routes: RouteArrays, field: Field, hours: np.ndarray) -> bool:
    """Play the routes with these hours of work, and leave the times and cost in `field.progress`.

    Returns whether the restoration ends: every route is finished, and no task is still owed.
    """
    begin(situation, routes, field, hours)
    crew = next_free_crew(situation, field, hours)
    while crew != NONE:
        set_out(situation, routes, field, crew)
        crew = next_free_crew(situation, field, hours)
    is_complete = field.progress.counts[OWED] == 0
    for crew in range(len(situation.stop)):
        is_complete = is_complete and has_finished_route(routes, field, crew)
    return is_complete


@inner
def has_finished_route(routes: RouteArrays, field: Field, crew: int) -> bool:
    """Say whether a crew is free, with no stop left."""
    progress = field.progress
    return progress.phase[crew] == FREE and progress.position[crew] == routes.task_count[crew]


@inner
def begin(situation: Situation, routes: RouteArrays, field: Field, hours: np.ndarray) -> None:
    """Set the field to the moment of its snapshot."""
    agenda = field.agenda
    progress = field.progress
    copy_state(field.first_gear, field.gear)
    for index in range(3):
        progress.counts[index] = 0
        progress.totals[index] = 0.0 if index == COST else agenda.now_h
    for task in range(len(agenda.work)):
        progress.leave_h[task] = progress.start_h[task] = agenda.now_h
        progress.finish_h[task] = situation.finish_h[task]
        progress.is_done[task] = agenda.is_done[task]
        progress.is_owed[task] = not (agenda.is_done[task] or agenda.is_optional[task])
        progress.counts[OWED] += progress.is_owed[task]
        progress.team_size[task] = 0
    for group in range(len(field.meter.paid_until)):
        field.meter.paid_until[group] = field.meter.first_step
    for signal in range(len(field.diary.first_waiting)):
        field.diary.first_waiting[signal] = NONE

    for crew in agenda.join_order:
        work = agenda.working_on[crew]
        progress.task[crew] = situation.stop[crew]
        progress.position[crew] = 0
        if work != NONE and goes_on(routes, agenda, crew):
            if agenda.may_leave[crew]:
                progress.task[crew] = routes.tasks[crew, 0]
                progress.position[crew] = 1
            progress.start_h[work] = progress.start_h[progress.task[crew]] = agenda.started_h[work]
            progress.hours_left[work] = max(0.0, hours[work] - agenda.worked_hours[work])
            progress.counted_h[work] = agenda.now_h
            _join_team(situation, field, crew, work, agenda.now_h)
        else:
            progress.phase[crew] = AT_SITE if situation.busy[crew] and work == NONE else FREE
            _go_on_at(situation, field, crew, max(situation.free_h[crew], agenda.now_h))


@kernel
def goes_on(routes: RouteArrays, agenda: Agenda, crew: int) -> bool:
    """Say whether a crew stays on the task that it is working on.

    One that may leave stays if its route starts with that task, or with help while another's does.
    """
    if not agenda.may_leave[crew]:
        return True
    work = agenda.working_on[crew]
    if routes.task_count[crew] == 0 or agenda.work[routes.tasks[crew, 0]] != work:
        return False
    for mate in range(len(agenda.working_on)):
        is_mate = agenda.working_on[mate] == work and routes.task_count[mate] > 0
        if is_mate and routes.tasks[mate, 0] == work:
            return True
    return False


@inner
def next_free_crew(situation: Situation, field: Field, hours: np.ndarray) -> int:
    """Play on until a crew is free to set out, and return it. Return NONE if nothing is left."""
    agenda = field.agenda
    progress = field.progress
    unpaid_group = len(field.meter.paid_until) - 1
    while True:
        crew, now_h = earliest(field.diary)
        timed = progress.counts[NEXT_TIMED]
        is_timed = timed < len(agenda.timed_h) and agenda.timed_h[timed] <= now_h
        task = NONE
        if is_timed:
            now_h = agenda.timed_h[timed]
            task = agenda.timed_task[timed]
            progress.counts[NEXT_TIMED] += 1
        elif now_h < math.inf:
            progress.totals[NOW_H] = now_h
            if progress.phase[crew] == FREE:
                return crew
            if progress.phase[crew] == AT_SITE:
                _try_to_start(situation, field, hours, crew, now_h)
                continue
            task = agenda.work[progress.task[crew]]
        elif unpaid_group < 0:
            return NONE

        # A group pays for its old state just before it changes, and for its last at the end.
        group = unpaid_group if task == NONE else agenda.group[task]
        if group != NONE:
            if task == NONE:
                unpaid_group -= 1
            else:
                progress.totals[LAST_CHANGE_H] = now_h
            step = step_of(field.meter, progress.totals[LAST_CHANGE_H]) + (task == NONE)
            dollars = pay_until(field.board, field.gear, field.walk, field.meter, group, step)
            progress.totals[COST] += dollars
        if is_timed and agenda.timed_fails[timed]:
            region = agenda.foreseen_region[task]
            add_foreseen_damage(field.board, field.gear, field.walk, region, 1, now_h)
            wake(situation, field, any_change(field), now_h)
        elif task != NONE:
            _finish(situation, field, task, now_h)


@inner
def set_out(situation: Situation, routes: RouteArrays, field: Field, crew: int) -> None:
    """Send a free crew to its next task, unless it has none or must wait for an assessment."""
    progress = field.progress
    position = progress.position[crew]
    if position == routes.task_count[crew]:
        set_due(field.diary, crew, math.inf)
        return
    task = routes.tasks[crew, position]
    if situation.blind[task] and not progress.is_done[situation.before[task]]:
        wait_for(field.diary, crew, situation.before[task])
        return
    now_h = progress.leave_h[task] = progress.totals[NOW_H]
    progress.task[crew] = task
    progress.position[crew] += 1
    progress.phase[crew] = AT_SITE
    shift = situation.shifts[crew]
    arrive_h = done_at(shift[0], shift[1], now_h, routes.drive_hours[crew, position])
    _go_on_at(situation, field, crew, arrive_h)


@inner
def _try_to_start(
    situation: Situation, field: Field, hours: np.ndarray, crew: int, now_h: float
) -> None:
    """Have a crew that is on site start its task or join in, give the stop up, or wait."""
    agenda = field.agenda
    progress = field.progress
    task = progress.task[crew]
    work = agenda.work[task]
    edge = agenda.edge[task]
    region = agenda.isolated_region[task]
    if not progress.is_done[situation.before[task]]:
        wait_for(field.diary, crew, situation.before[task])
    elif progress.is_done[work] or progress.team_size[work] == progress.team.shape[1]:
        _give_up(field, crew, task, now_h)
    elif work != task and progress.team_size[work] == 0:
        wait_for(field.diary, crew, work)
    elif now_h < agenda.earliest_h[task]:
        _go_on_at(situation, field, crew, agenda.earliest_h[task])
    elif edge != NONE and is_needless(field.board, field.gear, edge, agenda.closes[task]):
        _give_up(field, crew, task, now_h)
        wake(situation, field, task, now_h)
    elif edge != NONE and must_wait(field.board, field.gear, field.walk, edge):
        wait_for(field.diary, crew, group_signal(field, field.board.edge_group[edge]))
    elif region != NONE and reaches_a_source(field.board, field.gear, field.walk, region, now_h):
        if reaches_a_source(field.board, field.gear, field.walk, region, math.inf):
            wait_for(field.diary, crew, group_signal(field, field.board.group[region]))
        else:
            _go_on_at(situation, field, crew, _next_step_h(field, now_h))
    else:
        progress.start_h[task] = now_h
        if work == task:
            was_left = not math.isnan(agenda.started_h[task])
            hours_left = max(0.0, hours[task] - agenda.worked_hours[task])
            progress.hours_left[task] = hours_left + (agenda.resume_hours if was_left else 0.0)
            progress.counted_h[task] = now_h
        _join_team(situation, field, crew, work, now_h)
        wake(situation, field, task, now_h)
        wake(situation, field, any_change(field), now_h)


@inner
def _next_step_h(field: Field, now_h: float) -> float:
    """Return when an opening that was made by now counts, which is always later than now."""
    step_h = step_of(field.meter, now_h) * field.meter.step_hours
    return step_h if step_h > now_h else step_h + field.meter.step_hours


@inner
def _join_team(situation: Situation, field: Field, crew: int, work: int, now_h: float) -> None:
    """Put a crew to work on a task, and give all its crews the new time at which they finish."""
    progress = field.progress
    size = progress.team_size[work]
    progress.team[work, size] = crew
    progress.team_size[work] += 1
    progress.phase[crew] = WORKING
    finish_h = now_h
    # First the old team works until now, and then the new one to the end.
    for members in range(max(size, 1), size + 2):
        finish_h, hours_left = work_together(
            situation.shifts,
            situation.speed,
            progress.team[work, :members],
            field.agenda.helper_rate,
            progress.counted_h[work],
            now_h if members == size else math.inf,
            progress.hours_left[work],
        )
        if members == size:
            progress.hours_left[work] = hours_left
            progress.counted_h[work] = now_h
    progress.finish_h[work] = finish_h
    for member in range(size + 1):
        set_due(field.diary, progress.team[work, member], finish_h)


@inner
def _give_up(field: Field, crew: int, task: int, now_h: float) -> None:
    """Free a crew from a stop at which there is nothing to do."""
    field.progress.phase[crew] = FREE
    field.progress.start_h[task] = now_h
    _tick_off(field.progress, task, now_h)


@inner
def _tick_off(progress: Progress, task: int, now_h: float) -> None:
    progress.finish_h[task] = now_h
    progress.is_done[task] = True
    progress.counts[OWED] -= progress.is_owed[task]
    progress.is_owed[task] = False


@inner
def _finish(situation: Situation, field: Field, task: int, now_h: float) -> None:
    """End a task: change the network as it does, and free its crews and those that wait for it."""
    agenda = field.agenda
    progress = field.progress
    board = field.board
    gear = field.gear
    edge = agenda.edge[task]
    if edge != NONE and not _has_become_unsafe(field, edge):
        move_switch(board, gear, field.walk, edge, now_h)
        gear.isolates_from_h[edge] = step_of(field.meter, now_h) * field.meter.step_hours
        progress.counts[MOVES] += 1
        undoing = situation.after[task]
        if undoing != NONE and not progress.is_owed[undoing]:
            progress.is_owed[undoing] = True
            progress.counts[OWED] += 1
    elif edge != NONE and progress.is_owed[task]:
        progress.counts[OWED] += 1  # The switch is left out of its normal state.
    for member in range(agenda.frees.first[task], agenda.frees.first[task + 1]):
        region = agenda.frees.members[member]
        gear.damage[region] -= 1
        if gear.damage[region] == 0:
            update_blocked(board, gear, field.walk, region, now_h)
    if agenda.foreseen_region[task] != NONE:
        add_foreseen_damage(board, gear, field.walk, agenda.foreseen_region[task], -1, now_h)

    _tick_off(progress, task, now_h)
    for member in range(progress.team_size[task]):
        crew = progress.team[task, member]
        _tick_off(progress, progress.task[crew], now_h)
        progress.phase[crew] = FREE
        _go_on_at(situation, field, crew, now_h)
    wake(situation, field, task, now_h)
    wake(situation, field, any_change(field), now_h)
    if agenda.group[task] != NONE:
        wake(situation, field, group_signal(field, agenda.group[task]), now_h)


@inner
def _has_become_unsafe(field: Field, edge: int) -> bool:
    """Say whether a close must be called off, as when another crew has just made half a loop."""
    return not field.gear.closed[edge] and must_wait(field.board, field.gear, field.walk, edge)


@inner
def group_signal(field: Field, group: int) -> int:
    """Return the signal that a group has changed. The signals before those are the tasks'."""
    return len(field.agenda.work) + group


@inner
def any_change(field: Field) -> int:
    """Return the signal that any task has started or finished."""
    return len(field.diary.first_waiting) - 1


@inner
def wake(situation: Situation, field: Field, signal: int, now_h: float) -> None:
    """Have the crews that wait for a signal try again."""
    crew = take_waiting(field.diary, signal)
    while crew != NONE:
        _go_on_at(situation, field, crew, now_h)
        crew = take_waiting(field.diary, signal)


@inner
def _go_on_at(situation: Situation, field: Field, crew: int, time_h: float) -> None:
    """Set a crew's next event for a time, or for the start of its next shift."""
    shift = situation.shifts[crew]
    set_due(field.diary, crew, on_duty_from(shift[0], shift[1], time_h))
