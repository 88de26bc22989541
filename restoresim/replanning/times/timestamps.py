"""Taking one written time apart into its day, its time of day and its zone.

What the parts mean may depend on the log's other rows, and is settled later.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from feeders.model.real_time import named_zone
from feeders.support.errors import InputError
from restoresim.replanning.times.dates import WrittenDate, read_date

NO_TIME = (
    "is no time. Write hours since the event (2.5), "
    "or a time of day (10:30, day 2 07:15, 2027-01-31 07:15)"
)
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,3})"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))(?![\d:])"
    r"(?: ?(?P<half>[ap])(?:\.? ?m)?\b\.?)?(?: ?(?:h|hrs?|uhr)\b)?"
    # What follows may be a zone, or else the start of a date.
    r"(?P<zone> ?(?P<offset>(?:utc|gmt)? ?[-+]\d\d?(?::?[0-5]\d)?)?"
    r" ?[(\[]?(?P<zone_name>[a-z]+/[\w/+-]+|[a-z]{1,5}\b)?[)\]]?)"
)
# 0830, 830, 08.30 and 8h30, at the end of a cell or before its zone.
_WITHOUT_COLON = re.compile(
    r"(?:^|(?<= )|(?<=\dt))(?P<hour>[01]?\d|2[0-4])(?:[.,h]?(?P<minute>[0-5]\d))"
    r"(?P<seconds>\.[0-5]\d)?(?= ?[a-z. ]*$| ?[-+]\d\d:?\d\d$)"
)
# The rarer ways to write a time, each with its usual form.
_REWRITINGS = {
    # 20270131t0715z, with or without seconds
    r"^(20\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(z|[-+]\d{4})?$": r"\1-\2-\3 \4:\5\6",
    r"^(20\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)(z|[-+]\d{4})?$": r"\1-\2-\3 \4:\5:\6\7",
    # SAS and web servers put a colon between the year and the hour.
    r"(?<=\d{4}):(?=\d\d:\d\d)": " ",
    r"(?:12 ?)?\bnoon\b": "12:00",
    r"(?:12 ?)?\bmidnight\b": "24:00",
}
# Seconds since 1970 have ten digits. Milliseconds and finer units add three at a time.
_UNIX_TIME = re.compile(r"([12]\d{9})(?:[.,](\d+)|((?:\d{3}){1,3}))?")
# Excel counts days, and these are the years from 1982 to 2091.
_EXCEL_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
# Hours ahead of UTC. No library has these, since some mean other zones in other countries.
_ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5,
    "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9,
    "akdt": -8, "hst": -10, "jst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
_WITH_SUMMER_TIME = {
    "et": "America/New_York",
    "ct": "America/Chicago",
    "mt": "America/Denver",
    "pt": "America/Los_Angeles",
}


@dataclass(eq=False)
class Timestamp:
    """One written time, and what has been made of it so far.

    The stages of reading fill its fields in turn, and end with `hours`.
    """

    text: str
    """The time as it was written, in lower case."""
    label: str
    """How a refusal of it starts, as in `log.csv, row 3: the time '9.4'`."""
    is_on_clock: bool = False
    """Whether it is a time of day, and not a count of hours since the event."""
    hour_of_day: float = 0.0
    """Hours since midnight."""
    date: WrittenDate | None = None
    """Its date, if that is given."""
    day: int | None = None
    """The number of its day, if that is given. The event is on day 1."""
    zone: str = ""
    """An offset, an abbreviation or a name, as written."""
    note: str = ""
    """How it was read, if it has a form that is not plain to see."""
    hours: float = 0.0
    """Hours since the event."""

    @property
    def is_undated(self) -> bool:
        """Whether only the other rows can tell its day. 26:30 is 02:30 on the second day."""
        return self.is_on_clock and not self.date and self.day is None and self.hour_of_day <= 24

    def error(self, cause: str) -> InputError:
        """Return the error that refuses this time, for a cause such as "is no time"."""
        return InputError(f"{self.label} {cause}.")

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Refuse this time if the block raises a ValueError, whose message is the cause."""
        try:
            yield
        except ValueError as cause:
            raise self.error(str(cause)) from None

    def read_clock(self, text: str) -> None:
        """Take the time of day from lower-case text, with any date and zone beside it.

        Text that is not clearly on the clock, such as 2.5 or 805, changes nothing.
        """
        text = " ".join(text.split())
        if unix := _UNIX_TIME.fullmatch(text):
            seconds = float(f"{unix[1]}.{unix[2] or unix[3] or 0}")
            text = datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S.%f utc")
            self.note = "Times of ten digits or more are Unix times, counted from 1970 in UTC."
        elif _EXCEL_SERIAL.fullmatch(text):
            text = str(_from_excel(text))
            self.note = "Times of five digits are Excel's count of days."
        text = _in_usual_form(text)
        clock = _TIME_OF_DAY.search(text)
        is_duration = re.search(r"\d ?days?\b|^-", text)
        if clock is None or is_duration:
            return

        self.is_on_clock = True
        self.hour_of_day = self._hour_of(clock)
        before = text[: clock.start()]
        after = text[clock.end() :]
        if not clock["offset"] and not re.search(r"\d", before) and re.search(r"\d", after):
            # In "21:00 31/01/2027" and "21:00 Jan 31", all that follows the time is the date.
            after = clock["zone"] + after
        else:
            self.zone = (clock["offset"] or clock["zone_name"] or "").strip()
        if day := re.sub(r"(?<=\d)t$|\bat\b|\bon\b|@", "", before + after).strip(" ,:-"):
            self.read_day(day)

    def read_day(self, text: str) -> None:
        """Take the day from text that gives its number, its weekday or its date."""
        # A spreadsheet adds midnight to a date.
        text = re.sub(r"[ t]0?0:00(:00(\.0+)?)?z?$| 12:00(:00)? am$", "", text.casefold())
        if _EXCEL_SERIAL.fullmatch(text):
            text = str(_from_excel(text).date())
        if number := re.fullmatch(r"(?:day ?)?(\d{1,3})(?:\.0)?", text):
            self.day = int(number[1])
        else:
            with self.refusing():
                self.date = read_date(text)

    def _hour_of(self, clock: re.Match[str]) -> float:
        hour = int(clock["hour"])
        if clock["half"]:
            if hour > (23 if clock["half"] == "p" else 12):
                raise self.error(NO_TIME)
            hour = hour % 12 + (12 if clock["half"] == "p" else 0)
        seconds = float((clock["second"] or "0").replace(",", "."))
        return (3600 * hour + 60 * int(clock["minute"] or 0) + seconds) / 3600


