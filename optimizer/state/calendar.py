"""When a crew is on duty: the one calendar of the agents, the search and the estimates."""

import math
from typing import NamedTuple

from feeders.model.scenario import MOMENT_H, Clock, Crew
from optimizer.compiled import kernel

# So that rounding cannot leave a sliver of a shift, or of a task, for the next day.
_SLIVER_H = 1e-9


class Shift(NamedTuple):
    start_h: float
    """When one of them starts, in hours since the event."""
    hours: float

    @classmethod
    def of(cls, crew: Crew, clock: Clock) -> "Shift":
        start_h = 0.0 if crew.shift_start is None else crew.shift_start - clock.start_hour
        return cls(float(start_h), float(crew.shift_hours))


@kernel
def on_duty_from(start_h: float, shift_hours: float, time_h: float) -> float:
    """The first moment on duty at or after `time_h`."""
    if shift_hours >= 24:
        return time_h
    into_day_h = (time_h - start_h) % 24
    return time_h if into_day_h < shift_hours - _SLIVER_H else time_h + 24 - into_day_h


@kernel
def done_at(start_h: float, shift_hours: float, time_h: float, hours: float) -> float:
    """Starting at `time_h`, when the crew has done so many hours."""
    if shift_hours >= 24 or hours <= 0:
        return time_h + hours
    time_h = on_duty_from(start_h, shift_hours, time_h)
    into_shift_h = (time_h - start_h + _SLIVER_H) % 24 - _SLIVER_H
    nights = math.ceil((into_shift_h + hours - _SLIVER_H) / shift_hours) - 1
    return time_h + hours + max(nights, 0) * (24 - shift_hours)


def is_on_duty(shift: Shift, time_h: float) -> bool:
    return on_duty_from(*shift, time_h) <= time_h + MOMENT_H


def worked_hours(shift: Shift, from_h: float, until_h: float) -> float:
    def since_start(time_h: float) -> float:
        days, into_day_h = divmod(time_h - shift.start_h, 24)
        return days * shift.hours + min(into_day_h, shift.hours)

    return until_h - from_h if shift.hours >= 24 else since_start(until_h) - since_start(from_h)
