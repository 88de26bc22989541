"""All that happens in a run, as rows for the result's tables."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optimizer.network.state import GridStep
from optimizer.state.events import Event
from optimizer.state.routes import Visit


class Pickup(NamedTuple):
    """The units of one resource that a crew loads at a depot. Negative ones are handed back."""

    time_h: float
    crew: str
    stop: int
    """How many stops the crew had made before this one."""
    depot: str
    resource: str
    units: float


class Replan(NamedTuple):
    """One replanning, with the expected cost in dollars of the new plan and of the old one."""

    time_h: float
    expected_cost: float
    kept_cost: float
    changed: bool


class PlannedStop(NamedTuple):
    """One stop of a plan that was adopted at `time_h`."""

    time_h: float
    crew: str
    order: int
    site: str


class Operation(NamedTuple):
    """One move of a switch. `action` is "open" or "close", and `by` "trip", "remote" or "crew"."""

    switch: str
    action: str
    by: str
    crew: str

    @classmethod
    def of(cls, event: Event) -> "Operation":
        """Return the operation that a "switch" or a "trip" event tells of."""
        by = "crew" if event.crew else "remote"
        return cls(event.site, event.names[0], "trip" if event.event == "trip" else by, event.crew)


class DoneStep(NamedTuple):
    """A grid step that has been carried out."""

    step: GridStep
    surge: np.ndarray
    """By load, the multiple of its demand that cold load pickup made it draw if served."""
    operations: list[Operation]
    """Each move of a switch that counts from this step, in an order that is safe."""


@dataclass
class Log:
    """The rows of one run, each list in order of time."""

    visits: list[Visit] = field(default_factory=list)
    pickups: list[Pickup] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    replans: list[Replan] = field(default_factory=list)
    routes: list[PlannedStop] = field(default_factory=list)
    steps: list[DoneStep] = field(default_factory=list)
