"""Switches that must not move, and sources on fewer phases than their bus."""

from dataclasses import replace

import pytest

import restoresim as rs
from feeders.model.network import Generator, Solar, Storage
from feeders.model.scenario import ColdLoad, Costs, Limits
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.pricing.pricer import Pricer
from optimizer.state.effects import zone_ready_steps
from tests.cases import INPUTS, line, load, network, scenario, switch
from tests.optimizer.operation.test_ac_operation import back_at, checked

A, B = (0,), (1,)
NO_SURGE = ColdLoad(1.0, 0.0)
FLOWS = pytest.mark.parametrize("power_flow", ["linear", "ac"])


def operated(case, hours=2.0):
    return checked(rs.operate(case, {damage.line: hours for damage in case.damage}))


def ring(damaged, *locked, **more):
    """The feeders s-a-b-c-d and s-e-f, with a tie from f to d."""
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("s", "e"), line("e", "f"), switch("f", "d", closed=False)]
    branches = [replace(branch, locked=branch.name in locked) for branch in branches]
    net = network(branches, [load(bus, 20.0) for bus in "bdf"])
    return scenario(net, {damaged: 2.0}, cold_load=NO_SURGE, **more)


@FLOWS
@pytest.mark.parametrize(
    ("damaged", "locked", "back", "moved"),
    [
        ("a-b", "none", {"b": 2, "d": 0, "f": 0}, {"s-a", "b-c", "f-d"}),
        ("a-b", "f-d", {"b": 2, "d": 2, "f": 0}, {"s-a"}),
        ("a-b", "b-c", {"b": 2, "d": 2, "f": 0}, {"s-a"}),
        ("c-d", "b-c", {"b": 2, "d": 2, "f": 0}, {"s-a"}),
        ("a-b", "s-a", {"b": 2, "d": 2, "f": 2}, set()),
    ],
)
def test_a_locked_switch_is_never_operated(damaged, locked, back, moved, power_flow):
    result = operated(ring(damaged, locked, limits=Limits(power_flow=power_flow)))
    assert back_at(result) == back
    assert set(result.switching["switch"]) == moved


@pytest.mark.parametrize(("locked", "loads_off"), [("none", 1), ("f-d", 2), ("b-c", 2)])
def test_the_search_prices_routes_with_the_locks(locked, loads_off):
    problem = Problem(ring("a-b", locked))
    state, ready = GridState.after_storm(problem), zone_ready_steps(problem, [2.0])
    assert Pricer(problem).estimate(state, ready) == pytest.approx(loads_off * 60 * 2 * 14)


def test_a_switch_to_an_empty_bus_is_never_operated():
    result = checked(rs.simulate(INPUTS / "spare-switch-left-closed", noise=False))
    assert "Spare" not in set(result.switching["switch"])
    assert result.grid["hour"].max() == 3


@pytest.mark.parametrize("price", [0.0, 8.0])
def test_only_the_ties_on_the_way_to_a_load_are_closed(price):
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), switch("b", "empty")]
    ties = [("s", "via"), ("via", "c"), ("s", "empty"), ("via", "spare"), ("spare", "beyond")]
    branches += [switch(*ends, closed=False) for ends in ties]
    net = network(branches, [load("c", 500.0)])
    result = operated(scenario(net, {"a-b": 2.0}, costs=Costs(14.0, price)))
    assert set(result.switching["switch"]) == {"s-a", "b-c", "s-via", "via-c"}
    assert result.grid["hour"].max() == 2


def island(loads, power_flow, **sources):
    """The buses c and d are cut off from the substation for two hours."""
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    return scenario(
        network(branches, loads, **sources),
        {"a-b": 2.0},
        cold_load=NO_SURGE,
        limits=Limits(power_flow=power_flow),
        irradiance_w_m2=(1000.0,) * 24,
    )


@FLOWS
@pytest.mark.parametrize(
    "sources",
    [
        {"generators": [Generator("G", "c", 150.0, 70.0, A)]},
        {"solar": [Solar("G", "c", "grid-forming", 150.0, 160.0, A)]},
    ],
)
def test_a_source_gives_all_its_power_on_its_own_phase(sources, power_flow):
    loads = [load("c", 5.0, phases=B), load("d", 120.0, phases=A)]
    result = operated(island(loads, power_flow, **sources))
    assert back_at(result) == {"c": 2, "d": 0}
    assert set(result.dispatch.query("source == 'G'")["phase"]) == {"A"}


@FLOWS
def test_a_battery_holds_up_no_phase_that_nothing_energises(power_flow):
    sources = {
        "generators": [Generator("G", "d", 150.0, 70.0, A)],
        "storage": [Storage("B", "d", 100.0, 100.0, 1000.0)],
    }
    assert back_at(operated(island([load("d", 5.0)], power_flow, **sources))) == {"d": 2}


@pytest.mark.parametrize(("phases", "hour"), [(A, 0), (B, 2)])
def test_a_battery_helps_only_on_its_own_phase(phases, hour):
    sources = {
        "generators": [Generator("G", "c", 50.0, 20.0)],
        "storage": [Storage("B", "d", 100.0, 100.0, 1000.0, phases=phases)],
    }
    result = operated(island([load("d", 90.0, phases=A)], "linear", **sources))
    assert back_at(result) == {"d": hour}
    assert result.dispatch.query("source == 'B'")["phase"].nunique() == 1
