"""Moments as a log has them: hours since the event, or a time of day with or without its day."""

import re
from collections.abc import Set
from datetime import date

from feeders.scenario import Clock
from feeders.tables.quantities import QUANTITIES

_TIME_OF_DAY = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ t]|day ?(?P<day>\d+),? )?"
    r"(?P<hour>\d{1,3})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?)"
)
# 0830, 1430 and 08.30, none of which is a likely count of hours.
_WITHOUT_COLON = re.compile(r"(?:^|(?<= ))(?:([01]\d|2[0-3])([0-5]\d)|(0\d)[.,]([0-5]\d))$")
_FORMS = (
    "Write hours since the event (2.5), or a time of day (10:30, day 2 07:15, 2027-01-31 07:15)"
)


class Moments:
    """Day 1 is that of hour 0, and so is the earliest date among `texts`."""

    def __init__(self, clock: Clock, texts: list[str], marks: Set[str] = frozenset()) -> None:
        self.start_hour, self.marks = clock.start_hour, marks
        found = (_TIME_OF_DAY.fullmatch(text.casefold()) for text in texts)
        self.first_date = min((m["date"] for m in found if m and m["date"]), default="")
        self.assumptions: dict[str, None] = {}

    def hours(self, text: str, near_h: float = 0.0, within_h: float = 0.0) -> float:
        """A time with no day is its first after the event, or a later one close to `near_h`.

        A ValueError gives the cause.
        """
        text = _WITHOUT_COLON.sub(r"\1\3:\2\4", text.casefold().strip())
        match = _TIME_OF_DAY.fullmatch(text)
        if match is None or not (match["minute"] or match["half"]):
            try:
                hours = QUANTITIES["finish_h"].read(text, self.marks, "hours")
            except ValueError:
                raise ValueError(f"is no time. {_FORMS}") from None
        elif match["date"] or match["day"]:
            hours = self._on_first_day(match) + 24 * self._days_later(match)
        else:
            hours = self._undated(match, near_h, within_h)
        if hours < 0:
            raise ValueError(f"is before the event, which was at {time_of_day(self.start_hour)}")
        return hours

    def _on_first_day(self, match: re.Match[str]) -> float:
        hour = float(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        seconds = 3600 * hour + 60 * float(match["minute"] or 0) + float(match["second"] or 0)
        return (seconds - 3600 * self.start_hour) / 3600

    def _days_later(self, match: re.Match[str]) -> int:
        if match["day"]:
            return int(match["day"]) - 1
        first = date.fromisoformat(self.first_date or match["date"])
        self.assumptions[f"The event was on {first}, the log's earliest date."] = None
        return (date.fromisoformat(match["date"]) - first).days

    def _undated(self, match: re.Match[str], near_h: float, within_h: float) -> float:
        hours = self._on_first_day(match)
        days, nearest = int(hours < 0), round((near_h - hours) / 24)
        if nearest > days and abs(hours + 24 * nearest - near_h) <= within_h:
            days = nearest
        if days:
            self.assumptions[f"{match[0]} is on day {days + 1}."] = None
        return hours + 24 * days


def time_of_day(hour: float) -> str:
    """Of hours since the first midnight, with the day from the second on."""
    days, minutes = divmod(round(hour * 60), 24 * 60)
    return f"{f'day {days + 1} ' if days else ''}{minutes // 60:02}:{minutes % 60:02}"
