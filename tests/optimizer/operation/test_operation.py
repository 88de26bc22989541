"""The operation model, on cases small enough to work out by hand, and on the paper's."""

import math
from dataclasses import replace

import pytest

import restoresim as rs
from feeders.model.network import Branch, Capacitor, Generator, Solar, Storage
from feeders.model.scenario import Clock, ColdLoad, Limits
from tests.cases import line, load, network, scenario, switch

A = (0,)
NOON = {"irradiance_w_m2": (1000.0,) * 24}
NO_SURGE = {"cold_load": ColdLoad(1.0, 0.0)}
PUBLISHED_REPAIRS = {
    3: "38-39 163-18 58-59 113-114",
    4: "7-8 54-57",
    5: "15-17 27-33 105-106",
    6: "18-19 67-72",
    8: "76-86 91-93 93-95",
}


def operate(case, finish_h, **options):
    result = rs.operate(case, finish_h, **options)
    assert rs.check(result).passed, rs.check(result)
    return result


def served(result, bus):
    return result.loads.loc[result.loads["bus"] == bus, "served"].tolist()


def cut_off(loads, hours, **sources):
    """One phase: s / a - b / c - d, with a-b damaged so that c and d are cut off but healthy."""
    branches = [
        switch("s", "a", A),
        line("a", "b", phases=A),
        switch("b", "c", A),
        line("c", "d", phases=A),
    ]
    loads = [load(bus, *more, phases=A) for bus, *more in loads]
    return scenario(network(branches, loads, **sources), {"a-b": hours})


def test_serves_the_load_buses_of_the_papers_timeline(ieee123):
    finish_h = {name: h for h, names in PUBLISHED_REPAIRS.items() for name in names.split()}
    counts = operate(ieee123, finish_h).grid["load_buses_served"].tolist()
    assert counts[:3] == [25, 25, 25]
    assert counts[5:] == [62, 76, 76, 85]


def test_a_line_is_usable_from_the_first_step_after_its_repair():
    result = operate(cut_off([("d", 10.0)], 2.0), {"a-b": 2.01})
    assert served(result, "d") == [False, False, False, True]
    # Three hours of 10 kW at $14, and the breaker opened and closed.
    assert result.summary["total_cost"] == pytest.approx(3 * 10 * 14 + 2 * 8)


def test_grid_tied_pv_gives_nothing_in_an_outage():
    case = cut_off([("d", 10.0)], 2, solar=[Solar("PV", "d", "grid-tied", 100.0, 100.0)])
    result = operate(replace(case, **NOON), {"a-b": 2})
    assert served(result, "d") == [False, False, True]
    pv = result.dispatch[result.dispatch["source"] == "PV"]
    assert pv["kw"].tolist() == pytest.approx([0, 0, 20])


def test_grid_tied_pv_helps_once_a_generator_forms_the_grid():
    case = cut_off(
        [("d", 50.0)],
        2,
        solar=[Solar("PV", "d", "grid-tied", 95.0, 95.0)],
        generators=[Generator("G", "c", 5.0, 0.0)],
    )
    assert served(operate(replace(case, **NOON), {"a-b": 2}), "d") == [True, True, True]


def test_hybrid_pv_serves_its_own_bus_alone():
    case = cut_off([("c", 10.0), ("d", 10.0)], 2, solar=[Solar("PV", "d", "hybrid", 100.0, 100.0)])
    result = operate(replace(case, **NOON), {"a-b": 2})
    assert served(result, "d") == [True, True, True]
    assert served(result, "c") == [False, False, True]


def test_grid_forming_pv_serves_its_island():
    pv = Solar("PV", "d", "grid-forming", 100.0, 100.0)
    result = operate(
        replace(cut_off([("c", 10.0), ("d", 10.0)], 2, solar=[pv]), **NOON), {"a-b": 2}
    )
    assert result.summary["shed_cost"] == 0
    assert result.summary["switch_operations"] == 4


def test_a_generator_in_a_damaged_zone_exports_nothing():
    case = cut_off([("b", 10.0), ("d", 10.0)], 2, generators=[Generator("G", "b", 500.0, 0.0)])
    result = operate(case, {"a-b": 2})
    assert served(result, "b") == [True, True, True]
    assert served(result, "d") == [False, False, True]


def test_a_hybrid_site_runs_until_its_battery_is_empty():
    # 0.7 × 45 kWh × 0.95 = 29.9 kWh: 20 for the cold hour leave too little for a second.
    pv, small = Solar("PV", "d", "hybrid", 1.0, 1.0), Storage("B", "d", 50.0, 50.0, 45.0)
    for kwh, hours_on in ((45.0, 1), (46.0, 2)):
        case = cut_off([("d", 10.0)], 4, solar=[pv], storage=[replace(small, kwh=kwh)])
        assert sum(served(operate(case, {"a-b": 4}), "d")[:4]) == hours_on


@pytest.mark.parametrize(("kvar", "expected"), [(30.0, True), (32.0, False)])
def test_the_inverter_limits_active_and_reactive_power_together(kvar, expected):
    # The octagon allows 40 kW with up to 50 × √2 − 40 = 30.7 kvar.
    case = cut_off(
        [("d", 40.0, 1.0, kvar)],
        1,
        solar=[Solar("PV", "d", "hybrid", 1e-3, 1e-3)],
        storage=[Storage("B", "d", 50.0, 50.0, 500.0)],
    )
    assert served(operate(replace(case, **NO_SURGE), {"a-b": 1}), "d")[0] == expected


