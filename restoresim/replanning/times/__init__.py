"""Reading the times of a field log as hours since the event.

A column is read as a whole, since one cell often cannot show what it means. The stages are:

1. `timestamps` and `dates` take each cell apart.
2. `bare_figures` decides whether figures such as 805 are hours or times of day.
3. `log_calendar` settles the event's date and zone, and the order of day and month.
4. `days` gives a day to each time that has none, from the order of the rows.
"""

import math
import re
from collections.abc import Callable
from numbers import Real

from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.sizes import MAX_STEPS
from feeders.tables.headings import column_key
from feeders.tables.quantities import QUANTITIES
from feeders.tables.table import Row, Table
from restoresim.replanning.times import bare_figures, days
from restoresim.replanning.times.log_calendar import LogCalendar
from restoresim.replanning.times.timestamps import NO_TIME, Timestamp, excel_seconds, with_colon

# A time that is further than this from all others is taken for a slip.
_LONGEST_SILENCE_H = 14 * 24


class Moments:
    """The times of a log's rows, and the means to read other times in the same way.

    A time that cannot be read, or that could be read in two ways, is an InputError with its row.
    """

    def __init__(self, table: Table, scenario: Scenario, date_order: str | None = None) -> None:
        self._table = table
        self._clock = scenario.clock
        longest_job_h = max((job.repair_hours for job in scenario.damage), default=0.0)
        self._longest_silence_h = max(_LONGEST_SILENCE_H, longest_job_h)
        self._heading = column_key(table.headings["time_h"])
        self._figures_on_the_clock = False
        self.assumptions: list[str] = []
        """A sentence for each thing that had to be assumed. One may be there several times."""
        self._calendar = LogCalendar(scenario.clock, date_order, self.assumptions)

        rows = {_timestamp_of(row): row for row in table}
        self._read_cells(rows)
        self._place_on_calendar(rows)
        self._refuse_strays(rows)
        self.row_hours = [stamp.hours for stamp in rows]
        """Each row's time, in hours since the event."""

    def now_h(self, at: float | str | None) -> float:
        """Return the moment to advise on, in hours since the event: `at`, or the latest row's.

        A time with no day is on the first, or once the log passes midnight near its latest row.
        """
        latest_h = max(self.row_hours, default=0.0)
        if at is None:
            return latest_h
        if isinstance(at, Real):
            now_h = float(at)
        elif self._calendar.day_of(latest_h) == 1:
            now_h = self._read_one(str(at), f"at: {at!r}", lambda first_h: 0)
        else:
            now_h = self._read_one(
                str(at), f"at: {at!r}", lambda first_h: round((latest_h - first_h) / 24)
            )
        self._require_in_range(now_h, "at")
        if now_h - latest_h > self._longest_silence_h:
            raise InputError(
                f"at: {at!r} is {(now_h - latest_h) / 24:.0f} days after the log ends. "
                "Write a time of day with a colon, as in 09:30."
            )
        return now_h

    def next_h(self, row: Row, text: str, now_h: float) -> float:
        """Return the hours since the event of a time that a row mentions, as in `until 11:30`.

        With no day, it is the first such time from `now_h` on.
        """
        label = f"{row.place}: the time {text[:50]!r}"
        return self._read_one(text, label, lambda first_h: math.ceil((now_h - first_h) / 24 - 1e-9))

    def _read_cells(self, rows: dict[Timestamp, Row]) -> None:
        """Read what each row says of its time, with one meaning for all the bare figures."""
        for stamp in rows:
            stamp.read_clock(stamp.text)
        if figures := [stamp for stamp in rows if not stamp.is_on_clock]:
            self._settle_figures(figures)
        for stamp, row in rows.items():
            self._read_figures(stamp, self._figures_on_the_clock)
            if stamp.is_on_clock:
                self._read_zone_and_day(stamp, row)
            else:
                self._require_same_day(stamp, row)

    def _settle_figures(self, figures: list[Timestamp]) -> None:
        has_days = any(row.has("day") or row.has("date") for row in self._table)
        if has_days and bare_figures.are_fractions_of_a_day(figures):
            self.assumptions.append("Times below 1 are fractions of a day, as Excel keeps them.")
            for stamp in figures:
                stamp.is_on_clock = True
                stamp.hour_of_day = excel_seconds(stamp.text) / 3600
            return
        are_shaped = all(bare_figures.could_be_on_the_clock(stamp.text) for stamp in figures)
        is_mixed = len(figures) < len(self._table.rows)
        headed_hours = self._heading in ("timeh", "timehours", "hours")
        self._figures_on_the_clock = (has_days and are_shaped) or bare_figures.are_on_the_clock(
            figures, self._clock.start_hour, is_mixed or has_days, headed_hours
        )
        if self._figures_on_the_clock:
            self.assumptions.append(f"Times such as {figures[0].text} are on the clock.")
        elif is_mixed or (are_shaped and not headed_hours):
            self.assumptions.append(f"Times such as {figures[0].text} are hours since the event.")

    def _read_figures(self, stamp: Timestamp, as_time_of_day: bool) -> None:
        """Read a time that is not plainly on the clock: as a time of day, or else as hours."""
        if as_time_of_day and not stamp.is_on_clock:
            stamp.read_clock(with_colon(re.sub(r" ?h(?:rs?|ours)?$", "", stamp.text)))
        if not stamp.is_on_clock:
            try:
                marks = self._table.decimal_marks
                stamp.hours = QUANTITIES["finish_h"].read(stamp.text, marks, "hours")
            except ValueError:
                raise stamp.error(NO_TIME) from None
        if math.isinf(stamp.hours):
            raise stamp.error("is too large")

    def _read_zone_and_day(self, stamp: Timestamp, row: Row) -> None:
        """Take what the time's own cell leaves out from the heading and the columns beside it."""
        if row.has("time_zone") and not stamp.zone:
            stamp.zone = row.text("time_zone").casefold()
        if self._heading.endswith("utc") and not stamp.zone:
            stamp.zone = "utc"
        has_own_day = stamp.date or stamp.day is not None
        for column in filter(row.has, ("day", "date")):
            if has_own_day:
                self.assumptions.append(
                    "Where a time has its own day, the day and date columns are not used."
                )
            else:
                stamp.read_day(row.text(column))

    def _require_same_day(self, stamp: Timestamp, row: Row) -> None:
        """Refuse hours since the event if the row has a day that contradicts them."""
        if row.has("day") and not row.has("date"):
            stamp.read_day(row.text("day"))
        day = (self._clock.start_hour + stamp.hours) // 24 + 1
        if row.has("date") or (row.has("day") and stamp.day != day):
            raise stamp.error("has a day but no time of day. Write the time with a colon")

    def _place_on_calendar(self, rows: dict[Timestamp, Row]) -> None:
        """Work out the `hours` of each time that is on the clock."""
        on_clock = [stamp for stamp in rows if stamp.is_on_clock]
        self.assumptions += [stamp.note for stamp in on_clock if stamp.note]
        self._calendar.settle(on_clock)
        for stamp in on_clock:
            stamp.hours = self._calendar.clock_hours(stamp)
        order = days.assign_days(list(rows))
        self._tell_days(rows, order)
        for stamp in on_clock:
            # Beside a date, a day may be the storm's or the month's.
            day = self._calendar.day_of(stamp.hours)
            if stamp.date and stamp.day not in (None, day, self._calendar.moment(stamp).day):
                raise stamp.error(f"is on day {day} by its date. Check [clock] start")
        self._allow_for_summer_time(list(rows), order)

    def _tell_days(self, rows: dict[Timestamp, Row], order: days.RowOrder) -> None:
        """Say how the order of the rows was understood, and where each later day starts."""

        def named(stamp: Timestamp) -> str:
            return f"{rows[stamp].text('time_h')} in row {rows[stamp].number_in_file}"

        undated = [stamp for stamp in rows if stamp.is_undated]
        if undated and order.is_newest_first:
            self.assumptions.append("The log has its newest row first.")
        if order.is_shuffled:
            self.assumptions.append(
                "The rows are in no order, and all are taken to be within 24 hours of the event."
            )
        self.assumptions += [
            f"{named(stamp)} was typed late, and is earlier than the rows around it."
            for stamp in order.typed_late
        ]
        last_day = 1
        for stamp in sorted(undated, key=lambda stamp: stamp.hours):
            if (day := self._calendar.day_of(stamp.hours)) > last_day:
                self.assumptions.append(f"{named(stamp)} is on day {day}.")
                last_day = day

    def _allow_for_summer_time(self, stamps: list[Timestamp], order: days.RowOrder) -> None:
        """Turn hours by the wall clock into the hours that passed."""
        second_pass_h = {}
        for stamp in stamps:
            stamp.hours, *later_h = self._calendar.elapsed_hours(stamp)
            if later_h:
                second_pass_h[stamp] = later_h[0]
        if second_pass_h:
            self.assumptions.append(
                "The order of the rows tells the two passes of the repeated hour apart."
            )
            oldest_first = stamps[::-1] if order.is_newest_first else stamps
            days.settle_repeated_hour(oldest_first, second_pass_h)

    def _refuse_strays(self, rows: dict[Timestamp, Row]) -> None:
        """Refuse a time that is weeks from the others: a slip, which would be slow to replay."""
        in_order = sorted(rows, key=lambda stamp: stamp.hours)
        for position, stamp in enumerate(in_order):
            gap_h = stamp.hours - (in_order[position - 1].hours if position else 0.0)
            gap = f"{gap_h / 24:,.0f} days"
            # With no [clock] start, one date that is too early is taken for the event's.
            is_after_early_rows = self._calendar.is_guessed and 0 < position < len(rows) / 2
            if gap_h > self._longest_silence_h and is_after_early_rows:
                raise in_order[position - 1].error(f"is {gap} before the rest of the log")
            self._require_in_range(stamp.hours, rows[stamp].place)
            if gap_h > self._longest_silence_h:
                others = "the rest of the log" if position else "the event"
                raise stamp.error(f"is {gap} after {others}")

    def _require_in_range(self, hours: float, place: str) -> None:
        latest_h = MAX_STEPS * self._clock.step_hours
        if not 0 <= hours <= latest_h:
            raise InputError(
                f"{place}: the time must be from 0 to {latest_h:,g} hours, not {hours!r}."
            )

    def _read_one(self, text: str, label: str, days_later: Callable[[float], int]) -> float:
        """Return the hours since the event of a time from outside the column.

        For a time with no day, `days_later` is given its hours if it were within the first 24.
        """
        text = text.casefold().strip()
        stamp = Timestamp(text, label)
        stamp.read_clock(text)
        is_shaped = bare_figures.could_be_on_the_clock(text)
        # 930 stays a count of hours, which is what `--at` takes, and is refused as too far off.
        is_like_the_log = is_shaped and self._figures_on_the_clock and not text.isdecimal()
        self._read_figures(stamp, is_like_the_log or bare_figures.must_be_on_the_clock(text))
        if stamp.is_on_clock:
            self._calendar.admit(stamp)
            stamp.hours = self._calendar.clock_hours(stamp)
        elif is_shaped:
            self.assumptions.append(f"{text} is hours since the event, and no time of day.")
        if stamp.is_undated:
            stamp.hours += 24 * max(0, days_later(stamp.hours))
            if (day := self._calendar.day_of(stamp.hours)) > 1:
                self.assumptions.append(f"{text} is on day {day}.")
        hours, *later_h = self._calendar.elapsed_hours(stamp)
        if later_h:
            raise stamp.error(days.CAME_TWICE)
        return hours


def _timestamp_of(row: Row) -> Timestamp:
    cells = [row.text(column) for column in ("day", "date") if row.has(column)]
    shown = ", ".join([*cells, row.text("time_h")])
    return Timestamp(row.text("time_h").casefold(), f"{row.place}: the time {shown[:60]!r}")
