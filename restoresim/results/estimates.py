"""Estimated times of restoration (ETRs), from what is known at one moment."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from feeders.model.feeds import bus_feeds
from feeders.support.errors import InputError
from optimizer.snapshot import Snapshot
from optimizer.state.events import Event
from restoresim.results.by_feeder import FEED, feed_columns
from restoresim.results.replay import events_until, snapshot_at
from restoresim.results.restoration import Restoration
from restoresim.results.tallies import TERRITORY_SHARES, Tallies

MOST_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """The estimated times of restoration (ETRs) at one moment, all from the same futures.

    Each `median_h` and `p90_h` is the median and the 90th percentile of a time, in hours since the
    event. `forecast_restoration` makes it.
    """

    by_load: pd.DataFrame
    """A row for each load bus, as `estimate_restoration` returns it."""
    by_ticket: pd.DataFrame
    """A row for each known job that is left, with its `site` and the `customers_off` for it.

    Those are the customers without supply for whom it is in the nearest damaged zone upstream.
    `median_h` and `p90_h` are for the last of them, or NaN if there is none. `repair_median_h` and
    `repair_p90_h` are for the first grid step after its repair.
    """
    territory: pd.DataFrame
    """When a `share` of the customers who are off will be back: 0.5, 0.9, 0.99 and 1.

    The other columns are that number of `customers`, `median_h` and `p90_h`.
    """
    samples: int
    """The number of futures that were played."""

    @property
    def by_feeder(self) -> pd.DataFrame:
        """A row for each feeder with load, as `estimates_by_feeder` returns it."""
        return estimates_by_feeder(self.by_load)


def forecast_restoration(
    result: Restoration, time_h: float = 0.0, *, samples: int = 1000, seed: int = 0
) -> Forecast:
    """Estimate times of restoration by load, ticket and feeder and in all, at one moment of a run.

    The storm is played to its end in sampled futures. Each draws the durations and the damage that
    were not yet known, failures to come among them, and the crews react as those show.

    Parameters
    ----------
    result
        A result that has routes, such as one from `simulate` or `plan`.
    time_h
        The moment whose knowledge is used, in hours since the event.
    samples
        The number of futures to draw, from 1 to 20,000. A large storm gets a share of them.
    seed
        The seed of those draws.

    Returns
    -------
    Forecast
        The tables of estimates.

    Raises
    ------
    InputError
        If the result has no routes, as one from `operate`, or an argument is out of range.
    """
    if result.settings.get("command") == "operate":
        raise InputError("The result is from operate, whose repair times are given, not estimated")
    if not isinstance(time_h, Real) or not 0 <= time_h < math.inf:
        raise InputError(f"time: must be hours since the event, 0 or more, not {time_h!r}")
    return forecast_of(snapshot_at(result, time_h), events_until(result, time_h), samples, seed)


def estimate_restoration(
    result: Restoration, time_h: float = 0.0, *, samples: int = 1000, seed: int = 0
) -> pd.DataFrame:
    """Estimate each load bus's time of restoration (ETR), as it looked at one moment of a run.

    This is the table `by_load` of `forecast_restoration`.

    Parameters
    ----------
    result
        A result that has routes, such as one from `simulate` or `plan`.
    time_h
        The moment whose knowledge is used, in hours since the event.
    samples
        The number of futures to draw, from 1 to 20,000. A large storm gets a share of them.
    seed
        The seed of those draws.

    Returns
    -------
    pandas.DataFrame
        A row for each load `bus`, with its `substation`, `feeder` and `customers`. `median_h` and
        `p90_h` are the median and the 90th percentile of its restoration time, in hours since the
        event. A bus that is `served` at that moment has the hour since which it has been. Supply
        returns on whole steps, so the chance of being back by those times is at least 0.5 and 0.9
        and often more: it is in `median_chance` and `p90_chance`. `feeder_median_h` and
        `feeder_p90_h` are for the last bus of its feeder to come back, or NaN if none is off.

    Raises
    ------
    InputError
        If the result has no routes, as one from `operate`, or an argument is out of range.
    """
    return forecast_restoration(result, time_h, samples=samples, seed=seed).by_load


def forecast_of(
    snapshot: Snapshot,
    events: list[Event],
    samples: int,
    seed: int,
    earliest_steps: np.ndarray | int = 0,
) -> Forecast:
    """Return the forecast for a snapshot with its routes.

    The `events` that led to the snapshot tell since when each served bus has had supply. No load is
    taken to be back before its one of `earliest_steps`.
    """
    if not isinstance(samples, Integral) or not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples: must be from 1 to {MOST_SAMPLES:,}, not {samples!r}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: must be a whole number, 0 or more, not {seed!r}")
    network = snapshot.scenario.network
    buses = list(network.load_index)
    feeds = pd.DataFrame(feed_columns(bus_feeds(network), buses), columns=FEED)
    feeder_of_load = feeds.groupby(FEED, sort=False).ngroup().to_numpy()
    tallies = Tallies(snapshot, feeder_of_load)
    tallies.play(int(samples), int(seed), earliest_steps)

    served = snapshot.grid.was_served
    pickups = [event for event in events if event.event == "serve"]
    picked_up_h = {bus: event.time_h for event in pickups for bus in event.names}
    since_h = [picked_up_h.get(bus, 0.0) for bus in buses]
    back = tallies.loads.quantiles()
    feeders = tallies.feeders.quantiles()
    by_load = pd.DataFrame(
        {
            "bus": buses,
            "served": served,
            "median_h": np.where(served, since_h, back.median_h),
            "p90_h": np.where(served, since_h, back.p90_h),
            "median_chance": np.where(served, 1.0, back.median_chance),
            "p90_chance": np.where(served, 1.0, back.p90_chance),
            **feeds,
            "customers": [load.customers for load in network.loads],
            "feeder_median_h": feeders.median_h[feeder_of_load],
            "feeder_p90_h": feeders.p90_h[feeder_of_load],
        }
    )
    return Forecast(by_load, _by_ticket(snapshot, tallies), _territory(tallies), tallies.samples)


def _by_ticket(snapshot: Snapshot, tallies: Tallies) -> pd.DataFrame:
    zones = np.array(snapshot.problem.zone_of_job, dtype=int)
    back = tallies.zones.quantiles()
    repaired = tallies.repairs.quantiles()
    table = pd.DataFrame(
        {
            "site": [job.damage.line for job in snapshot.jobs],
            "customers_off": tallies.customers_of_zone[zones],
            "median_h": back.median_h[zones],
            "p90_h": back.p90_h[zones],
            "repair_median_h": repaired.median_h,
            "repair_p90_h": repaired.p90_h,
        }
    )
    is_left = np.array([job.repair.finish_h is None for job in snapshot.jobs], dtype=bool)
    return table[is_left].reset_index(drop=True)


def _territory(tallies: Tallies) -> pd.DataFrame:
    back = tallies.territory.quantiles()
    table = pd.DataFrame(
        {
            "share": TERRITORY_SHARES,
            "customers": tallies.customers_by_share,
            "median_h": back.median_h,
            "p90_h": back.p90_h,
        }
    )
    return table.dropna()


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
        event, or NaN if it has none. `median_h` and `p90_h` are for the moment when all of them are
        back, which is later wherever they wait for different repairs.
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
    # A table that an earlier release has saved lacks these columns.
    all_back = estimates.reindex(columns=[*FEED, "feeder_median_h", "feeder_p90_h"])
    all_back = all_back.set_axis([*FEED, "median_h", "p90_h"], axis="columns").groupby(FEED).max()
    return feeders.join(latest).join(all_back).reset_index()
