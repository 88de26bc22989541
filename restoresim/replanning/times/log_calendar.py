"""Placing the event on the calendar of a log, and counting the hours from it to each time."""

from bisect import bisect
from datetime import date, datetime, time, timedelta, tzinfo

from feeders.model.real_time import START_EXAMPLE, in_utc, start_text
from feeders.model.scenario import Clock
from feeders.support.errors import InputError
from restoresim.replanning.times.dates import ORDERS, infer_order
from restoresim.replanning.times.timestamps import Timestamp, read_zone

_HOUR = timedelta(hours=1)
# A log that is kept to the minute may round the event's own time down.
_MINUTE_H = 1 / 60
_GIVE_START = f'Give [clock] start, as in "{START_EXAMPLE}"'
# Stands in for the event's date while nothing gives it. Its year is no leap year.
_ANY_DATE = date(2001, 7, 1)


class LogCalendar:
    """The event's date and zone, from `[clock] start` or else from the log's earliest row.

    Whatever has to be assumed is added to `assumptions`.
    """

    def __init__(self, clock: Clock, date_order: str | None, assumptions: list[str]) -> None:
        if date_order is not None and date_order not in ORDERS:
            raise InputError(f"--date-order must be dmy or mdy, not {date_order!r}.")
        self._clock = clock
        self._order = date_order
        self._assume = assumptions.append
        self._start = clock.start or _combine(_ANY_DATE, clock.start_hour)
        self._zoned_rows: list[datetime] = []
        """The times that have a date and a zone, in order, if `[clock] start` has no zone."""
        self.is_guessed = False
        """Whether the event's date was taken from the log."""

    def settle(self, stamps: list[Timestamp]) -> None:
        """Learn from all the log's times on the clock what a single one leaves open."""
        self._settle_order(stamps)
        dated = [stamp for stamp in stamps if stamp.date]
        must_guess_date = dated and self._clock.start is None
        if must_guess_date:
            self._settle_year(dated)
        moments = {stamp: self.moment(stamp) for stamp in stamps}
        zoned = {stamp: moment for stamp, moment in moments.items() if stamp.zone}
        if zoned and self._start.tzinfo is None:
            self._settle_zone(zoned)
        elif 0 < len(zoned) < len(stamps):
            self._assume("Times with no zone are in that of [clock] start.")
        if must_guess_date:
            self._settle_date([_wall(moments[stamp]) for stamp in dated])

    def admit(self, stamp: Timestamp) -> None:
        """Strip a time from outside the column of any zone or date that the log has no use for."""
        if stamp.zone and self._start.tzinfo is None:
            self._assume(f"The log's times are taken to be in {stamp.zone.upper()} too.")
            stamp.zone = ""
        if stamp.date and self._clock.start is None and not self.is_guessed:
            self._assume("The log has no dates, so only the time of day of a date is used.")
            stamp.date = None
        self._settle_order([stamp])

    def moment(self, stamp: Timestamp) -> datetime:
        """Return a time's date and time of day, with a zone only if it states one.

        A time with no day is put on the event's date.
        """
        day = self._start.date()
        with stamp.refusing():
            if stamp.date:
                day = stamp.date.resolved(self._order, day)
            elif stamp.day is not None:
                day += timedelta(days=stamp.day - 1)
            zone = read_zone(stamp.zone, self._clock.start) if stamp.zone else None
        return _combine(day, stamp.hour_of_day).replace(tzinfo=zone)

    def clock_hours(self, stamp: Timestamp) -> float:
        """Return the hours since the event as the wall clock shows them, summer time aside.

        A time with a zone gets the hours that passed. One with no day is put in the first 24 hours.
        """
        moment = self.moment(stamp)
        if stamp.zone:
            hours = self._hours_until(moment, stamp)[0]
        else:
            hours = (moment - _wall(self._start)) / _HOUR
        # The event's own minute counts as after it, whatever the seconds.
        return hours - 24 * ((hours + 1 / 61) // 24) if stamp.is_undated else hours

    def day_of(self, clock_hours: float) -> int:
        """Return the number of the day that it is so many hours after the event, which is day 1."""
        return int((self._clock.start_hour + clock_hours + 1e-9) // 24) + 1

    def elapsed_hours(self, stamp: Timestamp) -> list[float]:
        """Return the hours that passed from the event to a time whose day is settled.

        There are two values in the hour that repeats as summer time ends. A time before the event
        is refused.
        """
        passes_h = [stamp.hours]
        if stamp.is_on_clock:
            passes_h = self._hours_until(self._on_its_day(stamp), stamp)
        if passes_h[-1] <= -_MINUTE_H:
            start = start_text(self._clock.start) if self._clock.start else self._clock.label(0)
            hint = ". If that was on an earlier date, give [clock] start" if self.is_guessed else ""
            raise stamp.error(f"is before the event, which was at {start}{hint}")
        return [max(0.0, hours) for hours in passes_h if hours > -_MINUTE_H]

    def _on_its_day(self, stamp: Timestamp) -> datetime:
        """Return the moment, with its zone, on the day to which `stamp.hours` has been moved."""
        if not stamp.zone:
            wall = _wall(self._start) + timedelta(seconds=round(stamp.hours * 3600, 3))
            return wall.replace(tzinfo=self._zone_at(wall))
        moment = self.moment(stamp)
        moment += timedelta(days=round((stamp.hours - self._hours_until(moment, stamp)[0]) / 24))
        if self._clock.start and self._clock.start.tzinfo:
            # Some write EST all year, and mean the wall clock.
            written = moment.tzname() or ""
            local = moment.astimezone(self._clock.start.tzinfo).tzname() or ""
            if written != local and written.replace("D", "S") == local.replace("D", "S"):
                self._assume(f"{written} is taken as written, although the clocks were on {local}.")
        return moment

    def _hours_until(self, moment: datetime, stamp: Timestamp) -> list[float]:
        """Return the hours from the event to each time that the clocks showed `moment`."""
        first, second = (in_utc(moment.replace(fold=fold)) for fold in (0, 1))
        if second < first:
            raise stamp.error("never happened, since the clocks skipped it as summer time started")
        return sorted({(each - in_utc(self._start)) / _HOUR for each in (first, second)})

    def _zone_at(self, wall: datetime) -> tzinfo | None:
        """Return the zone of a time that states none: the nearest row's, or else the event's."""
        position = bisect(self._zoned_rows, wall, key=_wall)
        neighbours = self._zoned_rows[max(0, position - 1) : position + 1]
        return min(neighbours, key=lambda row: abs(_wall(row) - wall), default=self._start).tzinfo

    def _settle_order(self, stamps: list[Timestamp]) -> None:
        """Decide whether day or month comes first, once a date could be read either way."""
        doubtful = {
            stamp: stamp.date
            for stamp in stamps
            if stamp.date and stamp.date.separator and stamp.date.day != stamp.date.month
        }
        if self._order or not doubtful:
            return
        event_date = self._start.date() if self._clock.start or self.is_guessed else None
        self._order = infer_order(set(doubtful.values()), event_date)
        if self._order is None:
            raise next(iter(doubtful)).error(
                "could have its day or its month first. Say which, with --date-order dmy or mdy"
            )
        self._assume(f"Dates are read as {ORDERS[self._order]}.")

    def _settle_year(self, dated: list[Timestamp]) -> None:
        """Put the event on any date of the log for now, so that dates with no year can get one."""
        dates = {stamp: stamp.date for stamp in dated if stamp.date}
        for stamp, written in dates.items():
            if written.weekday is not None:
                raise stamp.error(f"has a weekday but no date. {_GIVE_START}")
        with_year = [stamp for stamp, written in dates.items() if written.year]
        if not with_year:
            is_leap = any({written.month, written.day} == {2, 29} for written in dates.values())
            self._start = self._start.replace(year=2004) if is_leap else self._start
            self._assume(f"The dates have no year. February has {29 if is_leap else 28} days.")
        # Only the date matters here, and 24:00 would move it.
        anchor = (with_year or dated)[0]
        with anchor.refusing():
            day = dates[anchor].resolved(self._order, self._start.date())
        self._start = _combine(day, self._clock.start_hour)

    def _settle_zone(self, zoned: dict[Timestamp, datetime]) -> None:
        """Put the event in the zone of the log's earliest row."""
        dated = [moment for stamp, moment in zoned.items() if stamp.date]
        first = min(dated, key=in_utc, default=next(iter(zoned.values())))
        for stamp, moment in zoned.items():
            # Summer time explains one hour, and no more.
            if abs(_offset(moment) - _offset(first)) > _HOUR:
                raise stamp.error(
                    f"is in another zone than the log's first, {first:%Z}. {_GIVE_START}"
                )
        self._start = self._start.replace(tzinfo=first.tzinfo)
        self._zoned_rows = sorted(dated, key=_wall)
        self._assume(
            f"The event's {self._clock.label(0)} is in {first:%Z}, as the log's times are. "
            "If not, give [clock] start with its zone."
        )

    def _settle_date(self, walls: list[datetime]) -> None:
        """Put the event at the `start_hour` that is nearest before the log's earliest row."""
        start = _combine(min(walls).date(), self._clock.start_hour)
        which_day = "the log's earliest date"
        # One early row must not move the others by a day: it is refused as before the event.
        has_later_rows = any(wall >= start for wall in walls if wall.date() == start.date())
        if start - min(walls) > 12 * _HOUR and not has_later_rows:
            start -= timedelta(days=1)
            which_day = "the day before the log's earliest date"
        self._start = start.replace(tzinfo=self._start.tzinfo)
        self.is_guessed = True
        self._assume(f"The event was on {start.day} {start:%B}, {which_day}.")


def _combine(day: date, hour_of_day: float) -> datetime:
    return datetime.combine(day, time()) + timedelta(hours=hour_of_day)


def _wall(moment: datetime) -> datetime:
    """Return what the wall clock shows, without its zone."""
    return moment.replace(tzinfo=None)


def _offset(moment: datetime) -> timedelta:
    return moment.utcoffset() or timedelta()
