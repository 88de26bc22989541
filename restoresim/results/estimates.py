"""Each load bus's estimated time of restoration (ETR), from what is known at one moment."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from feeders.model.feeds import bus_feeds
from feeders.support.errors import InputError
from optimizer.search.restoration_times import sample_restoration_hours
from optimizer.snapshot import Snapshot
from optimizer.state.events import Event
from restoresim.results.by_feeder import FEED, feed_columns
from restoresim.results.replay import events_until, snapshot_at
from restoresim.results.restoration import Restoration

MOST_SAMPLES = 20_000


def estimate_restoration(
    result: Restoration, time_h: float = 0.0, *, samples: int = 1000, seed: int = 0
) -> pd.DataFrame:
    """Estimate each load bus's time of restoration (ETR), as it looked at one moment of a run.

    The routes then in force are played on draws of the durations not yet revealed, within the
    crews' shifts. Jobs not yet assessed or reported are drawn from the scenario's `storm`, and
    failures still to come are left out.

    Parameters
    ----------
    result
        A result that has routes, such as one from `simulate` or `plan`.
    time_h
        The moment whose knowledge is used, in hours since the event.
    samples
        The number of futures to draw, from 1 to 20,000.
    seed
        The seed of those draws.

    Returns
    -------
    pandas.DataFrame
        A row for each load `bus`, with its `substation`, `feeder` and `customers`. `median_h` and
        `p90_h` are the median and the 90th percentile of its restoration time, in hours since the
        event. A bus that is `served` at that moment has the hour since which it has been. Supply
        returns on whole steps, so the chance of being back by those times is at least 0.5 and 0.9
        and often more: it is in `median_chance` and `p90_chance`.

    Raises
    ------
    InputError
        If the result has no routes, as one from `operate`, or an argument is out of range.
    """
    if result.settings.get("command") == "operate":
        raise InputError("The result is from operate, whose repair times are given, not estimated")
    if not isinstance(time_h, Real) or not 0 <= time_h < math.inf:
        raise InputError(f"time: must be hours since the event, 0 or more, not {time_h!r}")
    return estimates(snapshot_at(result, time_h), events_until(result, time_h), samples, seed)


def estimates(snapshot: Snapshot, events: list[Event], samples: int, seed: int) -> pd.DataFrame:
    """Return the table of `estimate_restoration` for a snapshot with its routes.

    The `events` that led to the snapshot tell since when each served bus has had supply.
    """
    if not isinstance(samples, Integral) or not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples: must be from 1 to {MOST_SAMPLES:,}, not {samples!r}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: must be a whole number, 0 or more, not {seed!r}")
    network = snapshot.scenario.network
    buses = list(network.load_index)
    pickups = [event for event in events if event.event == "serve"]
    picked_up_h = {bus: event.time_h for event in pickups for bus in event.names}
    since_h = [picked_up_h.get(bus, 0.0) for bus in buses]
    served = np.array(snapshot.grid.steps_on, dtype=bool)
    futures_h = sample_restoration_hours(snapshot, int(samples), seed)
    futures_h = np.where(served, since_h, futures_h)
    median_h, p90_h = np.quantile(futures_h, [0.5, 0.9], axis=0, method="inverted_cdf")
    return pd.DataFrame(
        {
            "bus": buses,
            "served": served,
            "median_h": median_h,
            "p90_h": p90_h,
            "median_chance": (futures_h <= median_h).mean(axis=0),
            "p90_chance": (futures_h <= p90_h).mean(axis=0),
            **feed_columns(bus_feeds(network), buses),
            "customers": [load.customers for load in network.loads],
        }
    )


def estimates_by_feeder(estimates: pd.DataFrame) -> pd.DataFrame:
    """Sum up the estimated times of restoration for each feeder with load.

    Parameters
    ----------
    estimates
        The table by bus that `estimate_restoration` returns, or an advice's `estimates`.

    Returns
    -------
    pandas.DataFrame
        A row for each `substation` and `feeder`, with its `load_buses` and `customers`, and how
        many of them are without supply in `load_buses_off` and `customers_off`. `last_median_h`
        and `last_p90_h` are the latest times among its buses without supply, in hours since the
        event, or NaN if it has none.
    """
    off = ~estimates["served"]
    buses = estimates[FEED].assign(
        load_buses=1,
        load_buses_off=off.astype(int),
        customers=estimates["customers"],
        customers_off=estimates["customers"].where(off, 0),
    )
    feeders = buses.groupby(FEED, sort=False).sum()
    latest = estimates[off].groupby(FEED)[["median_h", "p90_h"]].max().add_prefix("last_")
    return feeders.join(latest).reset_index()
