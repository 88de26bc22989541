"""Reading a date as a log has it, and deciding whether its day or its month comes first.

dateutil's parser is not used, since it guesses where a log must be refused: it swaps a day and a
month that do not fit the order asked for, and does not tell which parts it had to fill in.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year"}
"""The values of `--date-order`, each with its words for a message."""

_NO_DATE = "cannot be read. Write it as 10:30, day 2 07:15 or 2027-01-31 07:15"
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

    def resolved(self, order: str | None, near: date) -> date:
        """Return the date on the calendar, filling in what is left out to put it close to `near`.

        `order` is one of `ORDERS`. A ValueError gives the cause if there is no such date.
        """
        if self.weekday is not None:
            return near + timedelta(days=(self.weekday - near.weekday()) % 7)
        is_day_first = self.separator and order == "dmy"
        month_and_day = (self.day, self.month) if is_day_first else (self.month, self.day)
        years = [self.year] if self.year else [near.year - 1, near.year, near.year + 1]
        candidates = []
        for year in years:
            with suppress(ValueError):
                candidates.append(date(year, *month_and_day))
        if not candidates:
            read_as = f", read as {ORDERS[order or 'mdy']}" if self.separator else ""
            raise ValueError(f"is on no date of the calendar{read_as}")
        return min(candidates, key=lambda candidate: abs(candidate - near))


def read_date(text: str) -> WrittenDate:
    """Read lower-case text such as `2027-01-31`, `31/01/2027`, `1/31` or `sun 31 jan 2027`.

    A ValueError gives the cause if the text is no date.
    """
    first_word = re.match(r"([a-z]+)[., ]*", text)
    if first_word and (weekday := _index_of_name(first_word[1], _WEEKDAYS)) is not None:
        text = text[first_word.end() :]
        if not text:
            return WrittenDate(None, weekday=weekday)
    if figures := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, figures.groups())
        return WrittenDate(_full_year(year), int(month), int(day))
    if figures := _YEAR_LAST.fullmatch(text):
        return WrittenDate(_full_year(figures[4]), int(figures[1]), int(figures[3]), figures[2])
    return _read_with_month_name(text)


def _read_with_month_name(text: str) -> WrittenDate:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text)
    words = re.findall(r"[^\W\d]+", text)
    month = _index_of_name(words[0], _MONTHS) if len(words) == 1 else None
    figures = re.findall(r"\d+", text)
    if figures and len(figures[0]) == 4:  # The year comes before the day.
        figures.reverse()
    if month is None or len(figures) not in (1, 2) or len(figures[0]) > 2:
        raise ValueError(_NO_DATE)
    year = _full_year(figures[1]) if len(figures) == 2 else None
    return WrittenDate(year, month + 1, int(figures[0]))


def _index_of_name(word: str, names: tuple[str, ...]) -> int | None:
    """Return the index of the name that a word spells, in full or by three letters or more."""
    matches = [index for index, name in enumerate(names) if name.startswith(word)]
    return matches[0] if matches and len(word) >= 3 else None


def _full_year(figures: str | None) -> int | None:
    if figures is None:
        return None
    year = int(figures) + (2000 if len(figures) == 2 else 0)
    if not 1900 <= year <= 2999:
        raise ValueError(_NO_DATE)
    return year


def infer_order(dates: Collection[WrittenDate], event_date: date | None) -> str | None:
    """Return the one of `ORDERS` that the dates allow, or that puts them nearer the event's date.

    Return None if both orders fit equally well.
    """
    need_day_first = sum(written.month > 12 for written in dates)
    need_month_first = sum(written.day > 12 for written in dates)
    if need_day_first or need_month_first:
        return "dmy" if need_day_first >= need_month_first else "mdy"
    # No country writes the month first with dots.
    if all(written.separator == "." for written in dates):
        return "dmy"
    if event_date is None:
        return None

    def days_away(order: str) -> int:
        return sum(abs(written.resolved(order, event_date) - event_date).days for written in dates)

    with suppress(ValueError):
        if days_away("dmy") != days_away("mdy"):
            return min(ORDERS, key=days_away)
    return None
