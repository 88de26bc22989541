"""What to do now, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.network.state import GridStep
from optimizer.snapshot import Snapshot
from optimizer.state.crews import CrewStatus
from optimizer.state.events import Event
from optimizer.state.grid_events import step_events
from optimizer.state.routes import Plan, Visit
from restoresim.results.estimates import estimates_by_feeder
from restoresim.results.event_rows import joined

ROUTE_COLUMNS = (
    "time_h", "crew", "order", "site", "activity", "depart_h", "arrive_h", "start_h", "finish_h",
    "parts",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Guidance:
    snapshot: Snapshot
    """What the log comes to. Its routes are what is left of the previous advice."""
    events: list[Event]
    due_h: Mapping[str, float]
    """When each crew that the log leaves on the road arrives."""
    plan: Plan
    step: GridStep
    """The grid's next."""
    estimates: pd.DataFrame
    assumptions: list[str]
    warnings: list[str]
    change_cost: float
    reasons_to_wait: Mapping[str, str] = field(default_factory=dict)
    """By site, why each job that no crew can do yet waits."""

    @property
    def now_h(self) -> float:
        return self.snapshot.now_h

    @property
    def step_h(self) -> float:
        return self.step.step * self.snapshot.scenario.clock.step_hours

    @cached_property
    def expected_cost(self) -> float:
        """Of the whole restoration, by the search's estimate."""
        return self.snapshot.estimate(self.plan)

    @cached_property
    def changed(self) -> list[str]:
        """The crews whose next stop is not the one that they were last advised."""
        before, after = map(self.snapshot.onward, (self.snapshot.routes, self.plan))
        return [c for c in after if c in self.snapshot.routes and before[c][:1] != after[c][:1]]

    @cached_property
    def stops(self) -> list[tuple[Visit, dict[str, float]]]:
        """Each stop ahead, and the units to load there. Negative ones are handed back."""
        snapshot, situation = self.snapshot, self.snapshot.situation
        names = [resource.name for resource in snapshot.scenario.resources]
        draft = snapshot.draft(self.plan)
        visits, routes, stops = draft.visits(), draft.plan(), []
        for crew, status in enumerate(snapshot.crews):
            onboard = situation.onboard[crew]
            for order, stop in enumerate(routes[status.crew.name]):
                visit, change = next(visits), 0 * onboard
                if stop.carry is not None:
                    with_spares = np.maximum(onboard, stop.carry)
                    fits = with_spares @ situation.sizes <= status.crew.capacity
                    change = (with_spares if fits else np.array(stop.carry)) - onboard
                elif (job := snapshot.job(stop.site)) and visit.activity == "repair":
                    onboard = onboard - (job.repair.parts or 0.0)
                onboard = onboard + change
                units = {n: float(u) for n, u in zip(names, change, strict=True) if abs(u) > 1e-9}
                stays_for_nothing = order == 0 and stop.site == status.site and not units
                if visit.activity != "load" or not stays_for_nothing:
                    stops.append((visit, units))
        return stops

    @cached_property
    def routes(self) -> pd.DataFrame:
        rows = [
            {"time_h": self.now_h, **visit._asdict()}
            | {"parts": joined(f"{name}={count:g}" for name, count in units.items())}
            for visit, units in self.stops
        ]
        table = pd.DataFrame(rows, columns=list(ROUTE_COLUMNS))
        return table.assign(order=table.groupby("crew").cumcount())

    @cached_property
    def switching(self) -> pd.DataFrame:
        """Openings first. `after_repair_of` has the lines that must be confirmed repaired first."""
        snapshot, problem = self.snapshot, self.snapshot.problem
        ready = snapshot.safe_ready_steps()
        awaited = joined(
            job.damage.line
            for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True)
            if job.repair.finish_h is None and ready[zone] <= self.step.step
        )
        rows = [
            (self.step_h, event.site, action, awaited if action == "close" else "")
            for action in ("open", "close")
            for event in step_events(problem, snapshot.grid, self.step, self.step_h)
            if (event.event, event.names) == ("switch", (action,))
        ]
        return pd.DataFrame(rows, columns=["hour", "switch", "action", "after_repair_of"])

    @cached_property
    def waiting(self) -> pd.DataFrame:
        """The jobs that cannot be planned yet, each with its reason."""
        return pd.DataFrame(list(self.reasons_to_wait.items()), columns=["site", "reason"])

    @cached_property
    def by_feeder(self) -> pd.DataFrame:
        return estimates_by_feeder(self.estimates)

    def arrival_h(self, status: CrewStatus) -> float:
        return self.due_h.get(status.crew.name, status.arrive_h)

    def at(self, time_h: float) -> str:
        """On the clock."""
        return self.snapshot.scenario.clock.label(time_h)
