"""Real dates and times beside the hours of a table, for a scenario with `[clock] start`."""

from collections.abc import Iterable

import pandas as pd

from feeders.model.scenario import Clock

# Each column of hours since the event, and the column for its real time. Durations have none.
_REAL_TIME_COLUMNS = {
    "time_h": "real_time",
    "hour": "real_time",
    "depart_h": "depart_time",
    "arrive_h": "arrive_time",
    "start_h": "start_time",
    "finish_h": "finish_time",
    "known_h": "known_time",
    "restoration_hours": "restoration_time",
    "median_h": "median_time",
    "p90_h": "p90_time",
    "last_median_h": "last_median_time",
    "last_p90_h": "last_p90_time",
}


def real_time_columns(columns: Iterable[str]) -> list[str]:
    """Return the names of the columns that `with_real_times` adds to a table with `columns`."""
    return [_REAL_TIME_COLUMNS[column] for column in columns if column in _REAL_TIME_COLUMNS]


def with_real_times(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Return the table with an ISO date and time added for each column of hours since the event.

    A time that never comes is left empty. If the clock has no `start`, nothing is added.
    """
    if clock.start is None:
        return table
    added = {}
    for column in table.columns.intersection(list(_REAL_TIME_COLUMNS)):
        texts = {hours: _iso_time(clock, hours) for hours in table[column].dropna().unique()}
        added[_REAL_TIME_COLUMNS[column]] = [texts.get(hours, "") for hours in table[column]]
    shown = table.assign(**added)
    if {"restored", "restoration_time"} <= set(shown):
        # The hours of a feeder that was left off are only those at which the run ended.
        shown.loc[shown["restored"].eq(False), "restoration_time"] = ""
    return shown


def _iso_time(clock: Clock, hours: float) -> str:
    """Return the ISO date and time of `hours` since the event, to the nearest second."""
    half_second_h = 0.5 / 3600
    moment = clock.real_time(hours + half_second_h)
    return moment.isoformat(timespec="seconds") if moment else ""
