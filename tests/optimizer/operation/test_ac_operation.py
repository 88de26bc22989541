"""Steps in AC, and the limits that they keep, against closed forms and OpenDSS."""

import math
from dataclasses import replace

import pytest

import restoresim as rs
from feeders.model.network import Generator, Substation
from feeders.model.scenario import ColdLoad, Limits
from tests.cases import INPUTS, line, load, network, scenario, switch
from tests.random_cases import weak_storm

A = (0,)
AC = Limits(0.95, 1.05, power_flow="ac")
NO_SURGE = ColdLoad(1.0, 0.0)


def checked(result):
    assert rs.check(result).passed, rs.check(result)
    if result.scenario.limits.power_flow == "ac":
        assert rs.check_ac(result).passed, rs.check_ac(result)
    return result


def operate(case):
    return checked(rs.operate(case, {damage.line: 1.0 for damage in case.damage}))


def back_at(result):
    """By bus, the first hour from which it is served."""
    loads = result.loads
    return loads[loads["served"]].groupby("bus")["hour"].min().to_dict()


def spur(ohms, loads, limits=AC, **rating):
    """One phase at 1 kV. All the loads are beyond the line a-b, which is damaged for an hour."""
    branches = [switch("s", "a", A), line("a", "b", ohms, A, **rating)]
    branches += [line("b", bus, 0.0, A) for bus, *_ in loads]
    net = network(branches, [load(*each, phases=A) for each in loads])
    return scenario(net, {"a-b": 1.0}, limits=limits)


def far_end_pu(ohms, kw):
    """The larger root of v (1 - v) = ohms × kW / 1000."""
    return (1 + math.sqrt(1 - 4 * ohms * kw / 1000)) / 2


def test_the_voltage_and_the_losses_of_one_line_are_those_of_the_closed_form():
    result = operate(replace(spur(0.4, [("x", 100.0)]), cold_load=NO_SURGE))
    last, pu = result.grid.iloc[-1], far_end_pu(0.4, 100)
    assert last["min_voltage_pu"] == pytest.approx(pu, abs=1e-7)
    given = result.dispatch[result.dispatch["hour"] == last["hour"]]
    assert given["kw"].sum() == pytest.approx(100 / pu, abs=1e-4)


@pytest.mark.parametrize(("power_flow", "later"), [("linear", 1), ("ac", 2)])
def test_a_pickup_that_fits_only_without_losses_is_made_in_stages(power_flow, later):
    # 120 kW of cold load leave 0.9508 pu without losses, and 0.9494 pu with them.
    case = spur(0.4, [("x", 30.0, 2.0), ("y", 30.0)], replace(AC, power_flow=power_flow))
    assert back_at(operate(case)) == {"x": 1, "y": later}


@pytest.mark.parametrize(("power_flow", "later"), [("linear", 1), ("ac", 2)])
def test_a_rating_counts_the_losses_too(power_flow, later):
    limits = replace(AC, power_flow=power_flow)
    case = spur(0.2, [("x", 30.0, 2.0), ("y", 30.0)], limits, rating_kva=121.0)
    assert back_at(operate(case)) == {"x": 1, "y": later}


@pytest.mark.parametrize(("generator_kw", "hour"), [(100.5, 1), (104.0, 0)])
def test_an_island_must_cover_its_own_losses(generator_kw, hour):
    branches = [switch("s", "a", A), line("a", "b", phases=A), switch("b", "c", A)]
    net = network(
        [*branches, line("c", "d", 0.2, A)],
        [load("d", 100.0, phases=A)],
        generators=[Generator("G", "c", generator_kw, 50.0)],
    )
    case = scenario(net, {"a-b": 1.0}, limits=AC, cold_load=NO_SURGE)
    assert back_at(operate(case)) == {"d": hour}


def test_unstated_limits_widen_to_090_for_cold_load_and_no_further():
    # All cold, the far end would be at 0.861 pu. Warm it is at 0.936.
    loads = [(f"x{n}", 25.0) for n in range(4)]
    result = operate(spur(0.6, loads, Limits(power_flow="ac")))
    assert result.scenario.limits.min_voltage_pu == 0.9
    assert result.summary["restored"]
    assert len(set(back_at(result).values())) > 1


