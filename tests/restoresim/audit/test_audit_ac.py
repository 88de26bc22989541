"""Both checks on results in AC and on two substations, worked out by hand and then spoilt."""

from dataclasses import replace

import pandas as pd
import pytest

from restoresim import Generator, InputError, Limits, Storage, Substation, check, check_ac
from restoresim.results.restoration import Restoration
from tests.cases import line, load, network, scenario, switch
from tests.restoresim.audit.test_ac import far_end_pu
from tests.restoresim.audit.test_audit import alter_all, nudge, put, restate

AC = Limits(0.93, 1.05, power_flow="ac")


def two_feeders(ohms):
    """The substation at s feeds c, which two generators can also hold. That at t feeds d."""
    branches = [switch("s", "a"), line("a", "b", 0.0), switch("b", "g"), line("g", "c", ohms)]
    net = network(
        [*branches, switch("c", "d", closed=False), line("t", "d", 0.2)],
        [replace(load("c", 100), cold_factor=1.5), load("d", 50)],
        generators=[Generator("G", "g", 200, 50), Generator("H", "c", 500, 50)],
        more_substations=[Substation("east", "t", 1.02)],
    )
    return scenario(net, {"a-b": 1.0}, limits=AC)


def by_hand(ohms=0.4, losses=True, served=(True, True)):
    """G holds an island at hour 0, and all is normal from hour 1. `served` is for c, by step."""

    def feed(ohms, kw, start_pu):
        if not losses:
            return kw, (start_pu**2 - 2 * ohms * kw / 1000) ** 0.5
        end_pu = far_end_pu(ohms, kw, start_pu)
        return kw * start_pu / end_pu, end_pu

    grid, loads, dispatch = [], [], []
    for hour, on in enumerate(served):
        cold_kw, g_pu = (0, 1.0) if hour else (50 * on, 1.03)
        (c_kw, c_pu), (d_kw, d_pu) = feed(ohms, 100 * on + cold_kw, g_pu), feed(0.2, 50, 1.02)
        for source in (
            ("substation", "substation", "s", c_kw if hour else 0, 1.0),
            ("east", "substation", "t", d_kw, 1.02),
            ("G", "generator", "g", 0 if hour else c_kw, g_pu),
            ("H", "generator", "c", 0, c_pu),
        ):
            dispatch += [(hour, *source, phase, 0, None) for phase in "ABC"]
        loads += [(hour, "c", on, 300, 300 * on, 3 * cold_kw), (hour, "d", True, 150, 150, 0)]
        voltages = min(c_pu, 1.0, d_pu), max(g_pu, 1.02)
        grid.append((hour, 450, 150 + 300 * on, 3 * cold_kw, 1 + on, 2, *voltages, 1, 0))
        grid[-1] += (14 * 300 * (not on), 16 * (hour < 2))
    off = served.count(False)
    summary = {
        **{"format": 2, "restored": served[-1], "restoration_hours": 0, "last_repair_h": 1},
        **{"total_cost": 32 + 4200 * off, "shed_cost": 4200 * off, "switching_cost": 32},
        **{"energy_served_kwh": 450 * len(served) - 300 * off, "energy_not_served_kwh": 300 * off},
        **{"switch_operations": 4, "solver_failures": 0, "critical_outage_hours": 0},
        **{"saidi_hours": off / 2, "caidi_hours": off},
    }
    operations = [(h, s, a) for h, a in enumerate(["open", "close"]) for s in ("s-a", "b-g")]
    return Restoration(
        scenario=two_feeders(ohms),
        settings={"command": "operate"},
        summary=summary,
        repairs=table(
            [("a-b", 1, 0, 1, 0, 0)],
            "line repair_hours clearing_hours finish_h assess_hours known_h",
        ),
        grid=table(
            grid,
            "hour demand_kw served_kw cold_load_kw load_buses_served load_buses min_voltage_pu "
            "max_voltage_pu demand_factor irradiance_w_m2 shed_cost switching_cost",
        ),
        loads=table(loads, "hour bus served demand_kw served_kw cold_load_kw"),
        switching=table(operations, "hour switch action"),
        dispatch=table(dispatch, "hour source kind bus kw voltage_pu phase kvar stored_kwh"),
    )


