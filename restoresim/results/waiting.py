"""The loads that wait for supply, as tables for a reader: by feeder, and by when they are due."""

from collections.abc import Callable, Sequence

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from feeders.support.notes import listed
from restoresim.results.by_feeder import has_several_feeders
from restoresim.results.estimates import estimates_by_feeder
from restoresim.results.terminal import table

ALL = 10**6
"""As the number of items to name in a list: all of them."""
ABOUT_FEEDERS = "A feeder's times are for when all its load is back."
_TIMES_SHOWN = 24

TimeText = Callable[[float], str]
"""Turns hours since the event into the text that a reader sees."""


def by_time(
    estimates: pd.DataFrame, headers: Sequence[str], at: TimeText, most: int = ALL
) -> pd.DataFrame:
    """Return a table of the buses without supply, grouped by their estimated time of restoration.

    `headers` are for the median, the 90th percentile and the buses. A row names `most` buses.
    """
    waiting = estimates[~estimates["served"]]
    rows = [
        (at(median_h), at(p90_h), listed(list(buses), most))
        for (median_h, p90_h), buses in waiting.groupby(["median_h", "p90_h"])["bus"]
    ]
    return pd.DataFrame(rows, columns=list(headers))


def by_feeder(estimates: pd.DataFrame, headers: Sequence[str], at: TimeText) -> pd.DataFrame:
    """Return a table of the feeders with load off, the soonest back first.

    The first two `headers` are for the median and the 90th percentile. The table is empty if the
    network has only one feeder.
    """
    feeders = estimates_by_feeder(estimates)
    waiting = feeders[(feeders["load_buses_off"] > 0) & has_several_feeders(feeders)]
    rows = [
        (
            at(row.median_h),
            at(row.p90_h),
            row.substation,
            row.feeder,
            f"{row.customers_off:,} of {row.customers:,}",
        )
        for row in waiting.sort_values(["median_h", "p90_h"]).itertuples()
    ]
    return pd.DataFrame(rows, columns=[*headers[:2], "Substation", "Feeder", "Customers off"])


def by_share(territory: pd.DataFrame, headers: Sequence[str], at: TimeText) -> pd.DataFrame:
    """Return a table of when so many of the customers who are off will be back."""
    rows = [
        (at(row.median_h), at(row.p90_h), f"{row.share:.0%} ({row.customers:,})")
        for row in territory.itertuples()
    ]
    return pd.DataFrame(rows, columns=[*headers[:2], "Of the customers off"])


def by_ticket(tickets: pd.DataFrame, headers: Sequence[str], at: TimeText) -> pd.DataFrame:
    """Return a table of the jobs that keep customers off, the soonest back first."""
    rows = [
        (at(row.median_h), at(row.p90_h), f"{row.site} ({row.customers_off:,})")
        for row in tickets.dropna().sort_values(["median_h", "p90_h"]).itertuples()
    ]
    return pd.DataFrame(rows, columns=[*headers[:2], "Ticket (customers off)"])


def territory_text(territory: pd.DataFrame, headers: Sequence[str], at: TimeText) -> Group:
    """Return the table `by_share` for a terminal, with an empty line after it."""
    shares = by_share(territory, headers, at)
    return Group(table(list(shares), shares.to_numpy(), headers[:2]), Text(""))


def waiting_text(estimates: pd.DataFrame, headers: Sequence[str], at: TimeText, most: int) -> Group:
    """Return the tables `by_time` and `by_feeder` for a terminal.

    A long table of buses is left out if there is one of feeders to stand in for it.
    """
    times = by_time(estimates, headers, at, most)
    feeders = by_feeder(estimates, headers, at)
    shown: list[RenderableType] = []
    if feeders.empty or len(times) <= _TIMES_SHOWN:
        shown.append(table(list(times), times.to_numpy(), headers[:2]))
    if len(feeders):
        numbers = (*headers[:2], "Customers off")
        shown.append(Text(f"\n{ABOUT_FEEDERS}" if shown else ABOUT_FEEDERS))
        shown.append(table(list(feeders), feeders.to_numpy(), numbers))
    return Group(*shown)
