"""Damage as a log brings it to light: its reports and assessments, and those that it leaves out."""

from collections.abc import Mapping

from feeders.model.scenario import CLEAR, REPAIR, Damage
from feeders.support.notes import warning
from optimizer.state import discovery
from optimizer.state.calendar import done_at
from optimizer.state.events import Event
from optimizer.state.tasks import JobStatus, Task
from restoresim.replanning.additions import estimated
from restoresim.replanning.journal import Journal
from restoresim.replanning.parts import PartsHistory, in_words

_NO_TASK = "wait"
"""What a crew sets out to do at a job that it cannot work on."""


class JobHistory:
    def __init__(self, journal: Journal, parts: PartsHistory) -> None:
        self.journal, self.parts = journal, parts

    def report(self, event: Event) -> None:
        journal, site = self.journal, event.site
        if site not in journal.known.scenario.site_index:
            journal.record(
                discovery.report(journal.whole, journal.known, site, event.time_h, *event.names)
            )
            if event.message:
                journal.assume(event.message)
        elif not event.message and self._job(site).repair.finish_h is not None:
            told = f"{site} is reported at {journal.at(event.time_h)}, after its repair."
            journal.warnings.append(warning(f"{told} If it failed again, log it as new damage."))

    def require_reported(self, event: Event) -> None:
        """A row about a job shows that it was known."""
        if event.site and event.site not in self.journal.known.scenario.site_index:
            at = self.journal.at(event.time_h)
            told = f"{event.site} was reported by {at}, when the log first names it."
            self.report(Event(event.time_h, "report", "", event.site, told, names=("call",)))

    def assessed(self, event: Event) -> None:
        """What the row leaves out stays as the scenario, or an earlier row, has it."""
        if (job := self.journal.known.job(event.site)) is None:
            raise self.journal.error(f"there is no such job to assess: {event.site} is a depot.")
        old = self._as_stated(event.site) if job.repair.blind else job.damage
        new = estimated(old, dict(event.amounts), self.parts.names)
        if not event.amounts:
            self.disclose(event.site, event.time_h)
        elif job.repair.blind or new != old:
            self._estimate(new, event.time_h)
        self._redirect_crews(event)

    def take(self, departure: Event, task: Task, is_at_work: bool = False) -> None:
        """Record that a crew sets out for a task.

        If its parts are not to be had, the crew only drives there, unless it is logged as working.
        """
        journal = self.journal
        lacking = self.parts.lacking(departure.crew, task)
        if lacking and not is_at_work:
            journal.record(departure._replace(names=(_NO_TASK,)))
            journal.assume(
                f"{departure.crew} cannot work at {task.site} for want of {in_words(lacking)}, "
                "and is free for other jobs."
            )
            return
        self.parts.provide(departure, task)
        journal.record(departure._replace(names=(task.activity.name,)))

    def _redirect_crews(self, finding: Event) -> None:
        """Crews that were sent to where a job was thought to be must drive on to where it is."""
        journal = self.journal
        detour_h = journal.detours_h.get((finding.site, finding.time_h))
        for status in journal.known.crews:
            name = status.crew.name
            is_sent = status.site == finding.site and status.activity in (CLEAR, REPAIR)
            if detour_h and is_sent and name != finding.crew:
                leave_h = max(status.arrive_h, finding.time_h)
                due_h = journal.due_h[name] = done_at(*journal.shift(name), leave_h, detour_h)
                journal.record(Event(due_h, "arrive", name, finding.site))
                journal.assume(
                    f"{name} was sent to the wrong place for {finding.site}, "
                    f"and reaches the right one at {journal.at(due_h)}."
                )

    def disclose(self, site: str, time_h: float) -> None:
        """For a job that the log takes past its assessment with no word of what was found."""
        if (job := self.journal.known.job(site)) and job.repair.blind:
            self._estimate(self._as_stated(site), time_h)
            self.journal.assume(f"No findings are logged for {site}, so its estimates stand.")

    def _estimate(self, damage: Damage, time_h: float) -> None:
        """Crews that were sent on the old estimates keep their tasks, if those are still needed."""
        journal, site = self.journal, damage.line
        job = self._job(site)
        work = [task for task in job.tasks if task != job.assessment]
        if any(task.start_h is not None or task.finish_h is not None for task in work):
            raise journal.error(f"work at {site} has begun. Log its crew's estimate as revised.")
        sent = [s for s in journal.known.crews if journal.known.task_in_hand(s) in work]
        for status in sent:
            journal.record(Event(time_h, "leave", status.crew.name, site))
        if job.damage.assess_hours:
            journal.record(Event(time_h, "assessed", site=site, amounts=self._amounts(damage)))
        else:
            journal.restate(JobStatus.of(damage, journal.known.scenario))
        for status in sent:
            assert status.activity
            if task := journal.known.open_task(site, status.crew.kind, status.activity.name):
                self.take(Event(time_h, "depart", status.crew.name, site), task)
                journal.record(Event(status.arrive_h, "arrive", status.crew.name, site))

    def _amounts(self, damage: Damage) -> Mapping[str, float]:
        hours = {"repair_hours": damage.repair_hours, "clearing_hours": damage.clearing_hours}
        return hours | dict(zip(self.parts.names, damage.needs, strict=True))

    def _as_stated(self, site: str) -> Damage:
        return self.journal.whole.damage[self.journal.whole.site_index[site]]

    def _job(self, site: str) -> JobStatus:
        return self.journal.known.jobs[self.journal.known.scenario.site_index[site]]
