from dataclasses import replace

from feeders.model.feeds import Feed, bus_feeds
from feeders.model.network import Substation
from tests.cases import line, load, network, switch, territory


def test_each_yard_is_one_substation_and_each_way_out_a_feeder():
    feeds = bus_feeds(territory().network)
    assert feeds["north"] == Feed("substation")
    assert feeds["bar1"] == feeds["bar2"] == feeds["spare"] == feeds["n0"] == Feed("north")
    assert feeds["n1"] == feeds["n3"] == Feed("north", "n2")
    assert (feeds["m1"], feeds["k1"]) == (Feed("north", "m0-m1"), Feed("south", "k0-k1"))


def test_each_bus_comes_after_the_one_that_feeds_it():
    net = territory().network
    order = list(bus_feeds(net))
    assert all(order.index(b.from_bus) < order.index(b.to_bus) for b in net.branches)


def test_sources_name_their_substations_and_a_tie_feeds_nothing():
    branches = [line("s", "a"), line("t", "b"), *(switch("a", bus, closed=False) for bus in "bc")]
    net = replace(network(branches, [load("a", 1)]), more_substations=(Substation("East", "t"),))
    feeds = bus_feeds(net)
    assert (feeds["a"], feeds["b"]) == (Feed("substation", "s-a"), Feed("East", "t-b"))
    assert "c" not in feeds


def test_no_two_feeders_share_a_name():
    branches = [replace(line("s", "a"), name="l(s:a)"), replace(line("s", "b"), name="a")]
    feeds = bus_feeds(network(branches, []))
    assert (feeds["a"].feeder, feeds["b"].feeder) == ("a", "a_")
