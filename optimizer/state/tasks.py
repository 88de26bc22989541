"""The work to be done. A *job* is one row of damage, and its *tasks* are what crews do there.

A site's id is its name, and a task's id is its `name`, such as "clear 7-8". Neither changes during
a run, whatever is reported or assessed later.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, overload

from feeders.model.patrols import expected_patrol_km
from feeders.model.scenario import Crew, Damage, Scenario
from feeders.model.work import ACTIVITIES, ASSESS, CLEAR, PATROL, REPAIR, Activity, CrewKind
from optimizer.state.effects import Effect

_EFFECT_OF = {ASSESS: Effect.ASSESSMENT, REPAIR: Effect.REPAIR}


@dataclass(frozen=True)
class Task:
    """One piece of work at one site, for one kind of crew."""

    activity: Activity
    """The kind of work: to patrol, assess, clear trees, repair, help, or open or close a switch."""
    site: str
    """The name of the place where the work is."""
    skill: CrewKind
    """The kind of crew whose work it is. `suits` says whether a given crew can do it."""
    hours: float
    """The hours of work at speed 1 that are left, counted from `start_h` once it has started.

    They are an estimate until they are `revealed`.
    """
    after: str | None = None
    """The name of the task that must be finished before this one starts."""
    parts: tuple[float, ...] = ()
    """The units of each resource that it uses up."""
    blind: bool = False
    """Whether the job is yet to be found or assessed, so that no crew sets out for this task.

    Its hours and parts are then only a guess.
    """
    revealed: bool = False
    """Whether a crew on site has found out how long it really takes."""
    taken: bool = False
    """Whether it needs no further crew: it has one, is finished, or has been set aside."""
    start_h: float | None = None
    """When the work started, in hours since the event, or None if it has not."""
    finish_h: float | None = None
    """When the work was finished, in hours since the event, or None if it is not."""
    worked_hours: float = 0.0
    """The part of `hours` that was done when its crew said what remains, and so is certain."""
    outrun_hours: float | None = None
    """The estimate in hours that its crew has overrun. Then `hours` is a guess for planning."""
    crews: tuple[str, ...] = ()
    """The names of the crews that are driving to it or are at it, in the order in which they came.

    Any after the first are helpers. `hours` and `start_h` are restated when one joins or leaves.
    """
    optional: bool = False
    """Whether the restoration can end without it, as without a helper or the closing of a tie."""

    @property
    def name(self) -> str:
        """The task's id, such as "clear 7-8"."""
        return f"{self.activity.name} {self.site}"

    @property
    def effect(self) -> Effect | None:
        """What finishing it brings about, or None if it only lets the next task start."""
        return _EFFECT_OF.get(self.activity)

    @property
    def is_stand_in(self) -> bool:
        """Whether it is an assessment that a line crew makes for want of assessors."""
        return self.skill != self.activity.skill

    def suits(self, crew: Crew) -> bool:
        """Say whether a crew has the skill for this task.

        Parameters
        ----------
        crew
            The crew, as the scenario or a `CrewStatus` has it.

        Returns
        -------
        bool
            Whether it may take the task.
        """
        return crew.kind == self.skill if self.is_stand_in else crew.can(self.activity.needs)


