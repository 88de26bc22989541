"""The work to be done. A *job* is one row of damage, and its *tasks* are what crews do there."""

from dataclasses import dataclass, replace
from typing import Any, Self, overload

from feeders.model.scenario import (
    ACTIVITIES,
    ASSESS,
    CLEAR,
    REPAIR,
    Activity,
    CrewKind,
    Damage,
    Scenario,
)


@dataclass(frozen=True)
class Task:
    activity: Activity
    site: str
    skill: CrewKind
    hours: float
    """At speed 1: the estimate until the crew arrives, then the actual duration."""
    after: str | None = None
    """The name of the task that must be finished before this one starts."""
    parts: tuple[float, ...] = ()
    blind: bool = False
    """Whether the job is yet to be assessed, so that its hours and parts are only a guess."""
    revealed: bool = False
    taken: bool = False
    """Whether a crew has set out for it, or it needs none."""
    start_h: float | None = None
    finish_h: float | None = None
    worked_hours: float = 0.0
    """The part of `hours` that was done when its crew said what remains, and so is certain."""
    outrun_hours: float | None = None
    """The estimate that its crew has outrun. Then `hours` is only a stand-in for planning."""

    @property
    def name(self) -> str:
        return f"{self.activity.name} {self.site}"

    @property
    def is_stand_in(self) -> bool:
        """Whether a line crew does it for want of assessors."""
        return self.skill != self.activity.skill


@dataclass(frozen=True, init=False)
class JobStatus:
    """One row of damage, with the state of each task that it needs.

    Give either all the `tasks`, or the `clearing` and the `repair`.
    `dataclasses.replace` takes any of the three.
    """

    damage: Damage
    tasks: tuple[Task, ...]
    """Those that it needs, in order."""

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
        tasks: list[Task] = []
        for activity in ACTIVITIES:
            if damage.hours(activity) or activity is REPAIR:
                task = Task(
                    activity, damage.line, scenario.skill_for(activity), damage.hours(activity)
                )
                if activity is REPAIR:
                    task = replace(
                        task, parts=damage.needs, blind=bool(damage.assess_hours) and not assessed
                    )
                tasks.append(replace(task, after=tasks[-1].name) if tasks else task)
        return cls(damage, tuple(tasks))

    @property
    def assessment(self) -> Task:
        return self.doing(ASSESS)

    @property
    def clearing(self) -> Task:
        return self.doing(CLEAR)

    @property
    def repair(self) -> Task:
        return self.tasks[-1]

    def task(self, kind: CrewKind) -> Task:
        """What a crew of this kind does here."""
        return self.doing(next(activity for activity in ACTIVITIES if activity.skill == kind))

    def doing(self, activity: Activity) -> Task:
        """A task that the job does not need counts as finished from the start."""
        for task in self.tasks:
            if task.activity == activity:
                return task
        needless = Task(activity, self.damage.line, activity.skill, 0.0, revealed=True)
        return replace(needless, taken=True, finish_h=0.0)

    def before(self, task: Task) -> list[Task]:
        """The unfinished tasks that hold this one up."""
        earlier = self.tasks[: [own.name for own in self.tasks].index(task.name)]
        return [own for own in earlier if own.finish_h is None]

    def changed(self, activity: Activity, **changes: Any) -> Self:
        tasks = (replace(t, **changes) if t.activity == activity else t for t in self.tasks)
        return replace(self, tasks=tuple(tasks))


def _with_tasks(
    damage: Damage, tasks: tuple[Task, ...], clearing: Task | None, repair: Task | None
) -> tuple[Task, ...]:
    """The job's tasks with this clearing and this repair, each waiting for the one before it."""
    by_activity = {task.activity: task for task in tasks}
    # `JobStatus.clearing` stands in with a task of no hours where there are no trees.
    if clearing and (clearing.hours or damage.clearing_hours):
        by_activity[CLEAR] = clearing
    if repair:
        by_activity[REPAIR] = repair
    if REPAIR not in by_activity:
        raise TypeError("JobStatus needs a repair")
    ordered: list[Task] = []
    for activity in ACTIVITIES:
        if activity in by_activity:
            after = ordered[-1].name if ordered else None
            task = replace(by_activity[activity], activity=activity, site=damage.line, after=after)
            ordered.append(task)
    return tuple(ordered)
