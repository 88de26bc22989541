"""Cells that hold a moment: the time since the start, or a time of day."""

import re

from feeders.support.names import fold
from feeders.tables.table import Row

_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])(?:[:.]([0-5]\d)(?::00)?)?\s*([ap])\.?\s?m\.?")
_MILITARY = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")


def elapsed_hours(row: Row, column: str) -> float:
    """Return the hours since the start in a cell, or 0 if it is empty.

    A cell such as `2:30` gets a warning, since its writer may have meant a time of day.
    """
    if ":" in row.text(column, ""):
        row.table.warn(f"{column} was read as the time since the start, not as a time of day.")
    return row.number(column, 0.0)


def hour_of_day(row: Row, column: str) -> float:
    """Return the hours after midnight in a cell such as `6`, `06:00`, `0600` or `6 am`."""
    text = fold(row.text(column))
    if clock := _TWELVE_HOUR.fullmatch(text):
        hour, minute, half_of_day = clock.groups("0")
        afternoon = 12 if half_of_day == "p" else 0
        return int(hour) % 12 + afternoon + int(minute) / 60
    if clock := _MILITARY.fullmatch(text):
        hour, minute = clock.groups()
        return int(hour) + int(minute) / 60
    return row.number(column)
