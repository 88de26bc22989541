"""Which distribution substation and feeder normally supply each bus."""

import math
from typing import NamedTuple

import networkx as nx

from feeders.network import Network

SUBTRANSMISSION_KV = 40 / math.sqrt(3)
"""Line to neutral. A line at a higher voltage feeds substations, and is no part of a feeder."""


class Feed(NamedTuple):
    substation: str
    """A source, or the transformer that steps down from sub-transmission."""
    feeder: str = ""
    """The first line on the way out of the substation, and empty before it."""


def bus_feeds(network: Network) -> dict[str, Feed]:
    """Each bus comes after the one that feeds it."""
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(substation.bus for substation in network.substations)
    graph.add_edges_from(
        (b.from_bus, b.to_bus, {"branch": b}) for b in network.branches if b.normally_closed
    )
    feeds: dict[str, Feed] = {}
    for substation in network.substations:
        feeds[substation.bus] = Feed(substation.name)
        for near, far in nx.bfs_edges(graph, substation.bus):
            feed, branch = feeds[near], graph[near][far]["branch"]
            if not feed.feeder and network.bus[far].base_kv <= SUBTRANSMISSION_KV:
                if network.bus[near].base_kv > SUBTRANSMISSION_KV:
                    feed = Feed(branch.name)
                elif branch.kind == "line":
                    feed = Feed(feed.substation, branch.name)
            feeds.setdefault(far, feed)
    return feeds
