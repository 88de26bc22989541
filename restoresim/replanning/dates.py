"""Dates as a log has them, and whether their day or their month comes first."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year"}
NO_DATE = "cannot be read. Write it as 10:30, day 2 07:15 or 2027-01-31 07:15"
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]?(\d\d?)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d)?)?")


class WrittenDate(NamedTuple):
    """A date whose year may be left out. A weekday alone has neither month nor day."""

    year: int | None
    month: int = 0
    day: int = 0
    separator: str = ""
    """Set for figures such as 01/02, which are held month first until the order is settled."""
    weekday: int | None = None

    def resolved(self, order: str, near: date) -> date:
        """The date on the calendar. What is left out is filled in to put it close to `near`."""
        if self.weekday is not None:
            return near + timedelta(days=(self.weekday - near.weekday()) % 7)
        month, day = self.month, self.day
        if self.separator and order == "dmy":
            month, day = day, month
        found = []
        for year in (self.year,) if self.year else range(near.year - 1, near.year + 2):
            with suppress(ValueError):
                found.append(date(year, month, day))
        if not found:
            read_as = f", read as {ORDERS[order]}" if self.separator else ""
            raise ValueError(f"is on no date of the calendar{read_as}")
        return min(found, key=lambda candidate: abs(candidate - near))


def read_date(text: str) -> WrittenDate:
    """From 2027-01-31, 31/01/2027, 1/31, Sun 31 Jan 2027 and the like. Else a ValueError."""
    first_word = re.match(r"([a-z]*)[., ]*", text)
    assert first_word is not None
    weekday = _place_among(first_word[1], _WEEKDAYS)
    if weekday is not None:
        text = text[first_word.end() :]
        if not text:
            return WrittenDate(None, weekday=weekday)
    if figures := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(figure) for figure in figures.groups() if figure)
        return WrittenDate(_full_year(str(year)), month, day)
    if figures := _YEAR_LAST.fullmatch(text):
        return WrittenDate(_full_year(figures[4]), int(figures[1]), int(figures[3]), figures[2])
    return _with_month_name(text)


def _with_month_name(text: str) -> WrittenDate:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text)
    words = re.findall(r"[^\W\d]+", text)
    figures = re.findall(r"\d+", text)
    month = _place_among(words[0], _MONTHS) if len(words) == 1 else None
    if month is None or len(figures) not in (1, 2):
        raise ValueError(NO_DATE)
    if len(figures[0]) == 4:
        figures.reverse()
    year = _full_year(figures[1]) if len(figures) == 2 else None
    if len(figures[0]) > 2:
        raise ValueError(NO_DATE)
    return WrittenDate(year, month + 1, int(figures[0]))


def _place_among(word: str, names: tuple[str, ...]) -> int | None:
    """The index of the name that the word spells, in full or by three letters or more."""
    matches = [index for index, name in enumerate(names) if name.startswith(word)]
    return matches[0] if matches and len(word) >= 3 else None


def _full_year(figures: str | None) -> int | None:
    if figures is None:
        return None
    year = int(figures) + (2000 if len(figures) == 2 else 0)
    if not 1900 <= year <= 2999:
        raise ValueError(NO_DATE)
    return year


def settled_order(dates: Collection[WrittenDate], event_date: date | None) -> str | None:
    """The one of `ORDERS` that the dates allow, or that is nearer the event's. Otherwise None."""
    day_first = sum(written.month > 12 for written in dates)
    month_first = sum(written.day > 12 for written in dates)
    if day_first or month_first:
        return "dmy" if day_first >= month_first else "mdy"
    # No country writes the month first with dots.
    if all(written.separator == "." for written in dates):
        return "dmy"
    if event_date is None:
        return None

    def days_away(order: str) -> int:
        days = (written.resolved(order, event_date) - event_date for written in dates)
        return sum(abs(gap.days) for gap in days)

    with suppress(ValueError):
        if days_away("dmy") != days_away("mdy"):
            return min(ORDERS, key=days_away)
    return None
