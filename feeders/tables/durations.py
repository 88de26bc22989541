"""Lengths of time as people write them: 2:30, 2h, 1h30, 90 min, 1 day 2:30:00 and PT2H30M."""

import re
from collections.abc import Set

from feeders.tables.numerals import parse_number
from feeders.tables.units import TIME, convert

_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:h|hrs?|hours?)?$")
_PART = re.compile(r"(\d[\d.,]*|[.,]\d+)\s*([a-z]+)\.?(?:\s*,(?!\d))?\s*(?:and\s+)?")
_BARE_MINUTES = re.compile(r"(?<![\d.,])(\d+\s*(?:h|hrs?|hours?)\s*[0-5]\d)$")
_ISO = re.compile(r"p(\d+d)?t(.+)")
_NO_DURATION = "is not a number, or a length of time such as 2:30, 2h or 90 min"


def parse_hours(text: str, marks: Set[str] = frozenset()) -> float:
    """Return the hours in a text that shows its own units, such as `2:30` or `1h30`.

    `marks` are the decimal marks that the rest of the table uses. Any other text, a bare number
    included, raises a ValueError whose message is a phrase to put after that text.
    """
    text = text.casefold().strip()
    if iso := _ISO.fullmatch(text):
        text = iso.expand(r"\1\2")
    text = _BARE_MINUTES.sub(r"\1min", text)
    hours = 0.0
    position = 0
    last_size = None
    # Each part is a number with a unit, and the units must get smaller.
    while part := _PART.match(text, position):
        number, unit = part.groups()
        size = TIME.get(unit)
        if size is None or (last_size is not None and size >= last_size):
            raise ValueError(_NO_DURATION)
        hours += convert(parse_number(number, marks), size)
        position = part.end()
        last_size = size
    # A clock's 2:30 may stand alone, or follow a number of days.
    clock = _CLOCK.match(text, position)
    if clock and last_size in (None, TIME["days"]):
        return hours + _clock_hours(clock)
    if last_size is None or position < len(text):
        raise ValueError(_NO_DURATION)
    return hours


def _clock_hours(clock: re.Match[str]) -> float:
    hours, minutes, seconds = map(float, clock.groups("0"))
    return (hours * 3600 + minutes * 60 + seconds) / 3600


def clock_text(seconds: float) -> str:
    """Return a number of seconds as `h:mm:ss`, whose hours may go past 24."""
    minutes, milliseconds = divmod(round(abs(seconds) * 1000), 60_000)
    text = f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
    return f"-{text}" if seconds < 0 else text