def test_unstated_limits_widen_beyond_that_only_for_the_warm_peak():
    loads = [(f"x{n}", 5.0) for n in range(20)]
    result = operate(spur(1.2, loads, Limits(power_flow="ac")))
    assert 0 < far_end_pu(1.2, 100) - result.scenario.limits.min_voltage_pu < 0.01
    assert result.summary["restored"]


@pytest.mark.parametrize(("rating", "raised"), [(90.0, 135.0), (150.0, 200.0), (50.0, 101.0)])
def test_ratings_widen_to_the_emergency_rating_and_beyond_only_for_the_warm_peak(rating, raised):
    loads = [(f"x{n}", 5.0) for n in range(20)]
    limits = Limits(widen_ratings=True, power_flow="ac")
    result = operate(spur(0.0, loads, limits, rating_kva=rating))
    assert result.scenario.network.branch["a-b"].rating_kva == pytest.approx(raised, abs=1.01)
    assert result.summary["restored"]


def test_a_surge_that_could_never_fit_is_capped_with_a_note():
    result = operate(spur(0.0, [("x", 100.0)], rating_kva=132.0))
    assert result.scenario.network.loads[0].cold_factor == 1.3
    assert any("bus x to 130%" in note for note in result.scenario.notes)
    assert back_at(result) == {"x": 1}


@pytest.mark.parametrize(
    ("case", "limit"),
    [
        (spur(0.6, [("x", 100.0)]), "under min_voltage_pu = 0.95"),
        (spur(0.0, [("x", 100.0)], rating_kva=80.0), "above its rating of 80"),
        (spur(5.0, [("x", 100.0)]), "the voltage would collapse"),
    ],
)
def test_limits_that_cannot_be_met_name_the_load_and_the_limit(case, limit):
    result = operate(case)
    assert result.summary["restored"] is False
    assert " x" in result.scenario.notes[-1]
    assert limit in result.scenario.notes[-1]


def test_the_demo_with_a_minimum_of_one_per_unit_ends_and_says_why():
    result = checked(rs.plan(INPUTS / "tight-voltage"))
    assert result.summary["restored"] is False
    assert "under min_voltage_pu = 1" in result.scenario.notes[-1]


@pytest.mark.parametrize("power_flow", ["linear", "ac"])
def test_a_tie_lends_a_second_substation_and_opens_before_the_first_is_back(power_flow):
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("d", "e", closed=False), line("t", "e")]
    net = network(branches, [load("d", 50.0), load("e", 20.0)])
    net = replace(net, more_substations=(Substation("other", "t", 1.03),))
    case = scenario(net, {"a-b": 3.0}, limits=replace(AC, power_flow=power_flow))
    result = checked(rs.operate(case, {"a-b": 3.0}))
    assert back_at(result) == {"d": 0, "e": 0}
    given = result.dispatch.groupby(["hour", "source"])["kw"].sum()
    assert given[2, "other"] == pytest.approx(210, rel=0.01)
    assert given[3, "other"] == pytest.approx(60, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_any_storm_on_weak_lines_ends_restored_and_is_possible_in_opendss(seed):
    result = checked(rs.simulate(weak_storm(seed), seed=seed, effort=0.1))
    assert result.summary["restored"]


def test_a_source_at_the_upper_limit_leaves_room_for_unbalance():
    coupled = replace(line("a", "b"), x_ohm=((0.3, 0.1, 0.1), (0.1, 0.3, 0.1), (0.1, 0.1, 0.3)))
    branches = [switch("s", "a"), coupled, switch("b", "c"), line("c", "d")]
    others = load("d", 20.0, kvar=10.0)
    net = replace(network(branches, [load("b", 5.0, phases=A), others]), source_pu=1.05)
    case = scenario(net, {"c-d": 1.0}, limits=Limits(power_flow="ac"))
    result = operate(case)
    assert back_at(result) == {"b": 0, "d": 1}
    assert result.grid["max_voltage_pu"].max() > 1.05


def test_estimates_allow_for_staging():
    case = spur(0.0, [(f"x{n}", 10.0, 9.0 - n) for n in range(6)], rating_kva=71.0)
    result = rs.simulate(replace(case, noise=rs.Noise(duration_hours=0.0)))
    estimates = rs.estimate_restoration(result, samples=20).set_index("bus")["median_h"]
    assert estimates.nunique() > 1
    assert estimates.to_dict() == back_at(result)
