"""Drives to switches are kept between calls, and must be those of a fresh search."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from feeders.files.load import load_scenario
from feeders.model.roads.drives import KeptDrives
from feeders.model.travel import Junction, Road, RoadNetwork, StraightLine, TravelMatrix


def town(rng, size=6, block=1.0):
    """Return a grid of streets, some of them one-way or blocked."""
    corners = list(product(range(size), repeat=2))
    junctions = tuple(Junction(f"{x},{y}", x * block, y * block) for x, y in corners)
    roads = []
    for x, y in corners:
        for end in {(x + 1, y), (x, y + 1)}.intersection(corners):
            ends = rng.permutation([f"{x},{y}", f"{end[0]},{end[1]}"]).tolist()
            roads.append(
                Road(*ends, rng.uniform(0.01, 0.2), rng.random() < 0.3, rng.random() < 0.1)
            )
    return RoadNetwork(junctions, tuple(roads), speed=30 * block)


@pytest.mark.parametrize("seed", range(4))
def test_kept_drives_are_the_same_to_the_bit_whatever_was_asked_before(seed):
    rng = np.random.default_rng(seed)
    roads = town(rng)
    xy = tuple(map(tuple, rng.uniform(0, 5, (160, 2)).tolist()))
    xy += xy[:2]
    sites = list(map(str, range(len(xy))))
    whole = replace(roads).kept_drives(xy).hours(sites, xy)
    np.testing.assert_allclose(whole, roads.hours(sites, xy), rtol=0, atol=1e-9)

    kept = roads.kept_drives(xy)
    for count in (2, 2, 30, 1, 150, 2):
        asked = rng.choice(len(xy), count).tolist()
        hours = kept.hours([sites[i] for i in asked], [xy[i] for i in asked])
        assert (hours == whole[np.ix_(asked, asked)]).all()
    assert (kept.there_and_back(sites, xy)[:, 1:-2] == [whole[0, 1:-2], whole[1:-2, 0]]).all()


def test_a_long_study_does_not_keep_every_point(monkeypatch):
    monkeypatch.setattr("feeders.model.travel.MAX_COUNT", {"damage": 5})
    roads = town(np.random.default_rng(0))
    kept = roads.kept_drives(((0.0, 0.0),))
    for step in range(60):
        xy = [(0.0, 0.0), (step / 12, 1.3)]
        np.testing.assert_allclose(kept.hours("ab", xy), roads.hours("ab", xy), atol=1e-9)
        assert len(kept._joins) <= 6


def test_the_roads_are_searched_only_for_a_new_place(monkeypatch):
    roads = town(np.random.default_rng(1), block=1200.0)
    case = replace(load_scenario("ieee123-field"), travel=roads)
    hours = case.drives_between(case.places)
    monkeypatch.setattr(KeptDrives, "_add", None)
    fewer = replace(case, damage=case.damage[:3])
    pair = [case.places[1], case.places[-1]]
    assert fewer.drives_between(pair)[0, 1] == hours[1, -1]
    assert (pickle.loads(pickle.dumps(case)).drives_between(case.places) == hours).all()


def test_straight_lines_are_the_plain_distances_to_the_bit():
    xy = np.random.default_rng(0).normal(size=(70, 2)) * 1000
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    assert (StraightLine(37).hours((), xy) == distances / 37).all()


def test_a_matrix_of_the_quickest_drives_is_the_plain_matrix():
    given = np.random.default_rng(0).uniform(size=(9, 9)) * (1 - np.eye(9))
    sites = tuple("abcdefghi")
    quickest = TravelMatrix(sites, given.tolist()).hours(sites, ())
    matrix = TravelMatrix.of_quickest(sites, quickest)
    assert (matrix.hours("ica", ()) == replace(matrix).hours("ica", ())).all()
