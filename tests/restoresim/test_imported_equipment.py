"""Small OpenDSS models, imported, run, and checked in AC."""

from dataclasses import replace
from pathlib import Path

import pytest

import restoresim

INPUTS = Path(__file__).parents[1] / "inputs"


def checked_run(scenario):
    result = restoresim.simulate(scenario, noise=False)
    for report in (restoresim.check(result), restoresim.check_ac(result)):
        assert report.passed, str(report)
    return result


def run(case):
    return checked_run(INPUTS / case)


def last_step(result):
    return result.grid.iloc[-1]


def test_a_standby_transformer_serves_all_load_from_the_start():
    assert run("standby-transformer-dropped").grid["served_kw"].min() == pytest.approx(450)


def test_a_locked_tie_is_never_operated():
    result = run("locked-switch-operated")
    assert "tie" not in set(result.switching["switch"])
    assert result.grid["served_kw"].iloc[0] == pytest.approx(150)


def test_a_one_phase_generator_carries_its_phases_load():
    assert run("one-phase-generator-spread").grid["served_kw"].min() == pytest.approx(120)


def test_a_line_to_line_transformer_carries_its_kva_and_no_more():
    assert last_step(run("line-to-line-rating"))["served_kw"] == pytest.approx(720)
    scenario = restoresim.load_scenario(INPUTS / "line-to-line-rating")
    heavier = checked_run(replace(scenario, demand_factor=(1.35,) * 24))
    assert last_step(heavier)["served_kw"] < 1.35 * 720 - 200


def test_an_open_delta_regulator_holds_the_line_voltages_at_full_load():
    step = last_step(run("open-delta-regulator"))
    assert step["served_kw"] == pytest.approx(1800)
    assert 0.94 <= step["min_voltage_pu"] <= step["max_voltage_pu"] <= 1.06


def test_a_ganged_regulator_has_one_ratio_in_each_step():
    ratios = run("ganged-regulator").taps.groupby("hour")["ratio"]
    assert set(ratios.size()) == {3} and set(ratios.nunique()) == {1}
    assert ratios.first().iloc[-1] == pytest.approx(1.044, abs=0.01)


def test_a_fixed_capacitor_is_always_on_and_follows_the_voltage():
    result = run("fixed-capacitor")
    step, dispatch = last_step(result), result.dispatch
    assert step["max_voltage_pu"] == pytest.approx(1.081, abs=5e-4)
    bank = dispatch[(dispatch["kind"] == "capacitor") & (dispatch["hour"] == step["hour"])]
    assert bank["kvar"].sum() == pytest.approx(1200 * 1.081**2, rel=1e-3)


def test_line_charging_lifts_the_far_end_of_a_cable():
    step = last_step(run("line-charging"))
    # OpenDSS has 1.031 pu at the far end, and 1.033 at the bus before it.
    assert (step["min_voltage_pu"], step["max_voltage_pu"]) == pytest.approx((1, 1.033), abs=5e-4)


@pytest.mark.parametrize(
    ("case", "kw"),
    [
        ("series-winding-regulator", 1500),
        ("one-phase-autotrans", 900),
        ("unequal-parallel-rating", 2400),
        ("fixed-tap-regcontrol", 900),
        ("generator-kvar", 600),
        ("storage-effcurve", 600),
    ],
)
def test_a_new_scenario_recovers_all_its_load(tmp_path, case, kw):
    restoresim.new_scenario(INPUTS / case / "Master.dss", tmp_path / "study", storm=1)
    step = last_step(checked_run(tmp_path / "study"))
    assert step["served_kw"] == pytest.approx(kw * step["demand_factor"])
