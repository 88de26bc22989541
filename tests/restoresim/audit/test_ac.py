import math
from dataclasses import replace

import pytest

import restoresim
from feeders.model.network import Generator
from feeders.model.scenario import ColdLoad, Limits
from tests.cases import line, load, network, scenario, switch


def far_end_pu(ohms, kw, start_pu=1.0):
    """The exact voltage behind a resistance, at 1 kV: V² − V₀V + RP = 0."""
    return (start_pu + math.sqrt(start_pu**2 - 4 * ohms * kw / 1000)) / 2


def one_line(ohms, kw, lowest_pu):
    net = network([switch("s", "a"), line("a", "b", ohms)], [load("b", kw)])
    case = scenario(net, {"a-b": 1.0}, limits=Limits(lowest_pu, 1.05), cold_load=ColdLoad(1.0))
    return restoresim.check_ac(restoresim.operate(case, {"a-b": 1.0}))


def test_the_error_and_losses_are_those_worked_out_by_hand():
    report = one_line(0.4, 100, lowest_pu=0.95)
    step, exact = report.table.iloc[-1], far_end_pu(0.4, 100)
    assert step["min_voltage_pu"] == pytest.approx(exact, abs=1e-5)
    assert step["max_error_pu"] == pytest.approx(math.sqrt(1 - 0.08) - exact, abs=1e-5)
    assert step["losses_kw"] == pytest.approx(3 * (100 / exact - 100), abs=0.01)
    assert report.passed and "passed" in str(report)
    assert f"Largest voltage error: {math.sqrt(1 - 0.08) - exact:.4f} pu." in str(report)


def test_a_limit_that_only_the_linear_model_meets_is_reported():
    report = one_line(1.7, 100, lowest_pu=0.81)
    step = report.table.iloc[-1]
    assert step["nodes_outside_limits"] == 3
    assert step["violation_pu"] == pytest.approx(0.81 - far_end_pu(1.7, 100), abs=1e-4)
    assert not report.passed and "outside its limits" in str(report)
    assert f"a voltage is {0.81 - far_end_pu(1.7, 100):.4f} pu outside" in str(report)


def test_a_load_beyond_voltage_collapse_is_reported():
    report = one_line(3.0, 100, lowest_pu=0.6)
    assert not report.table["converged"].iloc[-1]
    assert not report.passed and "At hour 1 OpenDSS finds no solution" in str(report)


@pytest.mark.parametrize(("ohms", "passed"), [(0.1, True), (0.8, False)])
def test_an_islands_losses_overload_a_generator_at_its_rating(ohms, passed):
    net = network(
        [switch("s", "a"), line("a", "b"), switch("b", "g"), line("g", "c", ohms)],
        [load("c", 100)],
        generators=[Generator("G", "g", 100, 50)],
    )
    case = scenario(net, {"a-b": 2.0}, cold_load=ColdLoad(1.0), limits=Limits(0.9, 1.05))
    result = restoresim.operate(case, {"a-b": 2.0})
    level = result.dispatch.query("source == 'G'")["voltage_pu"].iloc[0]
    report = restoresim.check_ac(result)
    step = report.table.iloc[0]
    expected_kw = 100 * level / far_end_pu(ohms, 100, level) - 100
    assert step["overload_kw"] == pytest.approx(expected_kw, abs=0.01)
    assert step["overloaded"].startswith("G on phase")
    assert report.passed == passed


def test_a_one_phase_tie_feeds_one_phase_of_a_three_phase_line():
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d", 0.3)]
    branches.append(switch("s", "c", phases=(1,), closed=False))
    net = network(branches, [load("d", 50, phases=(1,))])
    case = scenario(net, {"a-b": 3.0}, cold_load=ColdLoad(1.0))
    step = restoresim.check_ac(restoresim.operate(case, {"a-b": 3.0})).table.iloc[0]
    assert step["nodes"] == 3 + 2
    assert step["min_voltage_pu"] == pytest.approx(far_end_pu(0.3, 50), abs=1e-5)


def test_names_are_not_read_as_opendss_commands(tmp_path):
    odd = 'b.2 "x" ! @y'
    net = network([switch("s", "a"), replace(line("a", odd), name="L")], [load(odd, 10)])
    restoresim.operate(scenario(net, {"L": 1.0}), {"L": 1.0}).save(tmp_path / "result")
    assert restoresim.check_ac(tmp_path / "result").passed


def test_the_ieee123_run_is_within_a_hundredth_of_opendss_at_every_step(ieee123):
    report = restoresim.check_ac(restoresim.simulate(ieee123))
    assert report.table["converged"].all()
    assert 0 < report.max_error_pu < 0.01
    assert report.passed, str(report)
