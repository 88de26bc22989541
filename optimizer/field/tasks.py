"""The work to be done. A *job* is one row of damage, and its *tasks* are what crews do there."""

from dataclasses import dataclass, replace
from typing import Any, Self

from feeders.scenario import ACTIVITIES, ASSESS, CLEAR, REPAIR, Activity, CrewKind, Damage, Scenario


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

    @property
    def name(self) -> str:
        return f"{self.activity.name} {self.site}"

    @property
    def is_stand_in(self) -> bool:
        """Whether a line crew does it for want of assessors."""
        return self.skill != self.activity.skill


@dataclass(frozen=True)
class JobStatus:
    damage: Damage
    tasks: tuple[Task, ...]
    """Those that it needs, in order."""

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