def table(rows, columns):
    return pd.DataFrame(rows, columns=columns.split())


def alter(result, group, name, **changes):
    net = result.scenario.network
    altered = tuple(replace(x, **changes) if x.name == name else x for x in getattr(net, group))
    restate(result, network=replace(net, **{group: altered}))


def join_the_substations(result):
    result.switching.loc[len(result.switching)] = 1.0, "c-d", "close"


def collapse(result):
    alter(result, "branches", "g-c", r_ohm=line("g", "c", 1.8).r_ohm)


def absorb(result, kvar):
    """At hour 1 and on phase A, G takes this from the substation, over no impedance."""
    put(result.dispatch, "hour == 1 and source == 'G'", kvar=-kvar)
    put(result.dispatch, "hour == 1 and source == 'substation'", kvar=kvar)


def lossless(limits):
    result = by_hand(losses=False)
    restate(result, limits=limits)
    return result


def found(result):
    return [str(violation) for violation in check(result).violations]


def test_a_result_worked_out_by_hand_passes_both_checks():
    result = by_hand()
    alter(result, "branches", "g-c", rating_kva=200.0)
    assert found(result) == []
    report = check_ac(result)
    assert report.passed and report.max_error_pu < 1e-5
    assert report.max_loading == pytest.approx(150 * 1.03 / far_end_pu(0.4, 150, 1.03) / 200)
    assert "linear" not in str(report) and "0.001 pu" in str(report)


def test_a_lossless_result_on_two_substations_passes_only_as_a_linear_one():
    linear, posing = lossless(replace(AC, power_flow="linear")), lossless(AC)
    assert found(linear) == []
    assert check_ac(linear).passed
    for island in ("0, supply in the island of bus g", "1, supply in the island of bus d"):
        assert any(island in text and "from load and losses by -" in text for text in found(posing))
    assert "the model is 0.0020 pu off" in check_ac(posing).failures[0]


@pytest.mark.parametrize(
    "words, plant",
    [
        ("radiality: at hour 1, the closed switches join the substations", join_the_substations),
        ("voltage: at hour 0, the AC power flow has no solution", collapse),
        (
            "voltage: at hour 0, the island of bus g phase A records no voltage",
            lambda r: put(r.dispatch, "source == 'G'", voltage_pu=None),
        ),
        (
            "voltage: at hour 0, phase A of H records",
            lambda r: nudge(r.dispatch, "source == 'H'", voltage_pu=0.001),
        ),
        (
            "voltage: at hour 0, phase A of east records a voltage of 1.02000; the power flow",
            lambda r: alter(r, "more_substations", "east", voltage_pu=1.0),
        ),
        (
            "source: at hour 1, the substation at t takes 20.00 kW back",
            lambda r: nudge(
                r.dispatch, "hour == 1 and bus == 't'", kw=-20 - 153 / far_end_pu(0.2, 50, 1.02)
            ),
        ),
        ("source: at hour 1, G gives -51.00 kvar", lambda r: absorb(r, 51.0)),
        (
            "balance: at hour 0, supply in the island of bus g phase A differs from load and "
            "losses by +0.100 kvar",
            lambda r: nudge(r.dispatch, "source == 'G'", kvar=0.1),
        ),
        (
            "cold-load: at hour 0, bus c in loads.csv has 150 for cold_load_kw",
            lambda r: alter_all(r, "loads", cold_factor=None),
        ),
        (
            "records: dispatch.csv: the scenario has no substation east on phase A of bus s",
            lambda r: put(r.dispatch, "hour == 1 and source == 'east'", bus="s"),
        ),
    ],
)
def test_a_planted_fault_is_caught(words, plant):
    result = by_hand()
    plant(result)
    assert any(text.startswith(words) for text in found(result)), found(result)


