"""An immutable study: a damaged network, the crews that repair it, and what an outage costs."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from feeders.model.network import Load, Network
from feeders.model.real_time import checked_start, in_utc, is_repeated, read_start
from feeders.model.travel import StraightLine, Travel, shortest_hours
from feeders.support.errors import InputError

CrewKind = Literal["line", "tree", "assessor"]

# Times closer than this are the same moment, so that rounding cannot cost a repair a whole step.
MOMENT_H = 1e-7
# Over a century. No calendar date is given for a time so far off.
_NEVER_H = 1e6


class Activity(NamedTuple):
    """A kind of work, the crews that do it, and the field of `Damage` that has its hours."""

    name: str
    skill: CrewKind
    hours_field: str


ASSESS = Activity("assess", "assessor", "assess_hours")
CLEAR = Activity("clear", "tree", "clearing_hours")
REPAIR = Activity("repair", "line", "repair_hours")
ACTIVITIES = (ASSESS, CLEAR, REPAIR)
"""In the order in which a job needs them. All but the last are left out if they take no time."""
SKILLS = tuple(activity.skill for activity in ACTIVITIES)


@dataclass(frozen=True)
class Resource:
    """A kind of part. One unit takes `size` of a truck's capacity."""

    name: str
    size: float


@dataclass(frozen=True)
class Damage:
    """A job: `line` as the user spells it, on a `branch` as the network names it or at a `bus`.

    The hours are estimates. `needs` has the units of each of the scenario's resources. It fails at
    `fails_h` and is reported at `reported_h`, which is at once if None.
    """

    line: str
    branch: str
    repair_hours: float
    clearing_hours: float = 0.0
    needs: tuple[float, ...] = ()
    fails_h: float = 0.0
    reported_h: float | None = None
    assess_hours: float = 0.0
    bus: str = ""
    """For a damaged pole, whose `branch` is empty."""

    @property
    def known_by_h(self) -> float:
        return self.fails_h if self.reported_h is None else self.reported_h

    def hours(self, activity: Activity) -> float:
        return getattr(self, activity.hours_field)


@dataclass(frozen=True)
class Depot:
    """`stock` has the units of each of the scenario's resources."""

    name: str
    bus: str
    stock: tuple[float, ...] = ()


@dataclass(frozen=True)
class Crew:
    """A crew that starts at `depot` at `available_h`, and does a job of h hours in h / `speed`.

    It works `shift_hours` a day from the hour of the day `shift_start`, or if None from hour 0's.
    """

    name: str
    kind: CrewKind
    depot: str
    capacity: float = 0.0
    speed: float = 1.0
    available_h: float = 0.0
    shift_start: float | None = None
    shift_hours: float = 24.0


@dataclass(frozen=True)
class Costs:
    shed_per_kwh: float = 14.0
    switch_operation: float = 8.0


@dataclass(frozen=True)
class ColdLoad:
    """A load that was off draws `factor` times its demand for its first `hours` back on."""

    factor: float = 2.0
    hours: float = 1.0


@dataclass(frozen=True)
class Limits:
    """A voltage limit of None is 0.95 or 1.05 pu, widened by the rule in docs/model.md.

    `widen_ratings` does the same for the branch ratings. `power_flow` is the paper's lossless
    "linear" model, or "ac". `loss_correction` adds to the first the voltage drop that losses cause.
    """

    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None
    widen_ratings: bool = False
    loss_correction: bool = False
    power_flow: Literal["linear", "ac"] = "linear"


@dataclass(frozen=True)
class Noise:
    """How the truth departs from the forecast.

    Each error has mean zero and is uniform within plus or minus its spread, or triangular within
    it, or normal with the uniform's variance. Irradiance and demand errors are fractions.
    If lognormal, a duration is its estimate times a factor with mean 1 and this `sigma`, and the
    other errors are uniform.
    """

    distribution: Literal["uniform", "triangular", "normal", "lognormal"] = "uniform"
    duration_hours: float = 2.0
    shortest_hours: float = 0.25
    irradiance: float = 0.05
    demand: float = 0.0
    sigma: float = 0.8


@dataclass(frozen=True)
class Storm:
    """What the control room expects of damage that it has not seen. Storms are drawn from it."""

    repair_hours: float = 2.0
    """The estimate for a job that is not yet assessed: the mean of all jobs' estimates."""
    repair_sigma: float = 0.0
    """The lognormal spread of those estimates. With none, new storms have the paper's jobs."""
    clearing_hours: float = 0.5
    """The mean over all jobs, those without trees too."""
    assess_hours: float = 0.0
    late_share: float = 0.0
    """Of the jobs, those that fail evenly over the first `failing_hours` instead of at hour 0."""
    failing_hours: float = 0.0
    hidden_share: float = 0.0
    """Of the jobs, those reported after an exponential delay whose mean is `report_hours`."""
    report_hours: float = 0.0
    all_lines: bool = False
    """Whether new storms strike sub-transmission and underground cables too."""


