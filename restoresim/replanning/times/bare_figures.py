"""Deciding whether bare figures, such as 805 or 8.05, are hours since the event or times of day."""

import re

from restoresim.replanning.times.timestamps import Timestamp

# 805, 0805, 8.05, 8h05 and 0805 hrs can all be times of day.
_CLOCK_SHAPED = re.compile(r"(?:[01]?\d|2[0-3])[.,h]?[0-5]\d(?: ?h(?:rs?|ours)?)?|24[.,h]?00")
# A count of hours has no leading zero, and no log starts after 400 of them.
_CLOCK_ONLY = re.compile(r"0\d|\d{4}|[4-9]\d\d")
_QUARTER_HOURS = re.compile(r"\d+[.,](?:00|25|50)")


def could_be_on_the_clock(text: str) -> bool:
    """Return whether figures with no colon have the shape of a time of day."""
    # "8.25 h" states its unit, where "0825 h" is how the military write a time.
    return bool(_CLOCK_SHAPED.fullmatch(text)) and not re.match(r"(?:\d{3}|\d+[.,]\d+) ?h", text)


def must_be_on_the_clock(text: str) -> bool:
    """Return whether nobody would write a count of hours like this: 0805, 08.05 or 1015."""
    return could_be_on_the_clock(text) and bool(re.match(r"0\d|\d{4}", text))


def are_fractions_of_a_day(figures: list[Timestamp]) -> bool:
    """Return whether times beside a date are as Excel keeps them, where 0.875 is 21:00."""
    has_many_decimals = any(len(stamp.text) > len("0.25") for stamp in figures)
    return has_many_decimals and all(re.fullmatch(r"0([.,]\d+)?", stamp.text) for stamp in figures)


def are_on_the_clock(
    figures: list[Timestamp], start_hour: float, beside_clock_times: bool, headed_hours: bool
) -> bool:
    """Return whether all the bare figures of a column are times of day, or refuse one in doubt.

    `start_hour` is the event's time of day. `beside_clock_times` is whether other cells are
    plainly on the clock or give a day, and `headed_hours` whether the heading says hours.
    """
    counts = [stamp for stamp in figures if not could_be_on_the_clock(stamp.text)]
    clocks = [stamp.text for stamp in figures if must_be_on_the_clock(stamp.text)]
    if clocks and counts:
        raise counts[0].error(
            f"is no time of day, as {clocks[0]!r} is. Write the whole column in one way"
        )
    if not counts and any(_CLOCK_ONLY.match(stamp.text) for stamp in figures):
        return True
    if headed_hours:
        return False
    if beside_clock_times and not counts:
        return True
    look_like_hours = counts or all(_QUARTER_HOURS.fullmatch(stamp.text) for stamp in figures)
    if look_like_hours and not beside_clock_times:
        return False
    for stamp in figures:
        clock = re.fullmatch(r"(\d\d?)(?:[.,h][0-5]\d?)?", stamp.text)
        is_on_first_day = clock is not None and int(start_hour) <= int(clock[1]) < 24
        if is_on_first_day or (stamp.text.isdecimal() and could_be_on_the_clock(stamp.text)):
            raise stamp.error(
                "could be a time of day or hours since the event. "
                "Write a time of day with a colon, or head a column of hours time_h"
            )
    return False
