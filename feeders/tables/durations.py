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
    """The hours in a text that shows its own units, which a bare number does not.

    `marks` are the decimal marks in use around it. A ValueError gives the cause.
    """
    text = text.casefold().strip()
    if iso := _ISO.fullmatch(text):
        text = iso.expand(r"\1\2")
    text = _BARE_MINUTES.sub(r"\1min", text)
    hours, at, last_size = 0.0, 0, None
    while part := _PART.match(text, at):
        size = TIME.get(part[2])
        if size is None or (last_size is not None and size >= last_size):
            raise ValueError(_NO_DURATION)
        hours += convert(parse_number(part[1], marks), size)
        at, last_size = part.end(), size
    clock = _CLOCK.match(text, at)
    if clock and last_size in (None, TIME["days"]):
        return hours + _clock_hours(clock)
    if last_size is None or at < len(text):
        raise ValueError(_NO_DURATION)
    return hours


def _clock_hours(clock: re.Match[str]) -> float:
    hours, minutes, seconds = map(float, clock.groups("0"))
    return (hours * 3600 + minutes * 60 + seconds) / 3600


def clock_text(seconds: float) -> str:
    """As `parse_hours` reads it, with hours that go on past 24."""
    minutes, milliseconds = divmod(round(abs(seconds) * 1000), 60_000)
    text = f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
    return f"-{text}" if seconds < 0 else text
