"""The grid's rows of a log, and the steps that it leaves out."""

from dataclasses import replace
from itertools import groupby

from feeders.errors import InputError
from feeders.notes import warning
from feeders.progress import stage
from feeders.wording import listed
from optimizer.field.events import Event
from optimizer.field.news import cuts
from optimizer.field.steps import step_events, switch_event
from optimizer.operation.deciding import next_step
from optimizer.operation.ending import is_last
from restoresim.replanning.journal import Journal

GRID_EVENTS = ("weather", "cut", "switch", "attempt", "drop", "step", "serve", "charge")
"""In their order within one moment."""
SAME_MOMENT_H = 1e-5


class GridHistory:
    """A log that has any switching is taken to have all of it, but for isolating the damage."""

    def __init__(self, journal: Journal, logs_switching: bool) -> None:
        self.journal, self.logs_switching = journal, logs_switching
        self.topology, self.switches = journal.problem.topology, journal.problem.network.switches
        self.step_hours = journal.known.scenario.clock.step_hours
        self._tripped: dict[str, None] = {}
        self._closed_in: dict[int, str] = {}
        self._assumed_h: list[float] = []
        self._settled_jobs: int | None = None
        """How many were known when all came back to normal."""

    def add(self, event: Event) -> None:
        journal = self.journal
        if event.event == "switch":
            switch = journal.problem.network.switch_index[event.site]
            if not event.names:
                event = switch_event(
                    event.time_h, event.site, not journal.known.grid.closed[switch]
                )
                journal.assume(
                    f"{event.message} at {journal.at(event.time_h)}, being the other way."
                )
            self._closed_in.pop(switch, None)
            if event.names == ("close",):
                self._closed_in[switch] = journal.place
        elif event.event == "step" and event.time_h < self._next_step_h - SAME_MOMENT_H:
            raise journal.error("no step of the grid starts then, or it is logged twice.")
        self._settled_jobs = None
        journal.record(event)

    def assume_steps_before(self, time_h: float) -> None:
        journal = self.journal
        while (step_h := self._next_step_h) < time_h - SAME_MOMENT_H:
            if self._settled_jobs == len(journal.known.jobs):
                journal.record(Event(step_h, "step", amounts={"cost": 0.0}))
                continue
            self.assume_cuts(step_h)
            ready = journal.snapshot(step_h).safe_ready_steps()
            if self.logs_switching:
                self._isolate(step_h)
            state = replace(journal.known.grid, switches_held=self.logs_switching)
            with stage(f"working out the grid at {journal.at(step_h)}"):
                step = next_step(journal.problem, state, ready)
            for event in step_events(journal.problem, state, step, step_h):
                journal.record(event)
            self._assumed_h.append(step_h)
            settled = all(step.served) and is_last(journal.problem, ready, step)
            stays = settled and not any(job.repair.finish_h is None for job in journal.known.jobs)
            self._settled_jobs = len(journal.known.jobs) if stays else None

    def assume_cuts(self, time_h: float) -> None:
        """A failure cuts loads off, whether or not a row says so."""
        journal = self.journal
        for event in list(cuts(journal.problem, journal.known)):
            journal.record(event._replace(time_h=time_h))
            buses = listed(list(event.names))
            journal.assume(f"The damage known by {journal.at(time_h)} cut off load buses {buses}.")

    def conclude(self) -> None:
        journal = self.journal
        for loop in self.topology.closed_loops(journal.known.grid.closed):
            closings = [place for switch, place in self._closed_in.items() if switch in loop]
            last = closings[-1] if closings else journal.place
            names = listed([self.switches[switch].name for switch in loop])
            raise InputError(
                f"{last}: this leaves a loop closed, through {names}. Log which opened."
            )
        logged = {self.switches[switch].name for switch in self._closed_in}
        if live := [name for name in self._feeding_damage() if name in logged]:
            journal.warnings.append(warning(f"Open {listed(live)} now: it feeds damage."))
        if self._tripped:
            journal.assume(f"{listed(list(self._tripped))} opened to isolate damage.")
        if self._assumed_h:
            how = "with the switches as logged" if self.logs_switching else "as restoresim advises"
            journal.assume(
                f"From {journal.at(self._assumed_h[0])}, the grid was operated {how}, "
                "under the forecast sun and demand."
            )
        if self._assumed_h and not self.logs_switching:
            self._list_switching()

    def _list_switching(self) -> None:
        """So that an operator can see what was taken as done."""
        operations = [event for event in self.journal.events if event.event == "switch"]
        for (time_h, action), alike in groupby(operations, lambda e: (e.time_h, e.names[0])):
            names = listed([event.site for event in alike])
            done = "opened" if action == "open" else "closed"
            self.journal.assume(f"{names} {done} at {self.journal.at(time_h)}.")

    @property
    def _next_step_h(self) -> float:
        return self.journal.known.grid.step * self.step_hours

    def _isolate(self, time_h: float) -> None:
        """Only a logged row closes such a switch again."""
        for name in self._feeding_damage():
            self._tripped[name] = None
            self.journal.record(switch_event(time_h, name, closes=False))

    def _feeding_damage(self) -> list[str]:
        """The closed switches between a live zone and one with a line not yet repaired."""
        known, zone = self.journal.known, self.topology.zone_of_section
        healthy = [True] * self.topology.zone_count
        yet_to_fail = known.foreseen
        for index, damaged in enumerate(self.journal.problem.zone_of_job):
            healthy[damaged] &= (
                known.jobs[index].repair.finish_h is not None or index in yet_to_fail
            )
        islands = self.topology.islands(healthy, known.grid.closed)
        feeding: dict[str, None] = {}
        for switch, _, _, a, b in self.topology.links:
            live = islands[a] is not None or islands[b] is not None
            if known.grid.closed[switch] and live and not (healthy[zone[a]] and healthy[zone[b]]):
                feeding[self.switches[switch].name] = None
        return list(feeding)
