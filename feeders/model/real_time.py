"""Reading and writing the date, time and time zone at which a restoration starts."""

import re
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from feeders.support.names import suggestion

START_EXAMPLE = "2027-03-13 21:00 America/Chicago"
_START = re.compile(
    r"(?P<moment>\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(?:Z|[-+][\d:]+)?)"
    r" ?\[?(?P<zone>[A-Za-z][\w/+-]*)?\]?"
)


def read_start(text: str) -> datetime:
    """Return the moment in a text such as `2027-03-13 21:00 America/Chicago`.

    The date and time are in ISO order. An offset from UTC, a zone's name or both may follow. Any
    other text raises a ValueError, whose message is a phrase to put after that text.
    """
    tidied = " ".join(text.split())
    tidied = re.sub(r" (?=[-+]\d)", "", tidied)  # A space before the offset.
    tidied = re.sub(r"(?<=[T ])(?=\d:\d\d)", "0", tidied)  # An hour of one digit.
    written = _START.fullmatch(tidied)
    if written is None:
        raise ValueError(f'must be a date and a time, such as "{START_EXAMPLE}"')
    try:
        moment = datetime.fromisoformat(written["moment"])
    except ValueError as cause:
        raise ValueError(f"is no real date and time ({cause})") from None
    if written["zone"] is None:
        return moment
    zone = named_zone(written["zone"])
    if moment.tzinfo is not None:
        return checked_start(moment).astimezone(zone)
    moment = checked_start(moment.replace(tzinfo=zone))
    if is_repeated(moment):
        raise ValueError(
            f'happens twice, as summer time ends. Add its offset, as in "{start_text(moment)}"'
        )
    return moment


def checked_start(start: datetime) -> datetime:
    """Return `start` as a plain datetime whose time zone can be saved.

    Raises a ValueError for an implausible year, or a time that the clocks skip.
    """
    if not 1900 <= start.year <= 2999:
        raise ValueError("must be in a year from 1900 to 2999")
    # isoformat keeps the offset, and drops the classes of pandas, pytz and pydantic.
    plain = datetime.fromisoformat(start.isoformat())
    name = getattr(start.tzinfo, "key", None) or getattr(start.tzinfo, "zone", None)
    if name is None:
        return plain
    in_zone = plain.astimezone(ZoneInfo(name))
    if in_zone.time() != plain.time():
        raise ValueError("never happens, since the clocks skip it as summer time starts")
    return in_zone


def start_text(start: datetime) -> str:
    """Return the text from which `read_start` gives back this moment and its time zone."""
    precision = "auto" if start.second or start.microsecond else "minutes"
    if not isinstance(start.tzinfo, ZoneInfo):
        return start.isoformat(" ", precision)
    shown = start if is_repeated(start) else start.replace(tzinfo=None)
    return f"{shown.isoformat(' ', precision)} {start.tzinfo.key}"


def named_zone(name: str) -> ZoneInfo:
    """Return the IANA time zone of this name, in any letter case, or raise a ValueError."""
    zones = _zone_names()
    # The database's EST is never on summer time, which few who write it would expect.
    if name.casefold() in zones and ("/" in name or name.upper() in ("UTC", "GMT")):
        return ZoneInfo(zones[name.casefold()])
    places = [zone for zone in zones.values() if "/" in zone]
    hint = suggestion(name, places) if "/" in name else ""
    raise ValueError(
        f"has the unknown zone {name!r}.{hint} "
        "Write a name such as America/Chicago, or an offset such as -06:00"
    )


@cache
def _zone_names() -> dict[str, str]:
    return {zone.casefold(): zone for zone in available_timezones()}


def is_repeated(moment: datetime) -> bool:
    """Return whether the wall clock shows this time twice, as it does when summer time ends."""
    return in_utc(moment.replace(fold=0)) < in_utc(moment.replace(fold=1))


def in_utc(moment: datetime) -> datetime:
    """Return a moment in UTC, where a difference of two times is the time that really passed.

    Python subtracts two times of one zone by the wall clock. A time with no zone is taken to be in
    UTC already, so that results do not depend on the computer's own zone.
    """
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
