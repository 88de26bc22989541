"""A result that ignores what its equipment can do fails the checks, and one that obeys passes."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import restoresim
from restoresim import (
    Branch,
    Capacitor,
    ColdLoad,
    Generator,
    Limits,
    Load,
    Solar,
    Storage,
    check,
    check_ac,
)
from tests.cases import ABC, line, load, network, scenario, switch
from tests.restoresim.audit.test_audit import alter_all, copy_of, put
from tests.restoresim.audit.test_audit_ac import alter, found

REACTANCE = ((0.2,), (0, 0.2), (0, 0, 0.2))
CHARGING = ((40_000,), (-4_000, 40_000), (-4_000, -4_000, 40_000))


def feeder(power_flow):
    """While a-b is broken, G holds up g, and the tie feeds c through a regulator and a cable."""
    branches = [
        *(switch("s", "a"), line("a", "b"), switch("b", "g"), switch("b", "r")),
        switch("s", "r", closed=False),
        Branch("reg", "r", "q", ABC, "regulator", min_ratio=0.9, max_ratio=1.1),
        replace(line("q", "c", 0.5), x_ohm=REACTANCE),
    ]
    net = network(
        branches,
        [load("g", 40), Load("c", (110, 90, 70), (30, 30, 30))],
        generators=[Generator("G", "g", 100, 50)],
        capacitors=[Capacitor("C", "c", 120)],
    )
    limits = Limits(0.95, 1.05, power_flow=power_flow)
    return scenario(net, {"a-b": 1.0}, limits=limits, cold_load=ColdLoad(1.0))


def operated(case):
    return restoresim.operate(case, {"a-b": 1.0})


@pytest.fixture(scope="module")
def plain_results():
    results = {power_flow: operated(feeder(power_flow)) for power_flow in ("linear", "ac")}
    assert all(not found(result) and result.loads["served"].all() for result in results.values())
    return results


@pytest.fixture(params=["linear", "ac"])
def result(plain_results, request):
    return copy_of(plain_results[request.param])


@pytest.fixture
def in_ac(plain_results):
    return copy_of(plain_results["ac"])


def is_found(words, result):
    return any(words in text for text in found(result))


def test_a_locked_switch_that_is_operated_is_caught(result):
    alter(result, "branches", "s-r", locked=True)
    assert found(result) == [f"lock: at hour {h}, the locked s-r is operated" for h in (0, 1)]


def test_a_switch_that_is_locked_closed_puts_both_its_ends_in_the_zone_of_the_damage(result):
    alter(result, "branches", "b-g", locked=True)
    assert is_found("phase A of G records a voltage of", result)
    assert is_found("the power flow gives none", result)


def test_a_source_that_gives_power_on_another_phase_is_caught(result):
    alter(result, "generators", "G", phases="AB")
    assert found(result) == [
        "records: dispatch.csv: the scenario has no generator G on phase C of bus g"
    ]


def test_a_source_holds_up_only_its_own_phases(result):
    alter(result, "generators", "G", phases="AB")
    result.dispatch = result.dispatch.query("source != 'G' or phase != 'C'")
    assert is_found("energisation: at hour 0, bus g is served but not energised", result)


def test_a_fixed_bank_that_gives_less_than_its_rating_is_caught(result):
    alter(result, "capacitors", "C", control="fixed", kvar=(200, 200, 200))
    assert is_found("source: at hour 0, the fixed bank C gives", result)
    assert not check_ac(result).passed


def test_a_fixed_bank_with_no_rows_is_caught(result):
    alter(result, "capacitors", "C", control="fixed")
    result.dispatch = result.dispatch.query("source != 'C'")
    assert is_found("the fixed bank C gives 0.00 kvar on phase A", result)


def test_a_switched_bank_that_is_partly_on_is_caught(result):
    alter(result, "capacitors", "C", control="switched")
    put(result.dispatch, "source == 'C' and phase == 'A'", kvar=40.0)
    put(result.dispatch, "source == 'C' and phase == 'B'", kvar=0.0)
    assert is_found("at hour 0, the switched bank C gives 0.00 kvar on phase B", result)


def test_line_charging_that_an_ac_result_left_out_is_caught(in_ac):
    alter(in_ac, "branches", "q-c", b_us=CHARGING)
    assert is_found("balance: at hour 0", in_ac) and is_found("records a voltage", in_ac)
    assert "pu off at bus c" in check_ac(in_ac).failures[0]


def test_the_linear_flow_leaves_line_charging_out_and_opendss_does_not(plain_results):
    result = copy_of(plain_results["linear"])
    alter(result, "branches", "q-c", b_us=[[10 * b_us for b_us in row] for row in CHARGING])
    assert check(result).passed and not check_ac(result).passed


def test_a_ganged_regulator_with_several_ratios_is_caught(result):
    alter(result, "branches", "reg", ganged=True)
    put(result.taps, "phase == 'A'", ratio=1.05)
    put(result.taps, "phase == 'C'", ratio=1.04)
    assert is_found("voltage: at hour 0, reg needs one ratio for all phases", result)


def test_an_open_delta_has_no_ratio_on_its_common_phase(result):
    alter(result, "branches", "reg", common_phase="B")
    put(result.taps, "phase == 'B'", ratio=1.03)
    assert is_found("phase B of reg needs a ratio from 1 to 1, and has 1.03", result)


def test_an_open_delta_taken_for_two_wye_units_is_caught(in_ac):
    alter(in_ac, "branches", "reg", common_phase="B")
    in_ac.taps = in_ac.taps.query("phase != 'B'")
    assert is_found("records a voltage", in_ac) and not check_ac(in_ac).passed


def test_voltages_to_neutral_at_a_three_wire_bus_are_caught(in_ac):
    alter_all(in_ac, "buses", three_wire=True)
    assert is_found("grid.csv has", in_ac) and not check_ac(in_ac).passed


def test_a_run_that_interrupts_nobody_has_no_caidi(tmp_path):
    calm = restoresim.simulate(replace(feeder("linear"), damage=()))
    calm.save(tmp_path / "calm")
    assert calm.summary["caidi_hours"] is None and check(tmp_path / "calm").passed
    calm.summary["caidi_hours"] = 0.0
    assert not check(calm).passed
    calm.summary["format"] = 2
    assert check(calm).passed


def test_the_ac_check_of_a_stored_result_keeps_opendss_out_of_this_process():
    stored = Path(__file__).parents[1] / "format-2"
    program = (
        f"import sys, restoresim; report = restoresim.check_ac({str(stored)!r}); "
        "print(report.passed, 'opendssdirect' in sys.modules)"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.stdout.split() == ["True", "False"], ended.stderr


def equipped(power_flow):
    """The feeder with a fixed and a switched bank, a cable, an open delta and one-phase sources."""
    case = feeder(power_flow)
    net = case.network
    changes = {"reg": {"common_phase": "B"}, "q-c": {"b_us": CHARGING}, "b-g": {"locked": True}}
    net = replace(
        net,
        buses=[replace(bus, three_wire=bus.name in "qc") for bus in net.buses],
        branches=[replace(branch, **changes.get(branch.name, {})) for branch in net.branches],
        capacitors=[Capacitor("C", "c", 60, "fixed"), Capacitor("K", "q", 30, "switched")],
        solar=[Solar("P", "c", "grid-tied", 20, 22, "A")],
        storage=[Storage("B", "c", 10, 10, 40, phases="AC")],
    )
    return replace(case, network=net)


@pytest.mark.parametrize("power_flow", ["linear", "ac"])
def test_a_result_that_obeys_its_equipment_passes_both_checks(power_flow):
    result = operated(equipped(power_flow))
    assert found(result) == [] and check_ac(result).failures == []
    assert result.loads.query("bus == 'c'")["served"].all()
    assert set(result.taps["phase"]) == {"A", "C"}


def test_an_islands_reference_may_make_up_charging_losses_but_serves_no_load_with_them():
    case = feeder("ac")
    cable = replace(line("g", "h", 0.5), b_us=CHARGING)
    net = network(
        [switch("s", "a"), line("a", "b"), switch("b", "g"), cable],
        [load("h", 5)],
        generators=[Generator("G", "g", 100, 100)],
    )
    result = operated(replace(case, network=net))
    assert found(result) == [] and result.loads["served"].all()
    alter(result, "generators", "G", kw_per_phase=0.0)
    assert is_found("at hour 0, G gives 5.", result) and not check_ac(result).passed

    idle = operated(result.scenario)
    assert found(idle) == [] and check_ac(idle).passed
    assert 0 < idle.dispatch.query("hour == 0 and source == 'G'")["kw"].sum() < 3
