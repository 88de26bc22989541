"""Cells that hold a moment: the time since the start, or a time of day."""

import re

from feeders.support.names import fold
from feeders.tables.table import Row

_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])(?:[:.]([0-5]\d)(?::00)?)?\s*([ap])\.?\s?m\.?")
_MILITARY = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")


def elapsed_hours(row: Row, column: str) -> float:
    """0 if the cell is empty."""
    if ":" in row.text(column, ""):
        row.table.warn(f"{column} was read as the time since the start, not as a time of day.")
    return row.number(column, 0.0)


def hour_of_day(row: Row, column: str) -> float:
    """From 6, 06:00, 0600 or 6 am."""
    text = fold(row.text(column))
    if clock := _TWELVE_HOUR.fullmatch(text):
        noon = 12 if clock[3] == "p" else 0
        return int(clock[1]) % 12 + noon + int(clock[2] or 0) / 60
    if clock := _MILITARY.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60
    return row.number(column)
