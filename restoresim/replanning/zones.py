"""The time zones that a log may name, and the hours that pass between two times on a clock."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache

from feeders.model.real_time import in_utc, named_zone

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?")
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


def read_zone(text: str, start: datetime | None) -> tzinfo:
    """An offset, a name or an abbreviation. A ValueError gives the cause.

    An abbreviation that the zone of `start` uses has that zone's meaning: in Shanghai, CST is
    China's time and not Chicago's.
    """
    if start is not None and start.tzinfo is not None:
        for months in range(0, 12, 3):
            local = start + timedelta(days=30 * months)
            if text.isalpha() and text.upper() == local.tzname():
                return timezone(local.utcoffset() or timedelta(), text.upper())
    return _zone_anywhere(text)


@cache
def _zone_anywhere(text: str) -> tzinfo:
    if text in _ABBREVIATIONS:
        name = "UTC" if text == "z" else text.upper()
        return timezone(timedelta(hours=_ABBREVIATIONS[text]), name)
    offset = _OFFSET.fullmatch(text)
    if offset and int(offset[2]) <= 14:
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return named_zone(_WITH_SUMMER_TIME.get(text, text))


def hours_since(start: datetime, moment: datetime) -> list[float]:
    """The hours from `start` to each time that the clock shows `moment`.

    There are two in the hour that repeats as summer time ends. A ValueError is raised for a time
    that the clocks skip as it starts.
    """
    first, second = (in_utc(moment.replace(fold=fold)) for fold in (0, 1))
    if second < first:
        raise ValueError("never happened, since the clocks skipped it as summer time started")
    return sorted({(each - in_utc(start)) / timedelta(hours=1) for each in (first, second)})
