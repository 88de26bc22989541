"""Sites join the nearest road, along its geometry."""

import math
import pickle
from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest

from feeders.model.travel import Junction, Road, RoadNetwork
from feeders.support.errors import InputError

SQUARE = tuple(map(Junction, "abcd", (0, 4, 4, 0), (0, 0, 4, 4)))
ONE_WAY_RING = tuple(Road(start, end, 4.0, oneway=True) for start, end in pairwise("abcda"))


def hours(roads, *xy):
    return RoadNetwork(SQUARE, tuple(roads), speed=1.0).hours("pqr"[: len(xy)], xy)


def random_map(rng):
    """A one-way ring and some chords. They bend, and some have a road for each direction."""
    place = {str(n): tuple(rng.random(2).tolist()) for n in range(7)}
    chords = [tuple(map(str, ends)) for ends in rng.integers(7, size=(5, 2))]
    roads, drawn = [], set()
    for number, (start, end) in enumerate([*pairwise([*place, "0"]), *chords]):
        least_bends = 2 * (start == end or frozenset((start, end)) in drawn)
        drawn.add(frozenset((start, end)))
        bends = tuple(map(tuple, rng.random((rng.integers(least_bends, 4), 2)).tolist()))
        oneway = number < 7 or rng.random() < 0.5
        roads.append(Road(start, end, rng.random(), oneway, name=str(number), bends=bends))
        if oneway and rng.random() < 0.4:
            roads.append(Road(end, start, rng.random(), True, name=str(number), bends=bends[::-1]))
    return place, roads


def by_brute_force(place, roads, sites, speed):
    """Cuts every street abreast of every site, and joins each site to the nearest cut or bend."""
    graph, where = nx.MultiDiGraph(), dict(place)
    streets = {}
    for road in roads:
        if road.name in streets:
            nodes = streets[road.name][::-1]
        else:
            nodes = [road.start]
            for a, b in pairwise([place[road.start], *road.bends, place[road.end]]):
                span = np.subtract(b, a)
                abreast = np.subtract(sites, a) @ span / (span @ span)
                for share in [*sorted(abreast[(abreast > 0) & (abreast < 1)]), 1]:
                    nodes.append(len(where))
                    where[len(where)] = a + share * span
            nodes[-1] = road.end
            streets[road.name] = nodes
        lengths = [math.dist(where[a], where[b]) for a, b in pairwise(nodes)]
        pace = road.hours / sum(lengths)
        for (a, b), length in zip(pairwise(nodes), lengths, strict=True):
            graph.add_edge(a, b, weight=pace * length)
            if not road.oneway:
                graph.add_edge(b, a, weight=pace * length)
    joined = [min(graph, key=lambda node: math.dist(where[node], site)) for site in sites]
    off = [math.dist(where[node], site) / speed for node, site in zip(joined, sites, strict=True)]
    reached = [nx.single_source_dijkstra_path_length(graph, node) for node in joined]
    times = np.zeros((len(sites), len(sites)))
    for i, j in product(range(len(sites)), repeat=2):
        times[i, j] = 0 if i == j else off[i] + reached[i][joined[j]] + off[j]
    return times


@pytest.mark.parametrize("seed", range(30))
def test_times_equal_those_found_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    place, roads = random_map(rng)
    sites = [tuple(point) for point in (1.2 * rng.random((7, 2)) - 0.1).tolist()]
    junctions = tuple(Junction(name, *point) for name, point in place.items())
    travel = RoadNetwork(junctions, tuple(roads), speed=2.0)
    times = travel.hours("abcdefg", sites)
    np.testing.assert_allclose(times, by_brute_force(place, roads, sites, 2.0), atol=1e-9)
    assert (pickle.loads(pickle.dumps(travel)).hours("abcdefg", sites) == times).all()
    by_way_of_a_third = (times[:, :, None] + times[None]).min(axis=1)
    assert (times <= by_way_of_a_third + 1e-12).all()


def test_two_sites_on_a_one_way_street_are_near_in_one_direction_only():
    assert hours(ONE_WAY_RING, (1, 0), (3, 0.5)).tolist() == [[0, 2.5], [14.5, 0]]


def test_sites_that_face_each_other_need_not_drive_round_the_block():
    assert hours(ONE_WAY_RING, (1.1, 0.25), (1.1, -0.5)).tolist() == [[0, 0.75], [0.75, 0]]


def test_a_street_with_a_road_for_each_direction_is_joined_in_both():
    uphill = Road("b", "a", 8.0, oneway=True)
    assert hours([*ONE_WAY_RING, uphill], (1, 0), (3, 0)).tolist() == [[0, 2], [4, 0]]


def test_a_site_under_a_flyover_does_not_join_the_two_roads():
    roads = [Road("a", "c", 2.0), Road("b", "d", 2.0), Road("a", "b", 10.0)]
    assert hours(roads, (0, 0), (4, 0), (2, 2))[0, 1] == 10


def test_a_site_beside_a_blocked_road_is_reached_from_its_nearer_end_and_is_no_way_through():
    roads = [Road("a", "b", 0.1, blocked=True), *(Road(*ends, 4.0) for ends in pairwise("bcda"))]
    times = hours(roads, (0, 0), (4, 0), (2.5, 0))
    assert times[0].tolist() == [0, 12, 13.5]


def test_a_site_at_the_far_end_of_a_blocked_road_is_cut_off():
    roads = [Road("a", "b", 1.0, blocked=True), Road("a", "d", 1.0)]
    assert hours(roads, (0, 0), (3.5, 0))[0, 1] == math.inf


def test_a_one_way_stub_is_passed_over_and_named():
    travel = RoadNetwork(SQUARE, (Road("a", "b", 4.0), Road("b", "c", 4.0, oneway=True)), 1.0)
    xy = [(0, 0), (4, 0.5)]
    assert travel.hours("pq", xy).tolist() == [[0, 4.5], [4.5, 0]]
    assert travel.beside_fragments(xy) == [1]


def test_sites_may_be_made_to_join_at_junctions():
    travel = replace(RoadNetwork(SQUARE, ONE_WAY_RING, 1.0), join="junction")
    assert travel.hours("pq", [(1, 0), (3, 0)]).tolist() == [[0, 6], [14, 0]]


@pytest.mark.parametrize("bad", [-1.0, math.nan])
def test_a_road_whose_time_is_no_time_is_refused(bad):
    with pytest.raises(InputError, match="the time of road a-b is"):
        hours([Road("a", "b", bad)], (0, 0), (4, 0))
