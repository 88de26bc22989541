"""Users keep their scenarios, so every later release must open this one and lose nothing."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from feeders.files.load import load_scenario
from feeders.model.network import Branch, Bus, Capacitor, Generator, Load, Solar, Storage
from feeders.model.scenario import (
    Clock,
    ColdLoad,
    Costs,
    Crew,
    Damage,
    Depot,
    Limits,
    Noise,
    Resource,
)

ABC = (0, 1, 2)


@pytest.fixture(scope="module")
def stored():
    return load_scenario(Path(__file__).parent / "format1")


def test_its_settings_are_read(stored):
    assert (stored.name, stored.notes) == ("Mühlenweg", ("Kept from an import.",))
    assert stored.clock == Clock(22, 30, 10)
    assert stored.costs == Costs(9.5, 3)
    assert stored.cold_load == ColdLoad(1.5, 2)
    assert stored.limits == Limits(0.92, 1.06, widen_ratings=True, loss_correction=True)
    assert stored.noise == Noise("triangular", 1, 0.5, 0.1, 0.02)
    assert stored.demand_factor == (0.5,) * 12 + (0.75,) * 12
    assert stored.irradiance_w_m2 == tuple(range(0, 240, 10))


def test_its_buses_and_branches_are_read(stored):
    network = stored.network
    assert (network.source_bus, network.source_pu, network.origin_lon_lat) == ("sub", 1.02, (8, 60))
    assert network.buses == (
        *(Bus(name, ABC, 7.2) for name in ("sub", "1", "1r")),
        Bus("2", ABC, 7.2, 2, 0),
        Bus("3", (0, 2), 7.2, 2, 4),
        Bus("4", (0,), 0.24, 2, 4),
    )
    trunk_r = ((1, 0.25, 0.25), (0.25, 1, 0.25), (0.25, 0.25, 1))
    trunk_x = ((2, 0.5, 0.5), (0.5, 2, 0.5), (0.5, 0.5, 2))
    assert network.branches == (
        Branch("breaker", "sub", "1", ABC, "switch"),
        Branch("reg", "1", "1r", ABC, "regulator", min_ratio=0.9, max_ratio=1.1),
        Branch("trunk", "1r", "2", ABC, "line", trunk_r, trunk_x, 2, 1500.5),
        Branch("spur", "2", "3", (0, 2), "line", ((2, 0.5), (0.25, 2)), ((3, 1), (1, 3)), 4.5),
        Branch("pole", "3", "4", (0,), "transformer", ((0.01,),), ((0.02,),), rating_kva=50),
        Branch("tie", "1", "3", (0,), "switch", normally_closed=False),
    )


def test_its_loads_and_sources_are_read(stored):
    network = stored.network
    delta, *wye = network.loads
    assert delta.kw + delta.kvar == pytest.approx((30, 30, 30, 0, 0, 0))
    assert replace(delta, kw=(), kvar=()) == Load("2", (), (), 1, 12)
    assert wye == [
        Load("3", (10.5, 0, 20), (5, 0, 8), 3, 4),
        Load("4", (5, 0, 0), (1.25, 0, 0), 2.5),
    ]
    assert network.capacitors == (Capacitor("bank", "2", (50, 50, 62.5)),)
    assert network.generators == (Generator("diesel", "2", 40, 32.5),)
    assert network.solar == (Solar("roof", "3", "hybrid", 20, 22.5),)
    assert network.storage == (Storage("cellar", "3", 10, 11, 40, 0.1, 0.95, 0.5, 0.9),)


def test_its_work_is_read(stored):
    assert stored.resources == (Resource("pole", 4), Resource("wire", 0.5))
    assert stored.damage == (
        Damage("2-1", "trunk", 2.5, 0, (1, 2)),
        Damage("Ticket 7", "spur", 1.25, 0.75, (0, 3)),
    )
    assert stored.depots == (Depot("Süd", "sub", (2, 10.5)),)
    assert stored.crews == (Crew("Jürgen", "line", "Süd", 12, 1.25), Crew("=1+1", "tree", "Süd"))


def test_its_roads_give_the_times_worked_out_by_hand(stored):
    # The sites lie at bend, hill and yard. Hill to yard is one way, and both shortcuts are blocked.
    by_hand = [[0, 0.5, 0.25], [0.375, 0, 0.125], [0.25, 0.75, 0]]
    np.testing.assert_allclose(stored.travel_hours, by_hand)
