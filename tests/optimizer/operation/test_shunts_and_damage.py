"""What fixed banks force on the limits, wherever the damage comes from."""

import pytest

import restoresim as rs
from feeders.model.network import Generator
from feeders.model.scenario import ColdLoad, Limits
from tests.cases import line, load, network, scenario, switch
from tests.optimizer.operation.test_ac_operation import checked
from tests.optimizer.operation.test_equipment import bank, reactor, regulator

STATED = {"limits": Limits(0.95, 1.05, power_flow="ac"), "cold_load": ColdLoad(1.0, 0.0)}


def bank_in_the_substations_zone():
    """The bank lifts b to 1 / 0.92 pu while d is off, and to 1.023 pu while it is on."""
    branches = [line("s", "a"), reactor("a", "b", 0.4), switch("b", "c"), line("c", "d")]
    branches += [switch("s", "x"), line("x", "y")]
    loads = [load("d", 20.0, kvar=150.0), load("y", 10.0)]
    return network(branches, loads, capacitors=bank("b", 200.0, "fixed"))


def advice_after(case, tmp_path, damaged_line):
    log = tmp_path / "log.csv"
    log.write_text(f"time,event,site\n08:10,damage,{damaged_line}\n")
    return rs.replan(case, log, at="10:00", samples=10)


def test_a_maximum_allows_for_a_substations_zone_that_is_repaired_first():
    repairs = {"s-a": 1.0, "c-d": 3.0}
    case = scenario(bank_in_the_substations_zone(), repairs, **STATED)
    result = checked(rs.operate(case, repairs))
    assert result.summary["solver_failures"] == 0
    assert result.scenario.limits.max_voltage_pu == 1.09


def test_a_maximum_is_raised_no_further_than_the_load_needs():
    # The bank lifts b to 1.064 pu with its load on, and to 1.136 pu without.
    branches = [switch("s", "a"), reactor("a", "b", 0.4)]
    branches += [switch("s", "c"), regulator("c", "d"), line("d", "e")]
    loads = [load("b", 20.0, kvar=170.0), load("e", 20.0)]
    net = network(branches, loads, capacitors=bank("b", 300.0, "fixed"))
    result = checked(rs.operate(scenario(net, {"d-e": 1.0}, **STATED), {"d-e": 1.0}))
    assert result.summary["restored"]
    assert result.scenario.limits.max_voltage_pu == 1.065
    assert result.grid["max_voltage_pu"].max() == pytest.approx(1.064, abs=1e-3)


def test_logged_damage_that_islands_a_fixed_bank_leaves_the_generator_its_load(tmp_path):
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    net = network(
        [*branches, switch("s", "x"), line("x", "y")],
        [load("d", 20.0), load("y", 10.0)],
        generators=[Generator("G", "c", 100.0, 30.0)],
        capacitors=bank("d", 80.0, "fixed"),
    )
    advice = advice_after(scenario(net, {"x-y": 3.0}, **STATED), tmp_path, "a-b")
    assert not advice.step.trouble
    assert advice.step.served == (True, False)
    assert str(advice).count("taken as switched") == 1


def test_advice_warns_of_a_maximum_that_logged_damage_raises(tmp_path):
    case = scenario(bank_in_the_substations_zone(), {"x-y": 3.0}, **STATED)
    advice = advice_after(case, tmp_path, "c-d")
    assert not advice.step.trouble
    assert "raised from 1.05 to 1.09" in str(advice)


def test_a_study_says_in_how_many_storms_a_maximum_was_raised():
    case = scenario(bank_in_the_substations_zone(), {"x-y": 1.0}, **STATED)
    study = rs.compare(case, ["priority"], runs=4, storm=1)
    limits = [study.rerun(run, "priority").scenario.limits for run in range(4)]
    raised = sum(each.max_voltage_pu > 1.05 for each in limits)
    assert 0 < raised < 4
    assert f"In {raised} of 4 replications: max_voltage_pu was raised from 1.05" in str(study)


def test_a_generators_zone_can_stand_alone_if_a_maximum_may_cut_it_off():
    # While y is off, the bank lifts b to 1.087 pu. Its zone is behind no damage.
    branches = [reactor("s", "b", 0.4), switch("b", "c"), line("c", "d")]
    net = network(
        [*branches, switch("b", "x"), line("x", "y")],
        [load("d", 20.0), load("y", 20.0, kvar=150.0)],
        generators=[Generator("G", "c", 100.0, 30.0)],
        capacitors=bank("d", 200.0, "fixed"),
    )
    result = checked(rs.operate(scenario(net, {"x-y": 2.0}, **STATED), {"x-y": 2.0}))
    assert result.summary["solver_failures"] == 0
    assert result.grid["max_voltage_pu"].max() <= 1.05 + 1e-6
    assert result.grid["served_kw"].min() == pytest.approx(60)


def test_a_bank_that_is_taken_as_switched_does_not_raise_the_maximum():
    branches = [switch("s", "a"), reactor("a", "b", 0.4), switch("b", "c"), line("c", "d")]
    sources = {
        "generators": [Generator("G", "c", 100.0, 30.0)],
        "capacitors": bank("d", 200.0, "fixed"),
    }
    case = scenario(network(branches, [load("d", 20.0)], **sources), {"a-b": 1.0}, **STATED)
    result = checked(rs.operate(case, {"a-b": 1.0}))
    assert result.summary["restored"]
    assert result.scenario.limits.max_voltage_pu == 1.05
