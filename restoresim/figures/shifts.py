"""A crew's calendar as spans of time, for drawing."""

import math

from feeders.model.scenario import MOMENT_H
from optimizer.state.calendar import Shift

Span = tuple[float, float]


def on_duty(shift: Shift, from_h: float, until_h: float) -> list[Span]:
    """The parts of a span that lie within shifts."""
    if shift.hours >= 24:
        return _within([(from_h, until_h)], from_h, until_h)
    starts = _starts(shift, from_h, until_h)
    return _within([(start_h, start_h + shift.hours) for start_h in starts], from_h, until_h)


def off_duty(shift: Shift, from_h: float, until_h: float) -> list[Span]:
    """The parts of a span that lie between shifts."""
    starts = _starts(shift, from_h, until_h)
    return _within([(start_h + shift.hours, start_h + 24) for start_h in starts], from_h, until_h)


def _starts(shift: Shift, from_h: float, until_h: float) -> list[float]:
    first, last = (math.floor((time_h - shift.start_h) / 24) for time_h in (from_h, until_h))
    return [shift.start_h + 24 * day for day in range(first, last + 1)]


def _within(spans: list[Span], from_h: float, until_h: float) -> list[Span]:
    clipped = ((max(start_h, from_h), min(end_h, until_h)) for start_h, end_h in spans)
    return [(start_h, end_h) for start_h, end_h in clipped if end_h - start_h > MOMENT_H]
