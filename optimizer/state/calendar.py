"""When a crew is on duty: the one shift calendar of the agents, the search and the estimates.

All times are in hours since the event. Compiled functions take a `Shift` as its two numbers.
"""

import math
from typing import NamedTuple

from feeders.model.scenario import MOMENT_H, Clock, Crew
from optimizer.compiled import kernel

_DAY_HOURS = 24
# A tolerance, so that rounding cannot leave a sliver of a shift, or of a task, for the next day.
_SLIVER_H = 1e-9


class Shift(NamedTuple):
    """A crew's working hours, which repeat every day."""

    start_h: float
    """When any one of the daily shifts starts, in hours since the event."""
    hours: float
    """The length of each shift. A crew with 24 never rests."""

    @classmethod
    def of(cls, crew: Crew, clock: Clock) -> "Shift":
        """Return a crew's shift. One with no stated start begins at hour 0."""
        start_h = 0.0 if crew.shift_start is None else crew.shift_start - clock.start_hour
        return cls(float(start_h), float(crew.shift_hours))


@kernel
def on_duty_from(start_h: float, shift_hours: float, time_h: float) -> float:
    """Return the first moment on duty at or after `time_h`."""
    if shift_hours >= _DAY_HOURS:
        return time_h
    into_day_h = (time_h - start_h) % _DAY_HOURS
    return time_h if into_day_h < shift_hours - _SLIVER_H else time_h + _DAY_HOURS - into_day_h


@kernel
def on_duty_until(start_h: float, shift_hours: float, time_h: float) -> float:
    """Return the end of the shift that a moment on duty falls in, or infinity with no rest."""
    if shift_hours >= _DAY_HOURS:
        return math.inf
    return time_h - ((time_h - start_h + _SLIVER_H) % _DAY_HOURS - _SLIVER_H) + shift_hours


@kernel
def done_at(start_h: float, shift_hours: float, time_h: float, hours: float) -> float:
    """Return when a crew that begins at `time_h` has driven or worked for `hours` on duty."""
    if shift_hours >= _DAY_HOURS or hours <= 0:
        return time_h + hours
    time_h = on_duty_from(start_h, shift_hours, time_h)
    into_shift_h = (time_h - start_h + _SLIVER_H) % _DAY_HOURS - _SLIVER_H
    nights = math.ceil((into_shift_h + hours - _SLIVER_H) / shift_hours) - 1
    return time_h + hours + max(nights, 0) * (_DAY_HOURS - shift_hours)


def is_on_duty(shift: Shift, time_h: float) -> bool:
    """Say whether a moment falls within a crew's shift."""
    return on_duty_from(*shift, time_h) <= time_h + MOMENT_H


def worked_hours(shift: Shift, from_h: float, until_h: float) -> float:
    """Return the hours on duty between two moments. They are negative if `until_h` is first."""
    if shift.hours >= _DAY_HOURS:
        return until_h - from_h
    return _duty_hours_until(shift, until_h) - _duty_hours_until(shift, from_h)


def _duty_hours_until(shift: Shift, time_h: float) -> float:
    days, into_day_h = divmod(time_h - shift.start_h, _DAY_HOURS)
    return days * shift.hours + min(into_day_h, shift.hours)
