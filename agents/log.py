"""All that happens in a run, as rows for the result's tables."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from optimizer.grid.state import GridStep


class Visit(NamedTuple):
    crew: str
    kind: str
    site: str
    activity: str
    depart_h: float
    arrive_h: float
    start_h: float
    finish_h: float
    estimate_h: float = 0.0


class Pickup(NamedTuple):
    time_h: float
    crew: str
    stop: int
    depot: str
    resource: str
    units: float


class Event(NamedTuple):
    time_h: float
    event: str
    message: str
    crew: str = ""
    site: str = ""
    estimate_h: float = math.nan
    actual_h: float = math.nan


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


@dataclass
class Log:
    visits: list[Visit] = field(default_factory=list)
    pickups: list[Pickup] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    replans: list[Replan] = field(default_factory=list)
    routes: list[PlannedStop] = field(default_factory=list)
    steps: list[GridStep] = field(default_factory=list)
