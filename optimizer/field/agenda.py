"""What each task needs and brings about, and the state from which routes are played."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from feeders.model.work import CLEAR, CLOSE, HELP, MOVES, PATROL, REPAIR
from optimizer.field.board import Board
from optimizer.field.switchgear import Switchgear
from optimizer.network.problem import Problem
from optimizer.pricing.regions import Regions
from optimizer.scheduling.arrays import NONE, Lists, Situation
from optimizer.state.known import Known
from optimizer.state.progress import hours_left
from optimizer.state.safety import Safety
from optimizer.state.tasks import Task


class Agenda(NamedTuple):
    """The tasks and crews of one snapshot, as field work sees them. Work is at speed 1."""

    now_h: float
    first_step: int
    step_hours: float
    helper_rate: float
    resume_hours: float
    # By task
    work: np.ndarray
    """The task that is worked on: for help, the repair, and otherwise the task itself."""
    is_done: np.ndarray
    is_optional: np.ndarray
    started_h: np.ndarray
    """When the crews that are on it started, or NaN."""
    worked_hours: np.ndarray
    """The part of its hours that they have done by now."""
    earliest_h: np.ndarray
    """The earliest that it may start."""
    edge: np.ndarray
    """The edge that it moves, or NONE."""
    closes: np.ndarray
    isolated_region: np.ndarray
    """The region that must be parted from every source before it starts, or NONE."""
    frees: Lists
    """The regions that it keeps dead until it is finished."""
    foreseen_region: np.ndarray
    """For the repair of a foreseen failure, its region, or else NONE."""
    group: np.ndarray
    """The group whose state its finish changes, or NONE."""
    # By crew
    working_on: np.ndarray
    """The task that it has started, or NONE."""
    may_leave: np.ndarray
    """Whether it goes on with that task only if its route starts with it."""
    join_order: np.ndarray
    """The crews, with each before those that joined its task later."""
    # What happens by itself, in order of time
    timed_h: np.ndarray
    timed_task: np.ndarray
    """A task that has been set aside and finishes then, or the repair of a job that fails then."""
    timed_fails: np.ndarray


def agenda_of(
    problem: Problem, known: Known, situation: Situation, board: Board, regions: Regions
) -> Agenda:
    """Return the agenda of a snapshot, whose `tasks` include help and switching."""
    tasks = known.tasks
    scenario = known.scenario
    edge_of = {problem.network.switches[n].name: e for e, n in enumerate(board.switch.tolist())}
    work = np.arange(len(tasks))
    edge = np.full(len(tasks), NONE)
    for index, task in enumerate(tasks):
        if task.activity == HELP:
            work[index] = situation.last_task[situation.job[index]]
        elif task.activity in MOVES and task.finish_h is None:
            edge[index] = edge_of[task.site]
    needs = _JobNeeds(problem, known, situation, regions)
    group = np.r_[board.edge_group, NONE][edge]
    for index, freed in needs.frees.items():
        group[index] = board.group[freed[0]]
    is_foreseen = needs.foreseen_region != NONE
    group[is_foreseen] = board.group[needs.foreseen_region[is_foreseen]]

    in_hand = [known.task_in_hand(status) for status in known.crews]
    is_working = [task is not None and task.start_h is not None for task in in_hand]
    places = [
        task.crews.index(status.crew.name) if task and task.crews else 0
        for status, task in zip(known.crews, in_hand, strict=True)
    ]
    freed_lists = [needs.frees.get(index, []) for index in range(len(tasks))]
    timed = sorted(_timed_events(tasks, situation, is_foreseen))
    return Agenda(
        now_h=float(known.now_h),
        first_step=known.grid.step,
        step_hours=float(scenario.clock.step_hours),
        helper_rate=float(scenario.field.helper_rate),
        resume_hours=float(scenario.field.resume_hours),
        work=work,
        is_done=np.array([task.finish_h is not None for task in tasks] + [True]),
        is_optional=np.array([task.optional for task in tasks], dtype=bool),
        started_h=np.array([task.start_h if task.crews else None for task in tasks], dtype=float),
        worked_hours=np.array([hours_worked(known, task) for task in tasks], dtype=float),
        earliest_h=needs.earliest_h,
        edge=edge,
        closes=np.array([task.activity == CLOSE for task in tasks], dtype=bool),
        isolated_region=needs.isolated_region,
        frees=Lists(
            np.cumsum([0, *map(len, freed_lists)]),
            np.array([region for freed in freed_lists for region in freed], dtype=np.int64),
        ),
        foreseen_region=needs.foreseen_region,
        group=group,
        working_on=np.where(is_working, situation.stop, NONE).astype(np.int64),
        may_leave=np.array([bool(task and known.may_hand_over(task)) for task in in_hand], bool),
        join_order=np.argsort(places, kind="stable"),
        timed_h=np.array([time_h for time_h, _, _ in timed], dtype=float),
        timed_task=np.array([task for _, task, _ in timed], dtype=np.int64),
        timed_fails=np.array([fails for _, _, fails in timed], dtype=bool),
    )


class _JobNeeds:
    """The fields of `Agenda` that follow from where each unfinished job lies."""

    def __init__(
        self, problem: Problem, known: Known, situation: Situation, regions: Regions
    ) -> None:
        self.earliest_h = situation.fails_h.copy()
        self.isolated_region = np.full(len(known.tasks), NONE)
        self.foreseen_region = np.full(len(known.tasks), NONE)
        self.frees: dict[int, list[int]] = defaultdict(list)
        scenario = known.scenario
        clock = scenario.clock
        for index, task in enumerate(known.tasks):
            if task.finish_h is not None or task.activity not in (PATROL, CLEAR, REPAIR):
                continue
            job = known.jobs[situation.job[index]]
            zone = problem.zone_of_job[scenario.job_index[task.site]]
            region = int(regions.of_zone[zone])
            fails_step = clock.first_step_from(job.damage.fails_h)
            has_failed = fails_step <= known.grid.step
            if task.activity == PATROL:
                if has_failed:
                    suspects = regions.of_zone[problem.topology.zones_from(zone)]
                    self.frees[index] = list(dict.fromkeys(suspects.tolist()))
                continue
            if scenario.has_field_switching:
                self.earliest_h[index] = fails_step * clock.step_hours
                # The switches to open are not known until the damage is there and has been found.
                if has_failed and job.is_located:
                    self.isolated_region[index] = region
            if task.activity == REPAIR and has_failed:
                self.frees[index] = [region]
            elif task.activity == REPAIR:
                self.foreseen_region[index] = region


def hours_worked(known: Known, task: Task) -> float:
    """Return the work at speed 1 that the crews on a task have done since its `start_h`."""
    if task.start_h is None or not task.crews:
        return 0.0
    team = [known.status(name).crew for name in task.crews]
    # A task may have outrun its hours, so the work is counted against more than any takes.
    plenty = task.hours + sum(crew.speed for crew in team) * max(0.0, known.now_h - task.start_h)
    return plenty - hours_left(known.scenario, team, task.start_h, known.now_h, plenty)


def _timed_events(
    tasks: list[Task], situation: Situation, is_foreseen: np.ndarray
) -> list[tuple[float, int, bool]]:
    """Return the time, the task and whether it is a failure, for all that needs no crew."""
    foreseen = np.flatnonzero(is_foreseen).tolist()
    events = [(situation.fails_h[task], task, True) for task in foreseen]
    for index, task in enumerate(tasks):
        if task.taken and not task.crews and task.finish_h is None:
            events.append((situation.finish_h[index], index, False))
    return events


def first_state(
    known: Known, safety: Safety, board: Board, regions: Regions, agenda: Agenda
) -> Switchgear:
    """Return the state of the switchboard at the moment of a snapshot."""
    switch_index = known.scenario.network.switch_index
    just_opened = np.isin(board.switch, [switch_index[name] for name in known.just_opened])
    next_step_h = known.grid.step * known.scenario.clock.step_hours
    groups = len(board.regions.first) - 1
    return Switchgear(
        closed=safety.closed[board.switch],
        isolates_from_h=np.where(just_opened, next_step_h, 0.0),
        damage=np.bincount(agenda.frees.members, minlength=regions.count),
        foreseen_damage=np.zeros(regions.count, dtype=np.int64),
        blocked=safety.is_blocked[regions.zone],
        unblocked_h=np.zeros(regions.count),
        key=np.random.default_rng(1).integers(2**60, 2**61, size=groups),
    )
