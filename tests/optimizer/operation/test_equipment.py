"""Banks, cables, ganged taps and open deltas, against closed forms, OpenDSS and the bus model."""

import math
from dataclasses import replace

import numpy as np
import pytest

import restoresim as rs
from feeders.model.network import Branch, Capacitor, Generator, Solar
from feeders.model.scenario import ColdLoad, Limits
from optimizer.network.groups import Groups
from optimizer.network.limits import problem_with_limits
from optimizer.network.state import GridState
from optimizer.operation.bus_network import BusNetwork
from optimizer.operation.feasibility import safe_step
from optimizer.operation.horizon import solve_horizon
from optimizer.operation.zone_network import ZoneNetwork
from optimizer.solvers.program import Budget, value
from optimizer.state.effects import zone_ready_steps
from tests.cases import ABC, line, load, network, scenario, switch
from tests.optimizer.operation.test_ac_operation import back_at, checked, operate
from tests.random_cases import equipped_storm

A = (0,)
AC = Limits(power_flow="ac")
FLOWS = pytest.mark.parametrize("power_flow", ["linear", "ac"])


def diagonal(amount, mutual=0.0):
    return tuple(tuple(amount if row == column else mutual for column in ABC) for row in ABC)


def reactor(a, b, ohms, **more):
    return Branch(f"{a}-{b}", a, b, ABC, "line", diagonal(0.0), diagonal(ohms), **more)


def behind_damage(branches, loads, limits=AC, three_wire=(), **sources):
    """These branches start at the bus c, which is cut off for an hour."""
    net = network(
        [switch("s", "a"), line("a", "b", 0.0), switch("b", "c"), *branches], loads, **sources
    )
    buses = tuple(replace(bus, three_wire=bus.name in three_wire) for bus in net.buses)
    net = replace(net, buses=buses)
    return scenario(net, {"a-b": 1.0}, limits=limits, cold_load=ColdLoad(1.0, 0.0))


def bank(bus, kvar, control):
    return [Capacitor("C", bus, (kvar,) * 3, control)]


def given_kvar(result):
    return result.dispatch.query("source == 'C'")["kvar"].tolist()


@pytest.mark.parametrize(
    ("power_flow", "pu", "kvar"),
    [("ac", 1 / 0.92, 200 / 0.92**2), ("linear", math.sqrt(1.16), 200)],
)
def test_a_fixed_bank_is_on_whenever_it_is_live(power_flow, pu, kvar):
    # In AC, V = 1 + X B V, with X B = 0.4 × 200 / 1000.
    limits, fixed = Limits(power_flow=power_flow), bank("d", 200.0, "fixed")
    result = operate(
        behind_damage([reactor("c", "d", 0.4)], [load("c", 5.0)], limits, capacitors=fixed)
    )
    assert result.summary["restored"]
    assert result.grid["max_voltage_pu"].max() == pytest.approx(pu, abs=1e-7)
    assert given_kvar(result) == pytest.approx([0] * 3 + [kvar] * 3)


@FLOWS
def test_a_stated_maximum_that_a_fixed_bank_breaks_is_raised_with_a_note(power_flow):
    limits, fixed = Limits(0.95, 1.05, power_flow=power_flow), bank("d", 200.0, "fixed")
    result = operate(
        behind_damage([reactor("c", "d", 0.4)], [load("c", 5.0)], limits, capacitors=fixed)
    )
    assert result.summary["restored"]
    assert any("max_voltage_pu was raised from 1.05" in note for note in result.scenario.notes)


@FLOWS
@pytest.mark.parametrize(("joint", "is_raised"), [(switch, False), (line, True)])
def test_a_stated_maximum_holds_if_the_bank_can_wait_for_its_load(joint, is_raised, power_flow):
    branches = [joint("s", "a"), reactor("a", "b", 0.4), switch("b", "c"), line("c", "d")]
    net = network(branches, [load("d", 20.0, kvar=150.0)], capacitors=bank("b", 200.0, "fixed"))
    limits = Limits(0.95, 1.05, power_flow=power_flow)
    result = operate(scenario(net, {"c-d": 1.0}, limits=limits, cold_load=ColdLoad(1.0, 0.0)))
    assert back_at(result) == {"d": 1}
    assert (result.scenario.limits.max_voltage_pu > 1.05) == is_raised