def test_cold_load_makes_a_generator_pick_up_in_stages():
    # 2 × (30 + 20) exceeds 75 kW, and so does 2 × 20 + 2 × 30; 30 + 2 × 20 does not.
    case = cut_off([("c", 30.0), ("d", 20.0)], 3, generators=[Generator("G", "c", 75.0, 0.0)])
    result = operate(case, {"a-b": 3})
    assert served(result, "c") == [True] * 4
    assert served(result, "d") == [False, True, True, True]
    assert result.grid["cold_load_kw"].tolist() == [30, 20, 0, 0]


def test_cold_load_lasts_an_hour_whatever_the_step():
    case = cut_off([("d", 10.0)], 2, generators=[Generator("G", "c", 75.0, 0.0)])
    result = operate(replace(case, clock=Clock(step_minutes=30)), {"a-b": 2})
    assert result.grid["cold_load_kw"].tolist() == [10, 10, 0, 0, 0]


def long_feeder(ohms, *between, **sources):
    """Two loads of 20 kW beyond a resistance, cut off for an hour."""
    end = between[-1].to_bus if between else "a"
    branches = [switch("s", "a", A), *between, line(end, "b", ohms, A), line("b", "c", 0.0, A)]
    loads = [load("b", 20.0, 2.0, phases=A), load("c", 20.0, phases=A)]
    return scenario(network(branches, loads, **sources), {"b-c": 1.0})


@pytest.mark.parametrize("level", ["zone", "bus"])
def test_a_voltage_limit_delays_the_cheaper_load(level):
    # U falls by 2 × 0.7 × kW / 1000 and may fall 0.0975: enough for 69 kW, not for 80.
    result = operate(long_feeder(0.7), {"b-c": 1}, network=level)
    assert served(result, "b") == [False, True, True]
    assert served(result, "c") == [False, False, True]
    assert result.grid["min_voltage_pu"].iloc[2] == pytest.approx(math.sqrt(1 - 0.0014 * 60))


def test_a_regulator_lifts_the_voltage_limit():
    regulator = Branch("reg", "a", "r", A, "regulator", min_ratio=0.9, max_ratio=1.1)
    result = operate(long_feeder(0.7, regulator), {"b-c": 1})
    assert served(result, "c") == [False, True]
    assert 1 < result.taps["ratio"].iloc[-1] <= 1.05


def test_a_capacitor_lifts_the_voltage_limit():
    # 80 kW over 0.7 ohms take 0.112 from U; 10 kvar back over 1 ohm return 0.02.
    case = long_feeder(0.7, capacitors=[Capacitor("C", "b", (10.0, 0.0, 0.0))])
    branches = [
        replace(b, x_ohm=((1.0,),)) if b.name == "a-b" else b for b in case.network.branches
    ]
    case = replace(case, network=replace(case.network, branches=tuple(branches)))
    assert served(operate(case, {"b-c": 1}), "c") == [False, True]


def test_losses_can_break_a_limit_that_the_lossless_flow_keeps():
    # 80 kW over 0.6 ohms take 0.096 from U, and about 0.1 with the 4 kW that are lost.
    lossless = long_feeder(0.6)
    lossy = replace(lossless, limits=Limits(0.95, 1.05, loss_correction=True))
    assert served(operate(lossless, {"b-c": 1}), "c") == [False, True]
    assert served(operate(lossy, {"b-c": 1}), "c") == [False, False, True]


def test_a_rating_delays_the_cheaper_load():
    case = long_feeder(0.01, line("a", "r", phases=A, rating_kva=70.0))
    assert served(operate(case, {"b-c": 1}), "c") == [False, False, True]


def test_default_limits_widen_to_admit_the_pickup_and_say_so():
    case = long_feeder(0.7, line("a", "r", 0.0, A, rating_kva=70.0))
    result = operate(replace(case, limits=Limits(widen_ratings=True)), {"b-c": 1})
    assert served(result, "c") == [False, True]
    assert result.scenario.limits.min_voltage_pu == 0.94  # √(1 − 0.112) = 0.942
    assert result.scenario.network.branch["a-r"].rating_kva == 80
    assert sum("under [limits]" in note for note in result.scenario.notes) == 2


def test_load_that_stated_limits_never_admit_is_reported():
    result = rs.operate(long_feeder(2.0), {"b-c": 1})
    assert not result.summary["restored"]


def test_a_one_phase_tie_feeds_one_phase():
    branches = [
        line("s", "t"),
        switch("t", "a"),
        line("a", "b"),
        switch("b", "c"),
        line("c", "d"),
        line("d", "e"),
        switch("t", "d", A, closed=False),
    ]
    loads = [load("c", 10.0, phases=A), load("d", 10.0, phases=(1,)), load("e", 10.0)]
    pv = Solar("PV", "d", "grid-tied", 300.0, 300.0)
    case = scenario(network(branches, loads, solar=[pv]), {"a-b": 1.0}, **NOON)
    result = operate(case, {"a-b": 1})
    assert [served(result, bus)[0] for bus in "cde"] == [True, False, False]
    assert result.switching["action"].tolist().count("open") == 3


def test_a_served_load_is_planned_never_to_be_shed():
    # The sun sets after two hours, so an island on PV alone takes nothing up before the repair.
    case = cut_off([("c", 10.0)], 4, solar=[Solar("PV", "d", "grid-forming", 100.0, 100.0)])
    sunset = replace(case, irradiance_w_m2=tuple(1000.0 * (hour < 10) for hour in range(24)))
    assert served(operate(sunset, {"a-b": 4}), "c") == [False] * 4 + [True]
    assert served(operate(sunset, {"a-b": 2}), "c") == [True] * 3
