"""Where the event lies on the calendar of a log, and how far from it each timestamp is."""

from bisect import bisect
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo

from feeders.model.real_time import START_EXAMPLE, in_utc, start_text
from feeders.model.scenario import Clock
from feeders.support.errors import InputError
from restoresim.replanning.dates import ORDERS, WrittenDate, settled_order
from restoresim.replanning.days import RowTimeError, blaming
from restoresim.replanning.timestamps import Timestamp
from restoresim.replanning.zones import hours_since, read_zone

_HOUR = timedelta(hours=1)
_GIVE_START = f'Give [clock] start, as in "{START_EXAMPLE}"'
# Stands in for the event's date while nothing gives it. Its year is no leap year.
_ANY_DATE = date(2001, 7, 1)


class LogCalendar:
    """The event's date and zone, from `[clock] start` or else from the log's earliest row.

    `assume` is told each thing that had to be assumed.
    """

    def __init__(self, clock: Clock, date_order: str | None, assume: Callable[[str], None]) -> None:
        if date_order is not None and date_order not in ORDERS:
            raise InputError(f"--date-order must be dmy or mdy, not {date_order!r}.")
        self._clock = clock
        self._order = date_order
        self._assume = assume
        self._start = clock.start or _at(_ANY_DATE, clock.start_hour)
        self._offsets: list[datetime] = []
        """The rows that have a date and a zone, if `[clock] start` has no zone."""
        self.is_guessed = False
        """Whether the event's date was taken from the log."""

    def settle(self, stamps: Mapping[int, Timestamp]) -> None:
        """Learn from all the rows, by index, what a single one leaves open."""
        for stamp in stamps.values():
            if stamp.note:
                self._assume(stamp.note)
        dates = {index: stamp.date for index, stamp in stamps.items() if stamp.date}
        self._settle_order(dates)
        if dates and self._clock.start is None:
            self._start = _at(self._a_date_near(dates), self._clock.start_hour)
        moments = {}
        for index, stamp in stamps.items():
            with blaming(index):
                moments[index] = self._moment(stamp)
        if self._start.tzinfo is None:
            self._settle_zone({i: moment for i, moment in moments.items() if moment.tzinfo}, dates)
        elif any(m.tzinfo for m in moments.values()) and not all(s.zone for s in stamps.values()):
            self._assume("Times with no zone are in that of [clock] start.")
        if dates and self._clock.start is None:
            self._settle_date([moments[index] for index in dates])

    def is_undated(self, stamp: Timestamp) -> bool:
        """Whether only the other rows can tell its day. 26:30 is 02:30 on the second."""
        return stamp.date is None and stamp.day is None and stamp.hour <= 24

    def placeable(self, stamp: Timestamp) -> Timestamp:
        """A time from outside the column, with no more detail than the log can make use of."""
        if stamp.zone and self._start.tzinfo is None:
            self._assume(f"The log's times are taken to be in {stamp.zone.upper()} too.")
            stamp = replace(stamp, zone="")
        if stamp.date and self._clock.start is None and not self.is_guessed:
            self._assume("The log has no dates, so only the time of day of a date is used.")
            return replace(stamp, date=None)
        if stamp.date:
            self._settle_order({0: stamp.date})
        return stamp

    def clock_hours(self, stamp: Timestamp) -> float:
        """The hours since the event as the clock shows them, or as they passed if it has a zone.

        A time with no day is put within the first 24 hours.
        """
        moment = self._moment(stamp)
        if stamp.zone:
            hours = hours_since(self._start, moment)[0]
        else:
            hours = (moment - _wall(self._start)) / _HOUR
        if not self.is_undated(stamp):
            return hours
        # The event's own minute counts as after it, whatever the seconds.
        return hours - 24 * ((hours + 1 / 61) // 24)

    def elapsed_hours(self, stamp: Timestamp, clock_hours: float) -> list[float]:
        """The hours that passed until then: two values in the hour that summer time repeats."""
        if stamp.zone:
            moment = self._moment(stamp)
            days = round((clock_hours - hours_since(self._start, moment)[0]) / 24)
            moment += timedelta(days=days)
            self._note_other_season(moment)
            return hours_since(self._start, moment)
        wall = _wall(self._start) + timedelta(seconds=round(clock_hours * 3600, 3))
        return hours_since(self._start, wall.replace(tzinfo=self._zone_at(wall)))

    def day_of_month(self, stamp: Timestamp) -> int:
        """Its day, once the order of day and month is settled."""
        return self._moment(stamp).day

    def event_text(self) -> str:
        """The event's time, for a message."""
        if self._clock.start is not None:
            return start_text(self._clock.start)
        if self.is_guessed:
            return f"{self._clock.label(0)}. If that was on an earlier date, give [clock] start"
        return self._clock.label(0)

    def _moment(self, stamp: Timestamp) -> datetime:
        """It has a zone only if the stamp has. With no day, it is on the event's date."""
        day = self._start.date()
        if stamp.date:
            day = stamp.date.resolved(self._order or "mdy", day)
        elif stamp.day is not None:
            day += timedelta(days=stamp.day - 1)
        zone = read_zone(stamp.zone, self._clock.start) if stamp.zone else None
        return _at(day, stamp.hour).replace(tzinfo=zone)

    def _zone_at(self, wall: datetime) -> tzinfo | None:
        """The zone of a time that states none: the event's, or that of the nearest row with one."""
        if not self._offsets:
            return self._start.tzinfo
        place = bisect(self._offsets, wall, key=_wall)
        neighbours = self._offsets[max(0, place - 1) : place + 1]
        return min(neighbours, key=lambda row: abs(_wall(row) - wall)).tzinfo

    def _note_other_season(self, moment: datetime) -> None:
        """Some write EST all year, and mean the wall clock."""
        start = self._clock.start
        if start is None or start.tzinfo is None:
            return
        written, local = moment.tzname() or "", moment.astimezone(start.tzinfo).tzname() or ""
        if written != local and written.replace("D", "S") == local.replace("D", "S"):
            self._assume(f"{written} is taken as written, although the clocks were on {local}.")

    def _settle_order(self, dates: Mapping[int, WrittenDate]) -> None:
        doubtful = {
            index: written
            for index, written in dates.items()
            if written.separator and written.day != written.month
        }
        if self._order or not doubtful:
            return
        is_known = self._clock.start is not None or self.is_guessed
        self._order = settled_order(
            set(doubtful.values()), self._start.date() if is_known else None
        )
        if self._order is None:
            cause = "could have its day or its month first. Say which, with --date-order dmy or mdy"
            raise RowTimeError(next(iter(doubtful)), cause)
        self._assume(f"Dates are read as {ORDERS[self._order]}.")

    def _a_date_near(self, dates: Mapping[int, WrittenDate]) -> date:
        """A date of the log, from which those that have no year can take theirs."""
        for index, written in dates.items():
            if written.weekday is not None:
                raise RowTimeError(index, f"has a weekday but no date. {_GIVE_START}")
        index = max(dates, key=lambda index: dates[index].year is not None)
        near = _ANY_DATE
        if dates[index].year is None:
            is_leap = any({each.month, each.day} == {2, 29} for each in dates.values())
            near = near.replace(year=2004) if is_leap else near
            self._assume(f"The dates have no year. February has {29 if is_leap else 28} days.")
        with blaming(index):
            return dates[index].resolved(self._order or "mdy", near)

    def _settle_zone(self, zoned: Mapping[int, datetime], dates: Mapping[int, WrittenDate]) -> None:
        """Put the event in the zone of the log's earliest row."""
        if not zoned:
            return
        dated = [moment for index, moment in zoned.items() if index in dates]
        first = min(dated, key=in_utc) if dated else next(iter(zoned.values()))
        for index, moment in zoned.items():
            # Summer time explains one hour, and no more.
            if abs(_offset(moment) - _offset(first)) > _HOUR:
                cause = f"is in another zone than the log's first, {first:%Z}. {_GIVE_START}"
                raise RowTimeError(index, cause)
        self._start = self._start.replace(tzinfo=first.tzinfo)
        self._offsets = sorted(dated, key=_wall)
        self._assume(
            f"The event's {self._clock.label(0)} is in {first:%Z}, as the log's times are. "
            "If not, give [clock] start with its zone."
        )

    def _settle_date(self, moments: list[datetime]) -> None:
        """Put the event at the `start_hour` that is nearest before the log's earliest row."""
        walls = [_wall(moment) for moment in moments]
        earliest = min(walls)
        start = _at(earliest.date(), self._clock.start_hour)
        told = "the log's earliest date"
        # One early row must not move the others by a day: it is refused as before the event.
        has_later_rows = any(wall >= start for wall in walls if wall.date() == start.date())
        if start - earliest > 12 * _HOUR and not has_later_rows:
            start -= timedelta(days=1)
            told = "the day before the log's earliest date"
        self._start = start.replace(tzinfo=self._start.tzinfo)
        self.is_guessed = True
        self._assume(f"The event was on {start.day} {start:%B}, {told}.")


def _at(day: date, hour: float) -> datetime:
    return datetime.combine(day, time()) + timedelta(hours=hour)


def _wall(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)


def _offset(moment: datetime) -> timedelta:
    return moment.utcoffset() or timedelta()