@FLOWS
@pytest.mark.parametrize(("load_kvar", "is_on"), [(10.0, False), (160.0, True)])
def test_a_switched_bank_gives_all_or_nothing(load_kvar, is_on, power_flow):
    limits, switched = Limits(0.95, 1.05, power_flow=power_flow), bank("d", 200.0, "switched")
    loads = [load("d", 5.0, kvar=load_kvar)]
    result = operate(behind_damage([reactor("c", "d", 0.4)], loads, limits, capacitors=switched))
    assert back_at(result) == {"d": 1}
    squared = result.dispatch["voltage_pu"].iloc[-1] ** 2 if power_flow == "ac" else 1.0
    assert given_kvar(result)[-3:] == pytest.approx([200 * squared * is_on] * 3)


@pytest.mark.parametrize(("power_flow", "pu"), [("ac", 1 / 0.98), ("linear", 1.0)])
def test_half_a_cables_charging_stands_at_its_far_end(power_flow, pu):
    cable = reactor("c", "d", 0.4, b_us=diagonal(100_000.0))
    result = operate(behind_damage([cable], [load("c", 5.0)], Limits(power_flow=power_flow)))
    assert result.grid["max_voltage_pu"].max() == pytest.approx(pu, abs=1e-7)


def island_beside_a_bank(power_flow):
    branches = [line("c", "d"), switch("d", "e"), line("e", "f")]
    return behind_damage(
        branches,
        [load("d", 20.0), load("f", 20.0)],
        Limits(power_flow=power_flow),
        generators=[Generator("G", "c", 100.0, 30.0)],
        capacitors=bank("f", 80.0, "fixed"),
    )


@FLOWS
def test_an_island_leaves_out_a_bank_that_it_cannot_absorb(power_flow):
    result = operate(island_beside_a_bank(power_flow))
    assert back_at(result) == {"d": 0, "f": 1}
    assert "solver" not in set(result.events["event"])


@FLOWS
def test_the_safe_state_leaves_it_out_too(power_flow):
    problem = problem_with_limits(island_beside_a_bank(power_flow))
    state = GridState.after_storm(problem)
    step = safe_step(problem, state, Groups(problem, state, zone_ready_steps(problem, [1.0])), "")
    assert not step.closed[problem.network.switch_index["d-e"]]


def test_an_island_leaves_out_a_cable_that_it_cannot_absorb():
    branches = [line("c", "d"), switch("d", "e"), line("e", "f", b_us=diagonal(80_000.0))]
    loads, generators = [load("d", 20.0), load("f", 20.0)], [Generator("G", "c", 100.0, 30.0)]
    assert back_at(operate(behind_damage(branches, loads, generators=generators))) == {
        "d": 0,
        "f": 1,
    }


@pytest.mark.parametrize(("kvar", "control"), [(20.0, "fixed"), (80.0, "switched")])
@pytest.mark.parametrize("joint", [line("c", "d"), replace(switch("c", "d"), locked=True)])
def test_a_bank_in_a_generators_own_zone_is_opened_only_if_it_must_be(joint, kvar, control):
    sources = {
        "generators": [Generator("G", "c", 100.0, 30.0)],
        "capacitors": bank("d", kvar, "fixed"),
    }
    result = operate(behind_damage([joint], [load("d", 20.0)], **sources))
    assert back_at(result) == {"d": 0}
    assert result.scenario.network.capacitors[0].control == control
    assert any("taken as switched" in note for note in result.scenario.notes) == (kvar > 30)


@pytest.mark.parametrize(
    "sources",
    [
        {"generators": [Generator("G", "c", 100.0, 0.0)]},
        {"solar": [Solar("PV", "c", "grid-forming", 100.0, 100.0)]},
    ],
)
def test_an_island_with_idle_phases_holds_its_own_line_charging(sources):
    b_us = ((900.0, -400.0, -100.0), (-400.0, 900.0, -200.0), (-100.0, -200.0, 900.0))
    case = behind_damage([line("c", "d", b_us=b_us)], [load("d", 20.0, phases=A)], **sources)
    result = operate(replace(case, irradiance_w_m2=(0.0,) * 12 + (1000.0,) * 12))
    assert "solver" not in set(result.events["event"])
    assert any("reactive ratings were raised" in note for note in result.scenario.notes)


