"""The events that a log comes to, what is known from them, and what had to be assumed."""

from dataclasses import replace

from feeders.errors import InputError
from feeders.scenario import MOMENT_H, SKILLS
from optimizer.field.events import Event
from optimizer.field.fold import apply
from optimizer.field.known import Known
from optimizer.field.tasks import Task
from optimizer.grid.problem import Problem
from optimizer.operation.pricing import Pricer
from optimizer.snapshot import Snapshot
from restoresim.replanning.times import time_of_day
from restoresim.results.replay import loaded_snapshot

# A task past its estimate needs this share of the time spent on it again, and at least so long.
_OVERRUN_SHARE, _LEAST_OVERRUN_H = 0.25, 0.25
HELP_HOURS = 24


class Journal:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.pricer = problem, Pricer(problem)
        self.known = Known.after_storm(problem)
        self.events: list[Event] = []
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.stuck: list[Task] = []
        """Of the last snapshot."""
        self.place = ""
        """Of the row being read."""

    def record(self, event: Event) -> None:
        self.events.append(event)
        self.known = apply(self.known, event)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def at(self, time_h: float) -> str:
        return time_of_day(self.known.scenario.clock.start_hour + time_h)

    def snapshot(self, now_h: float) -> Snapshot:
        """With each task that has outrun its estimate given longer."""
        known = replace(self.known, now_h=now_h)
        for overrun in self.overruns(now_h):
            known = apply(known, overrun)
        return self._without_stuck_tasks(loaded_snapshot(known, self.pricer))

    def _without_stuck_tasks(self, snapshot: Snapshot) -> Snapshot:
        """Those that no crew in service can do are left to help from elsewhere."""
        draft, jobs = snapshot.draft(snapshot.routes).completed(), list(snapshot.jobs)
        self.stuck = [draft.tasks[index] for index in draft.unassigned()]
        for task in self.stuck:
            index = snapshot.scenario.site_index[task.site]
            for later in jobs[index].tasks[[t.name for t in jobs[index].tasks].index(task.name) :]:
                if not later.taken:
                    hours = later.hours + HELP_HOURS
                    jobs[index] = jobs[index].changed(later.activity, taken=True, hours=hours)
        if not self.stuck:
            return snapshot
        return loaded_snapshot(replace(snapshot, jobs=tuple(jobs)), self.pricer)

    def overruns(self, now_h: float) -> list[Event]:
        """A revised estimate for each task in hand that should have been finished by now."""
        known, overruns = replace(self.known, now_h=now_h), []
        for skill in SKILLS:  # one crew's overrun delays the start of the next
            snapshot = Snapshot.of(known, self.pricer)
            times = snapshot.draft().times()
            for status, task in zip(known.crews, snapshot.situation.stop, strict=True):
                overdue = status.busy and times.finish_h[task] <= now_h + MOMENT_H
                if overdue and status.crew.kind == skill:
                    spent_h = now_h - float(times.start_h[task])
                    total_h = spent_h + max(_OVERRUN_SHARE * spent_h, _LEAST_OVERRUN_H)
                    event = Event(
                        now_h, "revise", status.crew.name, status.site, actual_h=total_h - spent_h
                    )
                    overruns.append(event._replace(amounts={"hours": total_h * status.crew.speed}))
                    known = apply(known, overruns[-1])
        return overruns
