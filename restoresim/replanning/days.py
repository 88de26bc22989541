"""Finding the day of each time that a log gives without one, from the order of its rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import NamedTuple

# A row may be typed this long after later ones, and the log still counts as in order.
_TYPED_LATE_H = 2
# Two rows in a row that are this close on the clock are taken to be this close in time.
_NEIGHBOURS_H = 6
_IN_DOUBT = "could be on more than one day. Write its day, as in day 2 07:15"
_EARLY = "seems to be before the event. Write the event's own time, or its day, as in day 2 07:15"
TWICE = "came twice, as summer time ended. Add its zone, as in 01:30 CST or 01:30-06:00"


class RowTimeError(ValueError):
    """The time of the row at `index` cannot be read, for the reason that the message gives."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


@contextmanager
def blaming(index: int) -> Iterator[None]:
    """Turn a ValueError in the block into a RowTimeError for the row at `index`."""
    try:
        yield
    except ValueError as cause:
        raise RowTimeError(index, str(cause)) from None


class Days(NamedTuple):
    """Each row's hours since the event, and how the order of the rows was understood."""

    hours: list[float]
    is_newest_first: bool = False
    is_shuffled: bool = False
    typed_late: tuple[int, ...] = ()
    """The indices of the few rows that stand hours after their place in a log that is in order."""


def with_days(hours: Sequence[float], is_undated: Sequence[bool]) -> Days:
    """Move each undated time from the first 24 hours to the day that the log's order implies.

    A RowTimeError names a row whose day is in doubt.
    """
    if not any(is_undated):
        return Days(list(hours), _runs_backwards(_steps(hours)))
    dated = [hour for hour, undated in zip(hours, is_undated, strict=True) if not undated]
    if max(dated, default=0) >= 24 - _NEIGHBOURS_H:
        return _between_dated_rows(hours, is_undated, dated)
    days = _by_order_alone(hours)
    for index, moved in enumerate(days.hours):
        if moved != hours[index] and not is_undated[index]:
            raise RowTimeError(_nearest_undated(index, is_undated), _IN_DOUBT)
    return days


def _by_order_alone(hours: Sequence[float]) -> Days:
    # A new day of the storm starts where two neighbours lie on either side of the event's time.
    steps = _steps(hours)
    turns = [-round(step / 24) if abs(step) >= 24 - _NEIGHBOURS_H else 0 for step in steps]
    days = list(accumulate(turns, initial=0))
    first_day = min(days)
    unrolled = [hour + 24 * (day - first_day) for hour, day in zip(hours, days, strict=True)]

    # A log that starts just short of a whole day after the event more likely starts before it.
    earliest = min(range(len(hours)), key=unrolled.__getitem__)
    if unrolled[earliest] > 24 - (_NEIGHBOURS_H if any(turns) else 1):
        raise RowTimeError(earliest, _EARLY)

    backwards = _runs_backwards(_steps(unrolled))
    rows = _oldest_first(len(hours), backwards)
    jumps_back = {
        index: unrolled[before] - unrolled[index]
        for before, index in pairwise(rows)
        if unrolled[before] - unrolled[index] > _TYPED_LATE_H
    }
    if not jumps_back:
        return Days(unrolled, backwards)
    days_run_one_way = not min(turns) < 0 < max(turns)
    if days_run_one_way and all(_is_typed_late(index, rows, unrolled) for index in jumps_back):
        return Days(unrolled, backwards, typed_late=tuple(jumps_back))
    may_be_nights = min(jumps_back.values()) > _NEIGHBOURS_H
    if may_be_nights or max(unrolled) >= 24 - _NEIGHBOURS_H:
        raise RowTimeError(next(iter(jumps_back)), _IN_DOUBT)
    return Days(unrolled, is_shuffled=True)


def _is_typed_late(index: int, rows: range, hours: Sequence[float]) -> bool:
    """Say whether a row that jumps back in time is on the same day as the row before it.

    After a night with no rows, the log would carry on from this row, and not from the one before.
    """
    place = rows.index(index)
    before_h = hours[rows[place - 1]]
    is_close = before_h - hours[index] <= _NEIGHBOURS_H
    if place + 1 == len(rows):
        return is_close
    pause_h = hours[rows[place + 1]] - before_h
    return pause_h >= 0 and (is_close or pause_h <= _TYPED_LATE_H)


def _between_dated_rows(
    hours: Sequence[float], is_undated: Sequence[bool], dated: Sequence[float]
) -> Days:
    """Each undated time follows the row before it, and must not pass the row after it."""
    if len(set(dated)) > 1:
        backwards = _runs_backwards(_steps(dated))
    else:
        backwards = _runs_backwards([(step + 12) % 24 - 12 for step in _steps(hours)])
    rows = _oldest_first(len(hours), backwards)
    found = list(hours)
    latest_h = 0.0
    for index in rows:
        if is_undated[index]:
            found[index] += 24 * ((latest_h - _TYPED_LATE_H - hours[index]) // 24 + 1)
            if found[index] < 0:
                raise RowTimeError(index, _EARLY)
            if found[index] - latest_h >= 24 - _NEIGHBOURS_H:
                raise RowTimeError(index, _IN_DOUBT)
        elif found[index] < latest_h - _TYPED_LATE_H:
            # Rows that are out of order say nothing of the day of an undated one among them.
            raise RowTimeError(_nearest_undated(index, is_undated), _IN_DOUBT)
        latest_h = max(latest_h, found[index])
    return Days(found, backwards)


def _nearest_undated(index: int, is_undated: Sequence[bool]) -> int:
    undated = (other for other in range(len(is_undated)) if is_undated[other])
    return min(undated, key=lambda other: abs(other - index))


def _steps(hours: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise(hours)]


def _runs_backwards(steps: Sequence[float]) -> bool:
    return sum(step < 0 for step in steps) > sum(step > 0 for step in steps)


def _oldest_first(count: int, is_newest_first: bool) -> range:
    return range(count)[::-1] if is_newest_first else range(count)


def by_passes(choices: Sequence[Sequence[float]], is_newest_first: bool) -> list[float]:
    """Pick one of each row's times, where the hour that repeats as summer time ends gives two.

    The rows must show the clock going back, once, and be in order otherwise.
    """
    repeated = [index for index, times in enumerate(choices) if len(times) > 1]
    hours = [times[0] for times in choices]
    if not repeated:
        return hours
    rows = _oldest_first(len(choices), is_newest_first)
    for before, index in pairwise(rows):
        if hours[index] < hours[before]:
            hours[index] = choices[index][-1]
    has_gone_back = any(hours[index] != choices[index][0] for index in repeated)
    in_order = all(hours[before] <= hours[index] for before, index in pairwise(rows))
    if not (in_order and has_gone_back):
        raise RowTimeError(repeated[0], TWICE)
    return hours
