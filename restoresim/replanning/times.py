"""The times of a field log, read as a whole, as hours since the event."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import TypeVar

from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.sizes import MAX_STEPS
from feeders.tables.headings import column_key
from feeders.tables.quantities import QUANTITIES
from feeders.tables.table import Row, Table
from restoresim.replanning import bare_figures
from restoresim.replanning.days import TWICE, Days, RowTimeError, blaming, by_passes, with_days
from restoresim.replanning.log_calendar import LogCalendar
from restoresim.replanning.timestamps import NO_TIME, Timestamp, on_day, read_timestamp, with_colon

TIME_COLUMNS = ("day", "date", "time_zone")
"""Those that may add to a row's `time_h`."""
_HEADINGS_OF_HOURS = ("timeh", "timehours", "hours")
# A time that is further than this from all others is taken for a slip.
_LONGEST_SILENCE_H = 14 * 24
# A log that is kept to the minute may round the event's own time down.
_MINUTE_H = 1 / 60

Item = TypeVar("Item")
Value = TypeVar("Value")
Written = Timestamp | float
"""A time on the clock, or hours since the event."""


class Moments:
    """`row_hours` has the time of each of the table's rows, and `assumptions` how they were read.

    A time that cannot be read, or that could be read in two ways, is an InputError with its row.
    """

    def __init__(self, table: Table, scenario: Scenario, date_order: str | None = None) -> None:
        self._table = table
        self._clock = scenario.clock
        longest_job_h = max((job.repair_hours for job in scenario.damage), default=0.0)
        self._longest_silence_h = max(_LONGEST_SILENCE_H, longest_job_h)
        self._heading = column_key(table.headings["time_h"])
        self._figures_on_the_clock = False
        self.assumptions: dict[str, None] = {}
        self._calendar = LogCalendar(scenario.clock, date_order, self._assume)
        try:
            self.row_hours = self._hours_of_rows(self._read_column())
            self._refuse_strays()
        except RowTimeError as cause:
            row = table.rows[cause.index]
            cells = [row.text(column) for column in ("day", "date") if row.has(column)]
            shown = ", ".join([*cells, row.text("time_h")])
            raise row.error(f"the time {shown[:60]!r} {cause}.") from None

    def now_h(self, at: float | str | None) -> float:
        """The moment to advise on, which by default is that of the latest row."""
        latest_h = max(self.row_hours, default=0.0)
        if at is None:
            return latest_h
        try:
            now_h = float(at) if isinstance(at, Real) else self._asked_h(str(at), latest_h)
        except ValueError as cause:
            raise InputError(f"at: {at!r} {cause}.") from None
        if fault := self._range_fault(now_h):
            raise InputError(f"at: {fault}.")
        if now_h - latest_h > self._longest_silence_h:
            raise InputError(
                f"at: {at!r} is {(now_h - latest_h) / 24:.0f} days after the log ends. "
                "Write a time of day with a colon, as in 09:30."
            )
        return now_h

    def next_h(self, row: Row, text: str, now_h: float) -> float:
        """A time in a row's detail. With no day, it is the first such time from `now_h` on."""
        try:
            return self._one_time(text, lambda first_h: math.ceil((now_h - first_h) / 24 - 1e-9))
        except ValueError as cause:
            raise row.error(f"the time {text[:50]!r} {cause}.") from None

    def _assume(self, text: str) -> None:
        self.assumptions[text] = None

    def _read_column(self) -> list[Written]:
        rows = self._table.rows
        texts = [row.text("time_h").casefold() for row in rows]
        stamps = _for_each(read_timestamp, texts)
        figures = {index: texts[index] for index, stamp in enumerate(stamps) if stamp is None}
        has_days = any(row.has("day") or row.has("date") for row in rows)
        if has_days and bare_figures.are_fractions_of_a_day(list(figures.values())):
            self._assume("Times below 1 are fractions of a day, as Excel keeps them.")
            for index, text in figures.items():
                stamps[index] = Timestamp(round(float(text.replace(",", ".")) * 86_400) / 3600)
        elif figures:
            self._settle_figures(figures, has_days)
        return _for_each(lambda i: self._read_row(rows[i], stamps[i]), range(len(rows)))

    def _settle_figures(self, figures: dict[int, str], has_days: bool) -> None:
        are_shaped = all(map(bare_figures.could_be_on_the_clock, figures.values()))
        is_mixed = len(figures) < len(self._table.rows)
        headed_hours = self._heading in _HEADINGS_OF_HOURS
        self._figures_on_the_clock = (has_days and are_shaped) or bare_figures.are_on_the_clock(
            figures, self._clock.start_hour, is_mixed or has_days, headed_hours
        )
        example = next(iter(figures.values()))
        if self._figures_on_the_clock:
            self._assume(f"Times such as {example} are on the clock.")
        elif is_mixed or (are_shaped and not headed_hours):
            self._assume(f"Times such as {example} are hours since the event.")

    def _read_row(self, row: Row, stamp: Timestamp | None) -> Written:
        written = stamp or self._read_figures(row.text("time_h"), self._figures_on_the_clock)
        if not isinstance(written, Timestamp):
            self._require_same_day(row, written)
            return written
        if row.has("time_zone") and not written.zone:
            written = replace(written, zone=row.text("time_zone").casefold())
        if self._heading.endswith("utc") and not written.zone:
            written = replace(written, zone="utc")
        if written.date or written.day is not None:
            if row.has("date") or row.has("day"):
                self._assume("Where a time has its own day, the day and date columns are not used.")
            return written
        for column in ("day", "date"):
            if row.has(column):
                written = on_day(written, row.text(column))
        return written

    def _read_figures(self, text: str, on_the_clock: bool) -> Written:
        if on_the_clock:
            clock = re.sub(r" ?h(?:rs?|ours)?$", "", text.casefold())
            if stamp := read_timestamp(with_colon(clock)):
                return stamp
        try:
            return QUANTITIES["finish_h"].read(text, self._table.decimal_marks, "hours")
        except ValueError:
            raise ValueError(NO_TIME) from None

    def _require_same_day(self, row: Row, hours: float) -> None:
        """Hours since the event need no day, but must not contradict one."""
        day = (self._clock.start_hour + hours) // 24 + 1
        if row.has("date") or (row.has("day") and on_day(Timestamp(0), row.text("day")).day != day):
            raise ValueError("has a day but no time of day. Write the time with a colon")

    def _hours_of_rows(self, times: list[Written]) -> list[float]:
        stamps = {index: each for index, each in enumerate(times) if isinstance(each, Timestamp)}
        calendar = self._calendar
        calendar.settle(stamps)
        is_undated = [isinstance(each, Timestamp) and calendar.is_undated(each) for each in times]
        first_hours = _for_each(
            lambda each: calendar.clock_hours(each) if isinstance(each, Timestamp) else each, times
        )
        days = with_days(first_hours, is_undated)
        self._note_days(days, is_undated)
        for index, stamp in stamps.items():
            # Beside a date, a day may be the storm's or the month's.
            day = self._day_of(days.hours[index])
            if stamp.date and stamp.day not in (None, day, calendar.day_of_month(stamp)):
                raise RowTimeError(index, f"is on day {day} by its date. Check [clock] start")

        choices = _for_each(lambda i: self._elapsed(times[i], days.hours[i]), range(len(times)))
        if any(len(choice) > 1 for choice in choices):
            self._assume("The order of the rows tells the two passes of the repeated hour apart.")
        return by_passes(choices, days.is_newest_first)

    def _note_days(self, days: Days, is_undated: list[bool]) -> None:
        if any(is_undated) and days.is_newest_first:
            self._assume("The log has its newest row first.")
        if days.is_shuffled:
            self._assume(
                "The rows are in no order, and all are taken to be within 24 hours of the event."
            )
        for row in (self._table.rows[index] for index in days.typed_late):
            self._assume(
                f"{row.text('time_h')} in row {row.number_in_file} was typed late, "
                "and is earlier than the rows around it."
            )
        days_noted = {1}
        for index in sorted(range(len(is_undated)), key=days.hours.__getitem__):
            day = self._day_of(days.hours[index])
            if is_undated[index] and day not in days_noted:
                days_noted.add(day)
                row = self._table.rows[index]
                self._assume(f"{row.text('time_h')} in row {row.number_in_file} is on day {day}.")

    def _day_of(self, clock_hours: float) -> int:
        return int((self._clock.start_hour + clock_hours + 1e-9) // 24) + 1

    def _elapsed(self, written: Written, clock_hours: float) -> list[float]:
        """The hours since the event that a time can mean: two, if the clock showed it twice."""
        choices = [clock_hours]
        if isinstance(written, Timestamp):
            choices = self._calendar.elapsed_hours(written, clock_hours)
        if choices[-1] <= -_MINUTE_H:
            raise ValueError(f"is before the event, which was at {self._calendar.event_text()}")
        return [max(0.0, hours) for hours in choices if hours > -_MINUTE_H]

    def _range_fault(self, hours: float) -> str | None:
        latest_h = MAX_STEPS * self._clock.step_hours
        if 0 <= hours <= latest_h:
            return None
        return f"the time must be from 0 to {latest_h:,g} hours, not {hours!r}"

    def _refuse_strays(self) -> None:
        """A time that is weeks from the others is a slip, and would take minutes to replay."""
        rows, hours = self._table.rows, self.row_hours
        in_order = sorted(range(len(hours)), key=hours.__getitem__)
        for place, (before_h, after_h) in enumerate(pairwise([0.0, *sorted(hours)])):
            # With no [clock] start, one date that is too early is taken for the event's.
            is_early = self._calendar.is_guessed and 0 < place < len(hours) / 2
            if after_h - before_h > self._longest_silence_h and is_early:
                days = f"{(after_h - before_h) / 24:,.0f} days"
                raise RowTimeError(in_order[place - 1], f"is {days} before the rest of the log")
            if fault := self._range_fault(after_h):
                raise rows[in_order[place]].error(f"{fault}.")
            if after_h - before_h > self._longest_silence_h:
                days = f"{(after_h - before_h) / 24:,.0f} days"
                others = "the rest of the log" if place else "the event"
                raise RowTimeError(in_order[place], f"is {days} after {others}")

    def _asked_h(self, text: str, latest_h: float) -> float:
        """With no day, it is on the first, or once the log passes midnight near its latest row."""
        if self._day_of(latest_h) == 1:
            return self._one_time(text, lambda first_h: 0)
        return self._one_time(text, lambda first_h: round((latest_h - first_h) / 24))

    def _one_time(self, text: str, days_later: Callable[[float], int]) -> float:
        """A time from outside the column. `days_later` places one that has no day."""
        text = text.casefold().strip()
        # 930 stays a count of hours, which is what `--at` takes, and is refused as too far off.
        is_like_the_log = self._figures_on_the_clock and not text.isdecimal()
        on_the_clock = bare_figures.must_be_on_the_clock(text) or (
            is_like_the_log and bare_figures.could_be_on_the_clock(text)
        )
        written = read_timestamp(text) or self._read_figures(text, on_the_clock)
        if not isinstance(written, Timestamp):
            if bare_figures.could_be_on_the_clock(text):
                self._assume(f"{text} is hours since the event, and no time of day.")
            return self._elapsed(written, written)[0]
        written = self._calendar.placeable(written)
        clock_hours = self._calendar.clock_hours(written)
        if self._calendar.is_undated(written):
            clock_hours += 24 * max(0, days_later(clock_hours))
            if self._day_of(clock_hours) > 1:
                self._assume(f"{text} is on day {self._day_of(clock_hours)}.")
        choices = self._elapsed(written, clock_hours)
        if len(choices) > 1:
            raise ValueError(TWICE)
        return choices[0]


def _for_each(read: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Read one item for each row, and blame a ValueError on its row."""
    values = []
    for index, item in enumerate(items):
        with blaming(index):
            values.append(read(item))
    return values