@dataclass(frozen=True, init=False)
class JobStatus:
    """One row of damage, with the state of each task that it needs.

    Build one from either all its `tasks`, or its `clearing` and its `repair`.
    `dataclasses.replace` takes any of the three.

    Each task has `hours` of work at speed 1, and says whether those are `revealed`, whether it is
    `taken`, by which `crews`, and its `start_h` and `finish_h` in hours since the event.
    `repair.blind` is true until the job is assessed.
    """

    damage: Damage
    """The job as it is known, with its estimates."""
    tasks: tuple[Task, ...]
    """The tasks that the job needs, in the order in which they must be done."""

    @overload
    def __init__(self, damage: Damage, tasks: tuple[Task, ...]) -> None: ...
    @overload
    def __init__(self, damage: Damage, clearing: Task, repair: Task) -> None: ...
    def __init__(  # type: ignore[misc]
        self,
        damage: Damage,
        tasks: tuple[Task, ...] | Task = (),
        repair: Task | None = None,
        *,
        clearing: Task | None = None,
    ) -> None:
        if isinstance(tasks, Task):  # JobStatus(damage, clearing, repair)
            clearing = tasks
            tasks = ()
        if clearing or repair:
            tasks = _with_tasks(damage, tasks, clearing, repair)
        if not tasks:
            raise TypeError("JobStatus needs its tasks, or its clearing and its repair")
        object.__setattr__(self, "damage", damage)
        object.__setattr__(self, "tasks", tasks)

    @classmethod
    def of(cls, damage: Damage, scenario: Scenario, assessed: bool = False) -> Self:
        """Return the status of a job on which no work has begun.

        Parameters
        ----------
        damage
            The job, with its estimates.
        scenario
            The scenario, whose crews decide whether assessors or line crews assess.
        assessed
            Whether the estimates are an assessment's findings, and so no longer a guess.

        Returns
        -------
        JobStatus
            The job with a repair, and with each earlier task that takes any time. If its ticket
            names a device, a patrol comes first.
        """
        tasks = {
            activity: Task(
                activity, damage.line, scenario.skill_for(activity), damage.hours(activity)
            )
            for activity in ACTIVITIES
            if damage.hours(activity) or activity == REPAIR
        }
        is_unassessed = ASSESS in tasks and not assessed
        tasks[REPAIR] = replace(tasks[REPAIR], parts=damage.needs, blind=is_unassessed)
        if not damage.device:
            return cls(damage, _in_sequence(tasks.values()))
        hours = expected_patrol_km(scenario.network, damage.device) / scenario.field.patrol_kmh
        patrol = Task(PATROL, damage.line, scenario.skill_for(PATROL), hours)
        later = [replace(task, blind=not assessed) for task in tasks.values()]
        return cls(damage, _in_sequence([patrol, *later]))

    @property
    def is_located(self) -> bool:
        """Whether the damage has been found. If not, `damage` lies at its ticket's device."""
        first = self.tasks[0]
        return first.activity != PATROL or first.finish_h is not None

    @property
    def assessment(self) -> Task:
        """The task of assessing the damage. If none is needed, it is finished at hour 0."""
        return self.doing(ASSESS)

    @property
    def clearing(self) -> Task:
        """The task of clearing trees. If there are none, it is finished at hour 0."""
        return self.doing(CLEAR)

    @property
    def repair(self) -> Task:
        """The task of repairing the damage, which is always the last."""
        return self.tasks[-1]

    def task(self, kind: CrewKind) -> Task:
        """Return the task that is the usual work of one kind of crew.

        Parameters
        ----------
        kind
            "assessor", "tree" or "line".

        Returns
        -------
        Task
            The job's `assessment`, `clearing` or `repair`.
        """
        usual = (activity for activity in ACTIVITIES if activity.skill == kind)
        return self.doing(next(usual, ASSESS))

    def doing(self, activity: Activity) -> Task:
        """Return the job's task for one kind of work.

        Parameters
        ----------
        activity
            The kind of work, as a task or a `CrewStatus` has it.

        Returns
        -------
        Task
            The task. If the job needs no such work, it has no hours and is finished at hour 0.
        """
        for task in self.tasks:
            if task.activity == activity:
                return task
        site = self.damage.line
        return Task(activity, site, activity.skill, 0.0, revealed=True, taken=True, finish_h=0.0)

    def before(self, task: Task) -> list[Task]:
        """Return the unfinished tasks that hold one up.

        Parameters
        ----------
        task
            One of the job's `tasks`.

        Returns
        -------
        list
            The earlier tasks that are not finished, in order.
        """
        position = [own.name for own in self.tasks].index(task.name)
        return [earlier for earlier in self.tasks[:position] if earlier.finish_h is None]

    def changed(self, activity: Activity, **changes: Any) -> Self:
        """Return a copy of the job in which one task has other values.

        Parameters
        ----------
        activity
            The kind of work of the task to change.
        **changes
            The task's new values by field, such as `hours=3.0`.

        Returns
        -------
        JobStatus
            The copy. It is equal to this job if that has no such task.
        """
        tasks = (
            replace(task, **changes) if task.activity == activity else task for task in self.tasks
        )
        return replace(self, tasks=tuple(tasks))


def _with_tasks(
    damage: Damage, tasks: tuple[Task, ...], clearing: Task | None, repair: Task | None
) -> tuple[Task, ...]:
    """Return a job's tasks with this clearing and this repair in place of its own."""
    by_activity = {task.activity: task for task in tasks}
    # `JobStatus.clearing` stands in with a task of no hours where there are no trees.
    if clearing and (clearing.hours or damage.clearing_hours):
        by_activity[CLEAR] = clearing
    if repair:
        by_activity[REPAIR] = repair
    if REPAIR not in by_activity:
        raise TypeError("JobStatus needs a repair")
    return _in_sequence(
        replace(by_activity[activity], activity=activity, site=damage.line)
        for activity in (PATROL, *ACTIVITIES)
        if activity in by_activity
    )


def _in_sequence(tasks: Iterable[Task]) -> tuple[Task, ...]:
    """Return the tasks with each waiting for the one before it."""
    ordered: list[Task] = []
    for task in tasks:
        ordered.append(replace(task, after=ordered[-1].name if ordered else None))
    return tuple(ordered)
