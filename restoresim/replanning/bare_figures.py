"""Whether the bare figures in a log's time column are hours since the event or times of day."""

import re
from collections.abc import Mapping

from restoresim.replanning.days import RowTimeError

# 805, 0805, 8.05, 8h05 and 0805 hrs can all be times of day.
_CLOCK_SHAPED = re.compile(r"(?:[01]?\d|2[0-3])[.,h]?[0-5]\d(?: ?h(?:rs?|ours)?)?|24[.,h]?00")
# A count of hours has no leading zero, and no log starts after 400 of them.
_CLOCK_ONLY = re.compile(r"0\d|\d{4}|[4-9]\d\d")
_LOOSE_CLOCK = re.compile(r"(\d\d?)(?:[.,h][0-5]\d?)?")
_QUARTER_HOURS = re.compile(r"\d+[.,](?:00|25|50)")
_FRACTION_OF_A_DAY = re.compile(r"0(?:[.,]\d+)?")


def could_be_on_the_clock(text: str) -> bool:
    """Whether figures with no colon have the shape of a time of day."""
    # "8.25 h" states its unit, where "0825 h" is how the military write a time.
    return bool(_CLOCK_SHAPED.fullmatch(text)) and not re.match(r"(?:\d{3}|\d+[.,]\d+) ?h", text)


def must_be_on_the_clock(text: str) -> bool:
    """Whether nobody would write a count of hours like this: 0805, 08.05 or 1015."""
    return could_be_on_the_clock(text) and bool(re.match(r"0\d|\d{4}", text))


def are_fractions_of_a_day(texts: list[str]) -> bool:
    """Whether times beside a date are as Excel keeps them, where 0.875 is 21:00."""
    is_fine = any(len(text) > len("0.25") for text in texts)
    return is_fine and all(map(_FRACTION_OF_A_DAY.fullmatch, texts))


def are_on_the_clock(
    figures: Mapping[int, str], start_hour: float, beside_clock_times: bool, headed_hours: bool
) -> bool:
    """The one reading of all the figures, which are given by the index of their row.

    `beside_clock_times` is whether other cells are plainly on the clock or give a day, and
    `headed_hours` whether the heading says hours. A RowTimeError names a row that is in doubt.
    """
    counts = [index for index, text in figures.items() if not could_be_on_the_clock(text)]
    clocks = [text for text in figures.values() if must_be_on_the_clock(text)]
    if clocks and counts:
        cause = f"is no time of day, as {clocks[0]!r} is. Write the whole column in one way"
        raise RowTimeError(counts[0], cause)
    if not counts and any(map(_CLOCK_ONLY.match, figures.values())):
        return True
    if headed_hours:
        return False
    if beside_clock_times and not counts:
        return True
    if not beside_clock_times and (counts or all(map(_QUARTER_HOURS.fullmatch, figures.values()))):
        return False
    for index, text in figures.items():
        clock = _LOOSE_CLOCK.fullmatch(text)
        is_on_first_day = clock is not None and int(start_hour) <= int(clock[1]) < 24
        if is_on_first_day or (text.isdecimal() and could_be_on_the_clock(text)):
            raise RowTimeError(
                index,
                "could be a time of day or hours since the event. "
                "Write a time of day with a colon, or head a column of hours time_h",
            )
    return False
