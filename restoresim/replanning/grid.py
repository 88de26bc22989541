"""The grid's rows of a log, and the steps that it leaves out."""

from dataclasses import replace

from feeders.errors import InputError
from feeders.progress import stage
from feeders.wording import listed
from optimizer.field.events import Event
from optimizer.field.steps import step_events, switch_event
from optimizer.operation.schedule import is_last, next_step
from restoresim.replanning.journal import Journal

GRID_EVENTS = ("weather", "switch", "drop", "step", "serve", "charge")
"""In their order within one moment."""
SAME_MOMENT_H = 1e-5


class GridHistory:
    """A log that has any switching is taken to have all of it, but for isolating the damage."""

    def __init__(self, journal: Journal, logs_switching: bool) -> None:
        self.journal, self.logs_switching = journal, logs_switching
        self.topology, self.switches = journal.problem.topology, journal.problem.network.switches
        self.step_hours = journal.known.scenario.clock.step_hours
        self._tripped: set[int] = set()
        self._ever_tripped: dict[str, None] = {}
        self._closed_in: dict[int, str] = {}
        self._assumed_h: list[float] = []
        self._settled = False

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
            self._tripped.discard(switch)
            self._closed_in.pop(switch, None)
            self._closed_in[switch] = journal.place
        elif event.event == "step" and event.time_h < self._next_step_h - SAME_MOMENT_H:
            raise journal.error("no step of the grid starts then, or it is logged twice.")
        self._settled = False
        journal.record(event)

    def assume_steps_before(self, time_h: float) -> None:
        journal = self.journal
        while (step_h := self._next_step_h) < time_h - SAME_MOMENT_H:
            if self._settled:  # all is back to normal, and stays so
                journal.record(Event(step_h, "step", amounts={"cost": 0.0}))
                continue
            ready = journal.snapshot(step_h).safe_ready_steps()
            if self.logs_switching:
                self._isolate(step_h, [step <= journal.known.grid.step for step in ready])
            state = replace(journal.known.grid, switches_held=self.logs_switching)
            with stage(f"working out the grid at {journal.at(step_h)}"):
                step = next_step(journal.problem, state, ready)
            for event in step_events(journal.problem, state, step, step_h):
                journal.record(event)
            self._assumed_h.append(step_h)
            self._settled = all(step.served) and is_last(journal.problem, ready, step)

    def conclude(self) -> None:
        journal = self.journal
        for loop in self.topology.closed_loops(journal.known.grid.closed):
            last = [place for switch, place in self._closed_in.items() if switch in loop][-1]
            names = listed([self.switches[switch].name for switch in loop])
            raise InputError(
                f"{last}: this leaves a loop closed, through {names}. Log which opened."
            )
        if self._ever_tripped:
            journal.assume(
                f"{listed(list(self._ever_tripped))} stood open while closing would feed damage."
            )
        if self._assumed_h:
            how = "with the switches as logged" if self.logs_switching else "as restoresim advises"
            journal.assume(
                f"From {journal.at(self._assumed_h[0])}, the grid was operated {how}, "
                "under the forecast sun and demand."
            )

    @property
    def _next_step_h(self) -> float:
        return self.journal.known.grid.step * self.step_hours

    def _isolate(self, time_h: float, healthy: list[bool]) -> None:
        """Open what would feed damage, and close it again once it would not."""
        closed, zone = list(self.journal.known.grid.closed), self.topology.zone_of_section
        for switch in sorted(self._tripped):
            closed[switch] = True
            closed[switch] = not self.topology.closed_loops(closed)
        islands = self.topology.islands(healthy, closed)
        for switch, _, _, a, b in self.topology.links:
            live = islands[a] is not None or islands[b] is not None
            if closed[switch] and live and not (healthy[zone[a]] and healthy[zone[b]]):
                closed[switch] = False
                self._tripped.add(switch)
                self._ever_tripped[self.switches[switch].name] = None
        self._tripped = {switch for switch in self._tripped if not closed[switch]}
        states = zip(self.switches, self.journal.known.grid.closed, closed, strict=True)
        for branch, was, now in states:
            if was != now:
                self.journal.record(switch_event(time_h, branch.name, now))