def regulator(a, b, **kind):
    return Branch(f"{a}-{b}", a, b, ABC, "regulator", min_ratio=0.9, max_ratio=1.1, **kind)


@FLOWS
@pytest.mark.parametrize(
    ("ganged", "kw", "fits"), [(True, 150.0, True), (True, 300.0, False), (False, 300.0, True)]
)
def test_ganged_taps_cannot_lift_one_phase_alone(ganged, kw, fits, power_flow):
    # The regulator's own resistance drops phase A by 6% or 12%, and the band is 10% wide.
    taps = regulator("c", "d", ganged=ganged, r_ohm=diagonal(0.4), x_ohm=diagonal(0.0))
    limits = Limits(0.95, 1.05, power_flow=power_flow)
    result = operate(behind_damage([taps], [load("d", kw, phases=A)], limits))
    assert result.summary["restored"] == fits
    assert (result.taps.groupby("hour")["ratio"].nunique() == 1).all() == ganged


@FLOWS
def test_gangs_in_series_share_a_lift_that_neither_could_give(power_flow):
    branches = [regulator("c", "d", ganged=True), line("d", "e", 0.2)]
    branches += [regulator("e", "f", ganged=True), line("f", "g", 0.2)]
    loads = [replace(load("g", 0.0), kw=(370.0, 350.0, 330.0))]
    result = operate(behind_damage(branches, loads, Limits(0.95, 1.05, power_flow=power_flow)))
    assert back_at(result) == {"g": 1}
    assert (result.taps["ratio"] > 1.02).all()


@pytest.mark.parametrize("common", ABC)
@pytest.mark.parametrize("ends", ["cd", "dc"])
def test_an_open_deltas_two_taps_even_out_line_voltages_from_either_side(common, ends):
    # A resistance on one phase drops two line voltages by 5%, and the band is 4% wide.
    ohms = np.diag(np.roll([0.0, 0.5, 0.0], common))
    taps = regulator(*ends, common_phase=common, r_ohm=tuple(map(tuple, ohms.tolist())))
    loads, limits = [load("d", 200.0)], Limits(0.98, 1.02, power_flow="ac")
    result = operate(behind_damage([taps], loads, limits, three_wire="d"))
    assert back_at(result) == {"d": 1}
    assert set(result.taps["phase"]) == set("ABC") - {"ABC"[common]}
    assert np.ptp(result.taps["ratio"]) > 0.02


def test_the_linear_flow_gangs_an_open_delta():
    branches = [regulator("c", "d", common_phase=1), line("d", "e", 0.2)]
    loads = [replace(load("e", 0.0), kw=(370.0, 350.0, 330.0))]
    result = operate(behind_damage(branches, loads, Limits(0.95, 1.05), "de"))
    assert back_at(result) == {"e": 1}
    assert result.taps["phase"].tolist() == ["A", "C"]
    assert result.taps["ratio"].nunique() == 1


@pytest.mark.parametrize("seed", range(12))
def test_any_equipment_ends_restored_and_agrees_with_opendss(seed):
    case = equipped_storm(seed)
    result = rs.operate(case, {job.line: 1.0 + n % 2 for n, job in enumerate(case.damage)})
    assert result.summary["restored"]
    assert rs.check(result).passed
    report = rs.check_ac(result)
    assert report.passed
    assert report.max_error_pu < 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_zones_cost_what_buses_do_with_any_equipment(seed):
    problem = problem_with_limits(equipped_storm(seed, "linear"))
    state = GridState.after_storm(problem)
    ready = zone_ready_steps(problem, [1.0 + job % 2 for job in range(len(problem.zone_of_job))])
    on_buses, on_zones = (
        value(solve_horizon(problem, state, ready, Budget(), network=kind).program.cost)
        for kind in (BusNetwork, ZoneNetwork)
    )
    assert on_zones == pytest.approx(on_buses, rel=1e-4, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_the_lower_bound_holds_with_any_equipment(seed):
    summary = checked(rs.plan(equipped_storm(seed, "linear"), effort=0.1)).summary
    assert summary["lower_bound"] is not None  # A bound above the cost would be discarded.
    assert summary["lower_bound"] <= summary["total_cost"] + 1e-6