def _in_usual_form(text: str) -> str:
    """Rewrite the rarer ways to give a time of day, so that it has a colon or an am or pm."""
    for rare, usual in _REWRITINGS.items():
        text = re.sub(rare, usual, text)
    # A day before the figures, or am, pm or a zone after them, shows that they are on the clock.
    is_marked = re.search(r"[\dt] ?(?:[ap]\.? ?m\.?|z|utc|[a-z]{1,3}t)$|\S \d+[.,h]?\d\d", text)
    return with_colon(text) if is_marked and ":" not in text else text


def with_colon(text: str) -> str:
    """Return the text with 0830, 830, 08.30 or 8h30 written as a time with a colon."""
    return _WITHOUT_COLON.sub(
        lambda clock: clock.expand(r"\g<hour>:\g<minute>\g<seconds>").replace(".", ":"), text
    )


def excel_seconds(days: str) -> int:
    """Return the seconds in a count of days, rounded since a file keeps only a few decimals."""
    return round(float(days.replace(",", ".")) * 86_400)


def _from_excel(serial: str) -> datetime:
    return datetime(1899, 12, 30) + timedelta(seconds=excel_seconds(serial))


def read_zone(text: str, start: datetime | None) -> tzinfo:
    """Return the zone that an offset, a name or an abbreviation gives, or raise a ValueError.

    An abbreviation that the zone of the event's `start` uses has that zone's meaning: in Shanghai,
    CST is China's time and not Chicago's.
    """
    if start is not None and text.isalpha():
        for season in (start + timedelta(days=days) for days in (0, 90, 180, 270)):
            if text.upper() == season.tzname():
                return timezone(season.utcoffset() or timedelta(), text.upper())
    if text in _ABBREVIATIONS:
        name = "UTC" if text == "z" else text.upper()
        return timezone(timedelta(hours=_ABBREVIATIONS[text]), name)
    offset = re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?", text)
    if offset and int(offset[2]) <= 14:
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return named_zone(_WITH_SUMMER_TIME.get(text, text))
