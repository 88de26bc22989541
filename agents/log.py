"""All that happens in a run, as rows for the result's tables."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optimizer.network.state import GridStep
from optimizer.state.events import Event
from optimizer.state.routes import Visit


class Pickup(NamedTuple):
    time_h: float
    crew: str
    stop: int
    depot: str
    resource: str
    units: float


class Replan(NamedTuple):
    time_h: float
    expected_cost: float
    kept_cost: float
    changed: bool


class PlannedStop(NamedTuple):
    time_h: float
    crew: str
    order: int
    site: str


class DoneStep(NamedTuple):
    step: GridStep
    surge: np.ndarray
    """By load."""
    operations: list[tuple[str, str]]
    """Each switch and action, those of failed attempts first."""


@dataclass
class Log:
    visits: list[Visit] = field(default_factory=list)
    pickups: list[Pickup] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    replans: list[Replan] = field(default_factory=list)
    routes: list[PlannedStop] = field(default_factory=list)
    steps: list[DoneStep] = field(default_factory=list)
