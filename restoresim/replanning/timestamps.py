"""Taking one cell of a log apart into its day, its time of day and its zone.

What the parts mean may depend on the other rows, and is settled in times.py.
"""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from restoresim.replanning.dates import WrittenDate, read_date

NO_TIME = (
    "is no time. Write hours since the event (2.5), "
    "or a time of day (10:30, day 2 07:15, 2027-01-31 07:15)"
)
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,3})"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))(?![\d:])"
    r"(?: ?(?P<half>[ap])(?:\.? ?m)?\b\.?)?(?: ?(?:h|hrs?|uhr)\b)?"
)
_ZONE = re.compile(
    r" ?(?P<offset>(?:utc|gmt)? ?[-+]\d\d?(?::?[0-5]\d)?)?"
    r" ?[(\[]?(?P<name>[a-z]+/[\w/+-]+|[a-z]{1,5}\b)?[)\]]?"
)
# 0830, 830, 08.30 and 8h30, at the end of a cell or before its zone.
_WITHOUT_COLON = re.compile(
    r"(?:^|(?<= )|(?<=\dt))(?P<hour>[01]?\d|2[0-4])(?:[.,h]?(?P<minute>[0-5]\d))"
    r"(?P<seconds>\.[0-5]\d)?(?= ?[a-z. ]*$| ?[-+]\d\d:?\d\d$)"
)
_COMPACT = re.compile(r"(20\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?")
# Seconds since 1970 have ten digits. Milliseconds and finer units add three at a time.
_EPOCH = re.compile(r"([12]\d{9})(?:[.,](\d+)|((?:\d{3}){1,3}))?")
# Excel counts days, and these are the years from 1982 to 2091.
_EXCEL_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_EXCEL_DAY_0 = datetime(1899, 12, 30)
_DAY_NUMBER = re.compile(r"(?:day ?)?(\d{1,3})(?:\.0)?")
_WORDS = {"noon": "12:00", "midnight": "24:00"}


@dataclass(frozen=True)
class Timestamp:
    """A time on the clock, with as much as the log says of its day and its zone."""

    hour: float
    """Hours since midnight."""
    date: WrittenDate | None = None
    day: int | None = None
    """The event is on day 1."""
    zone: str = ""
    """An offset, an abbreviation or a name, as written."""
    note: str = ""
    """How a form that is not plain to see was read."""


def read_timestamp(text: str) -> Timestamp | None:
    """None for a cell that is not clearly on the clock, such as 2.5 or 805.

    A ValueError gives the cause if the cell has a time of day among words that cannot be read.
    """
    text = " ".join(text.casefold().split())
    if counted := _counted_by_a_computer(text):
        return counted
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, offset = compact.groups("")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{offset}"
    # SAS and web servers put a colon between the year and the hour.
    text = re.sub(r"(?<=\d{4}):(?=\d\d:\d\d)", " ", text)
    text = re.sub(r"(?:12 ?)?\b(noon|midnight)\b", lambda word: _WORDS[word[1]], text)
    # A day before the figures, or am, pm or a zone after them, shows that they are on the clock.
    is_marked = re.search(r"[\dt] ?(?:[ap]\.? ?m\.?|z|utc|[a-z]{1,3}t)$|\S \d+[.,h]?\d\d", text)
    if is_marked and ":" not in text:
        text = with_colon(text)
    clock = _TIME_OF_DAY.search(text)
    if clock is None or re.search(r"\d ?days?\b|^-", text):
        return None

    zone = _ZONE.match(text, clock.end())
    assert zone is not None
    before, after = text[: clock.start()], text[zone.end() :]
    written_zone = zone["offset"] or zone["name"] or ""
    if not zone["offset"] and not re.search(r"\d", before) and re.search(r"\d", after):
        # In "21:00 31/01/2027" and "21:00 Jan 31", all that follows the time is the date.
        after, written_zone = text[clock.end() :], ""
    stamp = Timestamp(_hour_of_day(clock), zone=written_zone.strip())
    day = re.sub(r"(?<=\d)t$|\bat\b|\bon\b|@", "", f"{before}{after}").strip(" ,:-")
    return on_day(stamp, day) if day else stamp


def with_colon(text: str) -> str:
    """The text with 0830, 830, 08.30 or 8h30 written as a time with a colon."""

    def spelt(clock: re.Match[str]) -> str:
        seconds = (clock["seconds"] or "").replace(".", ":")
        return f"{clock['hour']}:{clock['minute']}{seconds}"

    return _WITHOUT_COLON.sub(spelt, text)


def on_day(stamp: Timestamp, text: str) -> Timestamp:
    """The time on the day that `text` names: by its number, its weekday or its date."""
    text = re.sub(r"[ t]0?0:00(:00(\.0+)?)?z?$| 12:00(:00)? am$", "", text.casefold())
    if number := _DAY_NUMBER.fullmatch(text):
        return replace(stamp, day=int(number[1]))
    if _EXCEL_SERIAL.fullmatch(text):
        return replace(stamp, date=_written(_from_excel(text)))
    return replace(stamp, date=read_date(text))


def _hour_of_day(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > (23 if clock["half"] == "p" else 12):
            raise ValueError(NO_TIME)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    seconds = float((clock["second"] or "0").replace(",", "."))
    return (3600 * hour + 60 * int(clock["minute"] or 0) + seconds) / 3600


def _counted_by_a_computer(text: str) -> Timestamp | None:
    if epoch := _EPOCH.fullmatch(text):
        seconds = float(f"{epoch[1]}.{epoch[2] or epoch[3] or 0}")
        moment = datetime.fromtimestamp(seconds, UTC)
        zone, note = "utc", "Times of ten digits or more are Unix times, counted from 1970 in UTC."
    elif _EXCEL_SERIAL.fullmatch(text):
        moment = _from_excel(text)
        zone, note = "", "Times of five digits are Excel's count of days."
    else:
        return None
    since_midnight = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return Timestamp(since_midnight / timedelta(hours=1), _written(moment), zone=zone, note=note)


def _from_excel(text: str) -> datetime:
    """To the nearest second, since a file keeps only a few decimals of a day."""
    return _EXCEL_DAY_0 + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))


def _written(day: date) -> WrittenDate:
    return WrittenDate(day.year, day.month, day.day)