@dataclass(frozen=True)
class Clock:
    """When the simulation's hour 0 falls, and how often decisions are made.

    `start_hour` is the time of day of hour 0. `start` is its date and time, with or without a
    zone, and sets `start_hour`. With a `start`, outputs give real times beside the hours.
    """

    start_hour: float = 8.0
    step_minutes: float = 60.0
    replan_minutes: float = 15.0
    start: datetime | None = None

    def __post_init__(self) -> None:
        given: object = self.start
        if given is None:
            return
        try:
            start = checked_start(given) if isinstance(given, datetime) else read_start(str(given))
        except ValueError as cause:
            raise InputError(f"[clock] start {str(given)[:80]!r} {cause}.") from None
        stated_hour = self.start_hour
        since_midnight = start - start.replace(hour=0, minute=0, second=0, microsecond=0)
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "start_hour", since_midnight / timedelta(hours=1))
        if stated_hour != Clock.start_hour:
            self.require_start_hour(stated_hour)

    def require_start_hour(self, stated_hour: float) -> None:
        """Raise an InputError unless `start` is at this hour of the day, to the minute."""
        if self.start is not None and not abs(stated_hour - self.start_hour) < 1 / 60:
            raise InputError(
                f"[clock] start is at {self.start:%H:%M}, but start_hour is {stated_hour:g}. "
                "Leave start_hour out, since start sets it."
            )

    def real_time(self, hours: float) -> datetime | None:
        """The date and time once so many hours have passed since hour 0, in the zone of `start`.

        It is None without a `start`, and for a time that never comes, such as infinity or NaN.
        """
        if self.start is None or not abs(hours) < _NEVER_H:
            return None
        moment = in_utc(self.start) + timedelta(hours=float(hours))
        zone = self.start.tzinfo
        return moment.astimezone(zone) if zone else moment.replace(tzinfo=None)

    def label(self, hours: float) -> str:
        """The wall clock once so many hours have passed since hour 0, to the nearest minute.

        On the first day it reads "10:30". Later it reads "day 2 07:15", or with a `start`
        "14 Mar 07:15". The hour that repeats as summer time ends also has its zone: "01:30 CST".
        """
        if not abs(hours) < _NEVER_H:
            return "never"
        minutes = round((self.start_hour + hours) * 60)
        moment = self.real_time(minutes / 60 - self.start_hour + MOMENT_H)
        if self.start is None or moment is None:
            days, minute = divmod(minutes, 24 * 60)
            day = f"day {days + 1} " if days else ""
            return f"{day}{minute // 60:02}:{minute % 60:02}"
        day = "" if moment.date() == self.start.date() else f"{moment.day} {moment:%b} "
        zone = f" {moment:%Z}" if is_repeated(moment) else ""
        return f"{day}{moment:%H:%M}{zone}"

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    def first_step_from(self, time_h: float) -> int:
        """The first step that starts at or after `time_h`."""
        return max(0, math.ceil((time_h - MOMENT_H) / self.step_hours))

    def hour_of_day(self, step: int) -> int:
        return int(self.start_hour + step * self.step_hours + MOMENT_H) % 24

    def __repr__(self) -> str:
        # A study's default folder is named after this text, so an unused `start` stays out of it.
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Clock({', '.join(given)})"


@dataclass(frozen=True)
class Scenario:
    """`demand_factor` and `irradiance_w_m2` are forecasts for the 24 hours from midnight."""

    name: str
    network: Network
    damage: tuple[Damage, ...]
    depots: tuple[Depot, ...]
    crews: tuple[Crew, ...]
    resources: tuple[Resource, ...] = ()
    travel: Travel = field(default_factory=StraightLine)
    demand_factor: tuple[float, ...] = (1.0,) * 24
    irradiance_w_m2: tuple[float, ...] = (0.0,) * 24
    costs: Costs = Costs()
    cold_load: ColdLoad = ColdLoad()
    limits: Limits = Limits()
    noise: Noise = Noise()
    clock: Clock = Clock()
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was approximated, ignored or widened on the way in, to be shown to the user."""
    storm: Storm = Storm()

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """Where crews go: the damaged lines, then the depots. No two share a name."""
        return (*(d.line for d in self.damage), *(depot.name for depot in self.depots))

    @cached_property
    def site_index(self) -> dict[str, int]:
        return {site: index for index, site in enumerate(self.sites)}

    @cached_property
    def site_xy(self) -> tuple[tuple[float, float], ...]:
        """Where each site is on the map: a branch's midpoint, or a bus."""
        bus, branch = self.network.bus, self.network.branch
        ends = [
            (branch[d.branch].from_bus, branch[d.branch].to_bus) if d.branch else (d.bus, d.bus)
            for d in self.damage
        ]
        ends += [(depot.bus, depot.bus) for depot in self.depots]
        return tuple(((bus[a].x + bus[b].x) / 2, (bus[a].y + bus[b].y) / 2) for a, b in ends)

    @cached_property
    def damaged_buses(self) -> tuple[str, ...]:
        """For each job, a bus of the zone that it keeps dead."""
        return tuple(d.bus or self.network.far_bus(d.branch) for d in self.damage)

    def skill_for(self, activity: Activity) -> CrewKind:
        """Line crews assess where there are no assessors."""
        has_assessor = any(crew.kind == ASSESS.skill for crew in self.crews)
        return REPAIR.skill if activity is ASSESS and not has_assessor else activity.skill

    @cached_property
    def travel_array(self) -> np.ndarray:
        """The hours of the shortest drive from each site to each other, in the order of `sites`."""
        return np.array(shortest_hours(self.travel, self.sites, self.site_xy), dtype=float)

    @cached_property
    def travel_hours(self) -> tuple[tuple[float, ...], ...]:
        return tuple(map(tuple, self.travel_array.tolist()))

    @property
    def cold_steps(self) -> int:
        return self.clock.first_step_from(self.cold_load.hours)

    def cold_factor(self, load: Load) -> float:
        """The multiple of its demand that a load draws while it is cold."""
        if not self.cold_steps:
            return 1.0
        return self.cold_load.factor if load.cold_factor is None else load.cold_factor

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.damage)} damaged lines, {len(self.crews)} crews>"
