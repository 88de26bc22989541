"""A crew's calendar as spans of time, for drawing."""

import math

from feeders.model.scenario import MOMENT_H
from optimizer.state.calendar import Shift

Span = tuple[float, float]
"""A start and an end, in hours since the event."""


def on_duty(shift: Shift, from_h: float, until_h: float) -> list[Span]:
    """Return the parts of the time from `from_h` to `until_h` that lie within a crew's shifts."""
    if shift.hours >= 24:
        return _within([(from_h, until_h)], from_h, until_h)
    starts = _starts(shift, from_h, until_h)
    return _within([(start_h, start_h + shift.hours) for start_h in starts], from_h, until_h)


def off_duty(shift: Shift, from_h: float, until_h: float) -> list[Span]:
    """Return the parts of the time from `from_h` to `until_h` that lie between a crew's shifts."""
    starts = _starts(shift, from_h, until_h)
    return _within([(start_h + shift.hours, start_h + 24) for start_h in starts], from_h, until_h)


def _starts(shift: Shift, from_h: float, until_h: float) -> list[float]:
    """Return the start of each daily shift, from the last one by `from_h` up to `until_h`."""
    first_day = math.floor((from_h - shift.start_h) / 24)
    last_day = math.floor((until_h - shift.start_h) / 24)
    return [shift.start_h + 24 * day for day in range(first_day, last_day + 1)]


def _within(spans: list[Span], from_h: float, until_h: float) -> list[Span]:
    clipped = ((max(start_h, from_h), min(end_h, until_h)) for start_h, end_h in spans)
    return [(start_h, end_h) for start_h, end_h in clipped if end_h - start_h > MOMENT_H]
