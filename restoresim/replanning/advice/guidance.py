"""What to do now, as plain data and tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.network.state import GridStep
from optimizer.snapshot import Snapshot
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.grid_events import switch_events
from optimizer.state.routes import Plan, Visit
from restoresim.results.estimates import estimates_by_feeder
from restoresim.results.event_rows import joined

_ROUTE_COLUMNS = (
    "time_h", "crew", "order", "site", "activity", "depart_h", "arrive_h", "start_h", "finish_h",
    "parts",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Guidance:
    """The data of an `Advice`, which is all that its text and its page see."""

    snapshot: Snapshot
    """The state that the log comes to. Its routes are what is left of the previous advice."""
    events: list[Event]
    """The events that lead to `snapshot`: those of the log, and those that had to be assumed."""
    due_h: Mapping[str, float]
    """By crew that the log leaves on the road, when it arrives, in hours since the event."""
    plan: Plan
    """By crew, the advised stops after the one that it is at or is driving to."""
    step: GridStep
    """The advised operation of the grid in its next step."""
    estimates: pd.DataFrame
    """Each load bus's estimated time of restoration (ETR), as `estimate_restoration` gives it."""
    assumptions: list[str]
    """A sentence for each thing that the log left open and that had to be assumed."""
    warnings: list[str]
    """What to read before acting, such as a switch that feeds damage or an unread cell."""
    change_cost: float
    """The dollars that the plan had to save for each crew whose next stop it changes."""
    reasons_to_wait: Mapping[str, str] = field(default_factory=dict)
    """By site, why each job that no crew can do yet waits."""

    @property
    def now_h(self) -> float:
        """The moment of the advice, in hours since the event."""
        return self.snapshot.now_h

    @property
    def step_h(self) -> float:
        """When the grid's next step starts, in hours since the event."""
        return self.step.step * self.snapshot.scenario.clock.step_hours

    @cached_property
    def expected_cost(self) -> float:
        """The cost in dollars of the whole restoration from hour 0, by the search's estimate."""
        return self.snapshot.estimate(self.plan)

    @cached_property
    def changed(self) -> list[str]:
        """The names of the crews whose next stop is not the one that they were last advised."""
        before = self.snapshot.onward(self.snapshot.routes)
        after = self.snapshot.onward(self.plan)
        advised = [crew for crew in after if crew in self.snapshot.routes]
        return [crew for crew in advised if before[crew][:1] != after[crew][:1]]

    @cached_property
    def stops(self) -> list[tuple[Visit, dict[str, float]]]:
        """Each stop ahead, with the units of each part to load. Negative ones are handed back."""
        snapshot = self.snapshot
        parts = [resource.name for resource in snapshot.scenario.resources]
        draft = snapshot.draft(self.plan)
        visits = draft.visits()
        routes = draft.plan()
        stops = []
        for status, onboard in zip(snapshot.crews, snapshot.situation.onboard, strict=True):
            for order, stop in enumerate(routes[status.crew.name]):
                visit = next(visits)
                units = {}
                if stop.carry is not None:
                    # Spare parts stay on the truck if there is room for them.
                    with_spares = np.maximum(onboard, stop.carry)
                    fits = with_spares @ snapshot.situation.sizes <= status.crew.capacity
                    carried = with_spares if fits else np.array(stop.carry)
                    changes = zip(parts, (carried - onboard).tolist(), strict=True)
                    units = {part: change for part, change in changes if abs(change) > 1e-9}
                    onboard = carried
                elif (job := snapshot.job(stop.site)) and visit.activity == "repair":
                    onboard = onboard - (job.repair.parts or 0.0)
                stays_for_nothing = order == 0 and stop.site == status.site and not units
                if visit.activity != "load" or not stays_for_nothing:
                    stops.append((visit, units))
        return stops

    @cached_property
    def routes(self) -> pd.DataFrame:
        """Each crew's stops after the one that it is at or is driving to, a row for each.

        The columns are `time_h` (of the advice), `crew`, `order`, `site`, `activity`, the expected
        `depart_h`, `arrive_h`, `start_h` and `finish_h` in hours since the event, and the `parts`
        to load.
        """
        rows = [
            {
                "time_h": self.now_h,
                **visit._asdict(),
                "parts": joined(f"{part}={count:g}" for part, count in units.items()),
            }
            for visit, units in self.stops
        ]
        table = pd.DataFrame(rows, columns=list(_ROUTE_COLUMNS))
        return table.assign(order=table.groupby("crew").cumcount())

    @cached_property
    def switching(self) -> pd.DataFrame:
        """The switch operations of the next step, openings first.

        The columns are `hour`, `switch`, `action` and `after_repair_of`, which has the lines that
        must be confirmed repaired before a closing.
        """
        problem = self.snapshot.problem
        ready = self.snapshot.safe_ready_steps()
        awaited = joined(
            job.damage.line
            for job, zone in zip(self.snapshot.jobs, problem.zone_of_job, strict=True)
            if job.repair.finish_h is None and ready[zone] <= self.step.step
        )
        events = switch_events(problem, self.snapshot.grid, self.step, self.step_h)
        rows = [
            (self.step_h, event.site, event.names[0], awaited if event.names == ("close",) else "")
            for event in sorted(events, key=lambda event: event.names == ("close",))
        ]
        return pd.DataFrame(rows, columns=["hour", "switch", "action", "after_repair_of"])

    @cached_property
    def waiting(self) -> pd.DataFrame:
        """The jobs that cannot be planned yet, with the columns `site` and `reason`."""
        return pd.DataFrame(list(self.reasons_to_wait.items()), columns=["site", "reason"])

    @cached_property
    def by_feeder(self) -> pd.DataFrame:
        """The `estimates` for each feeder with load, as `estimates_by_feeder` gives them."""
        return estimates_by_feeder(self.estimates)

    def arrival_h(self, status: CrewStatus) -> float:
        """Return when a crew reached the site that it is at, or should reach the one it drives to.

        Parameters
        ----------
        status
            One of `snapshot.crews`.

        Returns
        -------
        float
            Hours since the event.
        """
        return self.due_h.get(status.crew.name, status.arrive_h)

    def at(self, time_h: float) -> str:
        """Return a time as the scenario's clock shows it.

        Parameters
        ----------
        time_h
            Hours since the event.

        Returns
        -------
        str
            Text such as `10:30` or `day 2 07:15`.
        """
        return self.snapshot.scenario.clock.label(time_h)