def test_a_step_with_no_solution_is_one_violation_and_fails_in_opendss_too():
    collapse(result := by_hand())
    assert len([text for text in found(result) if "at hour 0" in text]) == 1
    assert check_ac(result).table["converged"].tolist() == [False, True]


def test_joined_substations_cannot_pass_the_ac_check():
    join_the_substations(result := by_hand())
    with pytest.raises(InputError, match="at hour 1, the network is not radial"):
        check_ac(result)


def test_only_in_ac_may_a_generator_absorb_reactive_power():
    for result, faults in ((by_hand(), 0), (lossless(Limits(0.93, 1.05)), 1)):
        absorb(result, 50.0)
        assert len(found(result)) == faults


# At hour 0 the linear model has 150 kVA on g-c, and AC 159.6. At hour 1, c has 0.9592 or 0.9583 pu.
@pytest.mark.parametrize(
    "plant, in_audit, in_opendss",
    [
        (
            lambda r: alter(r, "branches", "g-c", rating_kva=159.0),
            "g-c carries 159.60, above its rating",
            "of g-c carries 100.4% of its rating",
        ),
        (
            lambda r: restate(r, limits=replace(r.scenario.limits, min_voltage_pu=0.9593)),
            "is at 0.9583 pu, outside",
            "0.0010 pu outside its limits",
        ),
        (
            lambda r: alter(r, "generators", "G", kw_per_phase=159.0),
            "G gives 159.60 kW",
            "is overloaded by 0.6 kW",
        ),
    ],
)
def test_a_limit_that_only_ac_breaks_fails_both_checks_of_an_ac_result(plant, in_audit, in_opendss):
    linear, ac = lossless(Limits(0.93, 1.05)), by_hand()
    plant(linear), plant(ac)
    assert check(linear).passed and check_ac(linear).passed
    assert found(ac) and all(in_audit in text for text in found(ac))
    assert [in_opendss in text for text in check_ac(ac).failures] == [True]


@pytest.mark.parametrize("battery_kva", [0.0, 3.0])
def test_opendss_finds_the_reactive_power_that_the_reference_must_give(battery_kva):
    result = by_hand()
    battery = Storage("B", "g", battery_kva, battery_kva, 10)
    restate(result, network=replace(result.scenario.network, storage=(battery,)))
    idle = result.dispatch.query("source == 'G'").assign(source="B", kind="storage", kw=0.0)
    result.dispatch = pd.concat([result.dispatch, idle], ignore_index=True)
    alter(result, "branches", "g-c", x_ohm=line("g", "c", 0.1).r_ohm)
    alter(result, "generators", "G", kvar_per_phase=1.0)
    step = check_ac(result).table.iloc[0]
    loss_kw = 150 * 1.03 / far_end_pu(0.4, 150, 1.03) - 150
    assert step["overloaded"].startswith("G and B on")
    excess_kvar = loss_kw * 0.1 / 0.4 - 1 - battery_kva / 3
    assert step["overload_kvar"] == pytest.approx(excess_kvar, abs=0.01)


def test_opendss_is_compared_with_the_recorded_extremes():
    nudge((result := by_hand()).grid, "hour == 1", min_voltage_pu=0.002)
    assert check_ac(result).table["max_error_pu"].round(4).tolist() == [0, 0.002]


# With the margin c draws 187.5 kW: 0.922 pu in the linear model and 0.918 in AC, or collapse.
@pytest.mark.parametrize(
    "ohms, lowest_pu, power_flow, alarms",
    [(0.4, 0.9, "ac", 1), (0.4, 0.92, "linear", 1), (0.4, 0.92, "ac", 0), (1.8, 0.4, "ac", 0)],
)
def test_load_left_off_is_tried_in_the_scenarios_power_flow(ohms, lowest_pu, power_flow, alarms):
    result = by_hand(ohms, losses=power_flow == "ac", served=(False,) * 26)
    restate(result, limits=Limits(lowest_pu, 1.05, power_flow=power_flow))
    alarm = "final-state: bus c is left off for good, though no limit keeps it off"
    assert found(result) == [alarm] * alarms
