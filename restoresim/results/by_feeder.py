"""A result's outage by feeder and by substation, from its tables."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from feeders.model.feeds import Feed, bus_feeds
from feeders.model.scenario import Scenario

FEED = ["substation", "feeder"]
_DECIMALS = 6
# Of a bus that only an open switch reaches.
_UNFED = Feed("")


def feed_columns(feeds: Mapping[str, Feed], buses: Iterable[str]) -> dict[str, list[str]]:
    found = [feeds.get(bus, _UNFED) for bus in buses]
    return {"substation": [f.substation for f in found], "feeder": [f.feeder for f in found]}


def has_several_feeders(table: pd.DataFrame) -> bool:
    return table["feeder"][table["feeder"] != ""].nunique() > 1


def feeder_totals(scenario: Scenario, loads: pd.DataFrame) -> pd.DataFrame:
    """A row for each feeder, and one with no `feeder` for any load or damage outside them."""
    feeds = bus_feeds(scenario.network)
    feeders = [feed for feed in dict.fromkeys(feeds.values()) if feed.feeder]
    parts = [
        pd.DataFrame(feeders, columns=FEED),
        pd.DataFrame(feed_columns(feeds, scenario.damaged_buses)).assign(damaged_lines=1),
        _load_outages(scenario, loads).assign(**feed_columns(feeds, scenario.network.load_index)),
    ]
    return _totals(pd.concat([part.astype(dict.fromkeys(FEED, str)) for part in parts]), FEED)


def substation_totals(feeders: pd.DataFrame) -> pd.DataFrame:
    totals = _totals(feeders, ["substation"])
    counts = (feeders["feeder"] != "").groupby(feeders["substation"]).sum()
    totals.insert(1, "feeders", counts.to_numpy())
    return totals


def _load_outages(scenario: Scenario, loads: pd.DataFrame) -> pd.DataFrame:
    """A row for each load of the network."""
    network, step_hours = scenario.network, scenario.clock.step_hours
    off = loads[~loads["served"]]
    by_bus = off.groupby("bus").agg(
        steps=("hour", "size"), kw=("demand_kw", "sum"), last_h=("hour", "max")
    )
    outages = by_bus.reindex(list(network.load_index))
    kwh = outages["kw"].fillna(0).to_numpy() * step_hours
    priority = np.array([load.priority for load in network.loads])
    back_h = (outages["last_h"] + step_hours).fillna(0)
    return pd.DataFrame(
        {
            "customers": [load.customers for load in network.loads],
            "kw": [sum(load.kw) for load in network.loads],
            "energy_not_served_kwh": kwh,
            "shed_cost": kwh * priority * scenario.costs.shed_per_kwh,
            "saidi_hours": outages["steps"].fillna(0).to_numpy() * step_hours,
            "restoration_hours": back_h.to_numpy(),
            "restored": (outages["last_h"] != loads["hour"].max()).to_numpy(),
        }
    )


def _totals(parts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Loads and jobs add up to feeders as feeders do to substations."""
    groups = parts.assign(
        customer_hours=parts["saidi_hours"] * parts["customers"],
        left_off=parts["restored"].eq(False),
    ).groupby(keys)
    added = ["customers", "kw", "damaged_lines", "energy_not_served_kwh", "shed_cost"]
    totals = groups[added].sum().astype({"customers": int, "damaged_lines": int})
    totals["saidi_hours"] = (groups["customer_hours"].sum() / totals["customers"]).fillna(0)
    totals["restoration_hours"] = groups["restoration_hours"].max().fillna(0)
    totals["restored"] = ~groups["left_off"].any()
    return totals.round(_DECIMALS).reset_index()
