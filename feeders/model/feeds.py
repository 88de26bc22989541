"""The distribution substation and the feeder that normally supply each bus."""

import math
import re
from typing import NamedTuple

import networkx as nx

from feeders.model.network import Branch, Network
from feeders.support.garbage_collection import garbage_collection_paused

SUBTRANSMISSION_KV = 40 / math.sqrt(3)
"""The line-to-neutral kV above which a line is sub-transmission, and no part of a feeder."""

# A line as short as this is a jumper within a substation's fence.
_JUMPER_KM = 0.01
_PLAIN_NAME = re.compile(r"[\w .+/-]+")

_Downstream = dict[str, list[tuple[Branch, str]]]
"""For each bus, the branches that it normally feeds, each with the bus at its other end."""


class Feed(NamedTuple):
    """The normal supply of a bus."""

    substation: str
    """The name of the source, or of the yard whose transformers step down from sub-transmission."""
    feeder: str = ""
    """The name of the feeder, which is unique in the network.

    A feeder starts at the first line out of the substation. Buses before that have `""`.
    """


@garbage_collection_paused()
def bus_feeds(network: Network) -> dict[str, Feed]:
    """Return the substation and feeder of each bus, with the switches in their normal state.

    Each bus comes after the one that feeds it. A bus that nothing feeds is left out.
    """
    subtransmission = {bus.name for bus in network.buses if bus.base_kv > SUBTRANSMISSION_KV}
    yard_of = _yard_names(network, subtransmission)
    downstream = network.downstream
    feeds = {substation.bus: Feed(substation.name) for substation in network.substations}
    feeder_names: set[str] = set()
    for parent, children in downstream.items():
        for branch, child in children:
            feed = feeds[parent]
            if feed.feeder or child in subtransmission:
                feeds[child] = feed
            elif parent in subtransmission:
                feeds[child] = Feed(yard_of[parent])
            elif branch.kind == "line":
                name = _feeder_name(branch, parent, child, downstream, network)
                while name and name in feeder_names:
                    name += "_"
                feeder_names.add(name)
                feeds[child] = Feed(feed.substation, name)
            else:
                feeds[child] = feed
    return feeds


def is_jumper(line: Branch) -> bool:
    """Return whether a line is very short. A length of 0 means unknown, and does not count."""
    return 0 < line.length_km < _JUMPER_KM


def _yard_names(network: Network, subtransmission: set[str]) -> dict[str, str]:
    """Return the name of the substation yard in which each sub-transmission bus lies.

    A yard is the buses that only devices and jumpers join. It is named after its source if it has
    one. Otherwise it takes its shortest bus name, from which models derive the others.
    """
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(subtransmission)
    for branch in network.branches:
        ends = (branch.from_bus, branch.to_bus)
        if subtransmission.issuperset(ends) and (branch.kind != "line" or is_jumper(branch)):
            graph.add_edge(*ends)
    names: dict[str, str] = {}
    for buses in nx.connected_components(graph):
        sources = [source.name for source in network.substations if source.bus in buses]
        name = sources[0] if sources else min(sorted(buses), key=len)
        names |= dict.fromkeys(buses, name)
    return names


def _feeder_name(
    head: Branch, parent: str, child: str, downstream: _Downstream, network: Network
) -> str:
    """Return the name of the feeder that starts with the line `head`, from `parent` to `child`.

    A feeder is named after the line that leaves the yard, past any jumpers and devices. A spare bay
    has no such line, and gets `""`. If the line has a generated name, such as `l(r:yard-mill)`, the
    feeder is named after the downstream bus within that name.
    """
    line = head
    branch = head
    upstream = {parent}
    bus = child
    while branch.kind != "line" or is_jumper(branch):
        if len(downstream[bus]) > 1 or bus in network.load_index:
            break
        if not downstream[bus]:
            return ""
        branch, next_bus = downstream[bus][0]
        if branch.kind == "line":
            line = branch
            upstream.add(bus)
        bus = next_bus
    if _PLAIN_NAME.fullmatch(line.name):
        return line.name
    for word in re.findall(r"\w+", line.name):
        if word in downstream and word not in upstream:
            return word
    return line.name
