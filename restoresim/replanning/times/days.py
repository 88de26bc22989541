"""Finding the day of each time that a log gives without one, from the order of its rows."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from restoresim.replanning.times.timestamps import Timestamp

# A row may be typed this long after later ones, and the log still counts as in order.
_TYPED_LATE_H = 2
# Two rows in a row that are this close on the clock are taken to be this close in time.
_NEIGHBOURS_H = 6
_NEARLY_A_DAY_H = 24 - _NEIGHBOURS_H
_IN_DOUBT = "could be on more than one day. Write its day, as in day 2 07:15"
_EARLY = "seems to be before the event. Write the event's own time, or its day, as in day 2 07:15"
CAME_TWICE = "came twice, as summer time ended. Add its zone, as in 01:30 CST or 01:30-06:00"


class RowOrder(NamedTuple):
    """How the order of a log's rows was understood."""

    is_newest_first: bool = False
    is_shuffled: bool = False
    typed_late: Sequence[Timestamp] = ()
    """The few times that stand hours after their place, in a log that is otherwise in order."""


def assign_days(stamps: list[Timestamp]) -> RowOrder:
    """Move each undated time from the first 24 hours to the day that the rows' order implies.

    The times come in the order of their rows. One whose day is in doubt is refused.
    """
    dated_h = [stamp.hours for stamp in stamps if not stamp.is_undated]
    if len(dated_h) == len(stamps):
        return RowOrder(_runs_backwards(np.diff(dated_h)))
    if max(dated_h, default=0) >= _NEARLY_A_DAY_H:
        return _follow_dated_rows(stamps, dated_h)
    return _follow_order_alone(stamps)


def _follow_dated_rows(stamps: list[Timestamp], dated_h: list[float]) -> RowOrder:
    """Put each undated time after the row before it, where it must not pass the row after it."""
    if len(set(dated_h)) > 1:
        is_newest_first = _runs_backwards(np.diff(dated_h))
    else:
        # Each step is taken the shorter way round the clock.
        is_newest_first = _runs_backwards((_steps_h(stamps) + 12) % 24 - 12)
    oldest_first = stamps[::-1] if is_newest_first else stamps
    latest_h = 0.0
    for stamp in oldest_first:
        if stamp.is_undated:
            stamp.hours += 24 * ((latest_h - _TYPED_LATE_H - stamp.hours) // 24 + 1)
            if stamp.hours < 0:
                raise stamp.error(_EARLY)
            if stamp.hours - latest_h >= _NEARLY_A_DAY_H:
                raise stamp.error(_IN_DOUBT)
        elif stamp.hours < latest_h - _TYPED_LATE_H:
            # Rows that are out of order say nothing of the day of an undated one among them.
            raise _nearest_undated(stamps, stamp).error(_IN_DOUBT)
        latest_h = max(latest_h, stamp.hours)
    return RowOrder(is_newest_first)


def _follow_order_alone(stamps: list[Timestamp]) -> RowOrder:
    """Start a new day wherever two neighbours lie on either side of the event's time of day."""
    steps_h = _steps_h(stamps)
    new_days = np.where(abs(steps_h) >= _NEARLY_A_DAY_H, -np.round(steps_h / 24), 0)
    days = np.cumsum([0, *new_days])
    moved = []
    for stamp, day in zip(stamps, (days - days.min()).tolist(), strict=True):
        stamp.hours += 24 * day
        if day and not stamp.is_undated:
            moved.append(stamp)

    # A log that starts just short of a whole day after the event more likely starts before it.
    earliest = min(stamps, key=lambda stamp: stamp.hours)
    if earliest.hours > (_NEARLY_A_DAY_H if new_days.any() else 23):
        raise earliest.error(_EARLY)
    order = _explain_jumps_back(stamps, days_run_one_way=not (1 in new_days and -1 in new_days))
    if moved:
        raise _nearest_undated(stamps, moved[0]).error(_IN_DOUBT)
    return order


def _explain_jumps_back(stamps: list[Timestamp], days_run_one_way: bool) -> RowOrder:
    """Take rows that jump back in time as typed late or shuffled, or refuse the first of them."""
    is_newest_first = _runs_backwards(_steps_h(stamps))
    oldest_first = stamps[::-1] if is_newest_first else stamps
    jumps_h = {
        stamp: before.hours - stamp.hours
        for before, stamp in pairwise(oldest_first)
        if before.hours - stamp.hours > _TYPED_LATE_H
    }
    are_typed_late = days_run_one_way and all(
        _is_typed_late(stamp, oldest_first) for stamp in jumps_h
    )
    if are_typed_late or not jumps_h:
        return RowOrder(is_newest_first, typed_late=list(jumps_h))
    may_be_nights = min(jumps_h.values()) > _NEIGHBOURS_H
    if may_be_nights or any(stamp.hours >= _NEARLY_A_DAY_H for stamp in stamps):
        raise next(iter(jumps_h)).error(_IN_DOUBT)
    return RowOrder(is_shuffled=True)


def _is_typed_late(stamp: Timestamp, oldest_first: list[Timestamp]) -> bool:
    """Return whether a row that jumps back in time is on the same day as the row before it.

    After a night with no rows, the log would carry on from this row, and not from the one before.
    """
    position = oldest_first.index(stamp)
    before_h = oldest_first[position - 1].hours
    is_close = before_h - stamp.hours <= _NEIGHBOURS_H
    if stamp is oldest_first[-1]:
        return is_close
    pause_h = oldest_first[position + 1].hours - before_h
    return pause_h >= 0 and (is_close or pause_h <= _TYPED_LATE_H)


def _nearest_undated(stamps: list[Timestamp], dated: Timestamp) -> Timestamp:
    position = stamps.index(dated)
    undated = [index for index, stamp in enumerate(stamps) if stamp.is_undated]
    return stamps[min(undated, key=lambda index: abs(index - position))]


def _steps_h(stamps: list[Timestamp]) -> np.ndarray:
    return np.diff([stamp.hours for stamp in stamps])


def _runs_backwards(steps_h: np.ndarray) -> bool:
    """Return whether more steps from one row to the next go back in time than forward."""
    return bool(np.sign(steps_h).sum() < 0)


def settle_repeated_hour(
    oldest_first: list[Timestamp], second_pass_h: dict[Timestamp, float]
) -> None:
    """Move to its second pass each time that came after the clocks went back from summer time.

    `second_pass_h` has the later reading of each time in the hour that repeats. The rows must show
    the clocks going back, once, and be in order otherwise.
    """
    has_gone_back = False
    for before, stamp in pairwise(oldest_first):
        if stamp.hours < before.hours and stamp in second_pass_h:
            stamp.hours = second_pass_h[stamp]
            has_gone_back = True
    if not has_gone_back or (_steps_h(oldest_first) < 0).any():
        raise next(iter(second_pass_h)).error(CAME_TWICE)
