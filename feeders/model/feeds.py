"""Which distribution substation and feeder normally supply each bus."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import networkx as nx

from feeders.model.network import Branch, Network
from feeders.support.collector import collector_paused

SUBTRANSMISSION_KV = 40 / math.sqrt(3)
"""Line to neutral. A line at a higher voltage feeds substations, and is no part of a feeder."""

# A line as short as this is a jumper within a substation's fence.
_JUMPER_KM = 0.01
_PLAIN_NAME = re.compile(r"[\w .+/-]+")

_Onward = dict[str, list[tuple[Branch, str]]]
"""By bus, the branches that it normally feeds and their far buses."""


class Feed(NamedTuple):
    substation: str
    """A source, or the yard whose transformers step down from sub-transmission."""
    feeder: str = ""
    """From the first line on the way out of the substation, and empty before it.

    No two feeders of a network share a name.
    """


@collector_paused()
def bus_feeds(network: Network) -> dict[str, Feed]:
    """Each bus comes after the one that feeds it. One that nothing feeds is left out."""
    high = {bus.name for bus in network.buses if bus.base_kv > SUBTRANSMISSION_KV}
    yard, onward = _yards(network, high), _onward(network)
    feeds = {substation.bus: Feed(substation.name) for substation in network.substations}
    feeders: set[str] = set()
    for near, steps in onward.items():
        for branch, far in steps:
            feed = feeds[near]
            if not feed.feeder and far not in high:
                if near in high:
                    feed = Feed(yard[near])
                elif branch.kind == "line":
                    name = _feeder_name(branch, near, far, onward, network)
                    while name and name in feeders:
                        name += "_"
                    feeders.add(name)
                    feed = Feed(feed.substation, name)
            feeds[far] = feed
    return feeds


def _onward(network: Network) -> _Onward:
    """Breadth first, from one substation after another."""
    around: _Onward = defaultdict(list)
    for branch in network.branches:
        if branch.normally_closed:
            around[branch.from_bus].append((branch, branch.to_bus))
            around[branch.to_bus].append((branch, branch.from_bus))
    onward: _Onward = {}
    seen = {substation.bus for substation in network.substations}
    for substation in network.substations:
        queue = [substation.bus]
        for near in queue:
            onward[near] = []
            for branch, far in around[near]:
                if far not in seen:
                    seen.add(far)
                    queue.append(far)
                    onward[near].append((branch, far))
    return onward


def _is_jumper(line: Branch) -> bool:
    """A line of no length is one whose length is not known."""
    return 0 < line.length_km < _JUMPER_KM


def _yards(network: Network, high: set[str]) -> dict[str, str]:
    """The name of the yard of each sub-transmission bus, however many transformers it has.

    That is its source's, or else the shortest of its buses', from which models derive the others.
    """
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(high)
    graph.add_edges_from(
        (b.from_bus, b.to_bus)
        for b in network.branches
        if b.from_bus in high and b.to_bus in high and (b.kind != "line" or _is_jumper(b))
    )
    names: dict[str, str] = {}
    for buses in nx.connected_components(graph):
        sources = (s.name for s in network.substations if s.bus in buses)
        names |= dict.fromkeys(buses, next(sources, min(sorted(buses), key=len)))
    return names


def _feeder_name(head: Branch, near: str, far: str, onward: _Onward, network: Network) -> str:
    """That of the line out of the yard, past any jumpers. Empty for a spare bay, with no such line.

    A line with a generated name, such as `l(r:yard-mill)`, goes by the bus ahead that it names.
    """
    span, branch, behind = head, head, {near}
    while branch.kind != "line" or _is_jumper(branch):
        if len(onward[far]) > 1 or far in network.load_index:
            break
        if not onward[far]:
            return ""
        start, ((branch, far),) = far, onward[far]
        if branch.kind == "line":
            span = branch
            behind.add(start)
    if _PLAIN_NAME.fullmatch(span.name):
        return span.name
    words = re.findall(r"\w+", span.name)
    return next((word for word in words if word in onward and word not in behind), span.name)
