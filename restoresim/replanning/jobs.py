"""Damage as a log brings it to light: its reports and assessments, and those that it leaves out."""

from collections.abc import Mapping

from feeders.notes import warning
from feeders.scenario import Damage
from optimizer.field import news
from optimizer.field.events import Event
from optimizer.field.tasks import JobStatus
from restoresim.replanning.additions import estimated
from restoresim.replanning.journal import Journal
from restoresim.replanning.parts import PartsHistory


class JobHistory:
    def __init__(self, journal: Journal, parts: PartsHistory) -> None:
        self.journal, self.parts = journal, parts

    def report(self, event: Event) -> None:
        journal, site = self.journal, event.site
        if site not in journal.known.scenario.site_index:
            journal.record(
                news.report(journal.whole, journal.known, site, event.time_h, *event.names)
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
                event = Event(time_h, "depart", status.crew.name, site, names=(task.activity.name,))
                self.parts.provide(event, task)
                journal.record(event)
                journal.record(Event(status.arrive_h, "arrive", status.crew.name, site))

    def _amounts(self, damage: Damage) -> Mapping[str, float]:
        hours = {"repair_hours": damage.repair_hours, "clearing_hours": damage.clearing_hours}
        return hours | dict(zip(self.parts.names, damage.needs, strict=True))

    def _as_stated(self, site: str) -> Damage:
        return self.journal.whole.damage[self.journal.whole.site_index[site]]

    def _job(self, site: str) -> JobStatus:
        return self.journal.known.jobs[self.journal.known.scenario.site_index[site]]
