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
_FORMS = (
    "Write hours since the event (2.5), or a time of day (10:30, day 2 07:15, 2027-01-31 07:15)"
)


class Moments:
    """Day 1 is that of hour 0, and so is the earliest date among `texts`."""

    def __init__(self, clock: Clock, texts: list[str], marks: Set[str] = frozenset()) -> None:
        self.start_hour, self.marks = clock.start_hour, marks
        found = (_TIME_OF_DAY.fullmatch(text.casefold()) for text in texts)
        self.first_date = min(
            (match["date"] for match in found if match and match["date"]), default=""
        )
        self.assumptions: dict[str, None] = {}

    def hours(self, text: str, day: float | None = None) -> float:
        """A ValueError gives the cause."""
        match = _TIME_OF_DAY.fullmatch(text.casefold().strip())
        if match is None or not (match["minute"] or match["half"]):
            try:
                hours = QUANTITIES["finish_h"].read(text, self.marks, "hours")
            except ValueError:
                raise ValueError(f"is no time. {_FORMS}") from None
        else:
            hours = self._since_event(match, day)
        if hours < 0:
            raise ValueError(f"is before the event, which was at {time_of_day(self.start_hour)}")
        return hours

    def _since_event(self, match: re.Match[str], day: float | None) -> float:
        hour = float(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        seconds = 3600 * hour + 60 * float(match["minute"] or 0) + float(match["second"] or 0)
        hours = (seconds - 3600 * self.start_hour) / 3600
        if match["date"]:
            first = date.fromisoformat(self.first_date or match["date"])
            day = 1 + (date.fromisoformat(match["date"]) - first).days
            self.assumptions[f"The event was on {first}, the log's earliest date."] = None
        elif match["day"]:
            day = int(match["day"])
        elif day is None and hours < 0:
            day, start = 2, time_of_day(self.start_hour)
            self.assumptions[f"A time before {start} with no day is on the second day."] = None
        return hours + 24 * (0 if day is None else day - 1)


def time_of_day(hour: float) -> str:
    """Of hours since the first midnight, with the day from the second on."""
    days, minutes = divmod(round(hour * 60), 24 * 60)
    return f"{f'day {days + 1} ' if days else ''}{minutes // 60:02}:{minutes % 60:02}"
