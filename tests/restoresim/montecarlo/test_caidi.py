"""CAIDI is undefined without an outage, and is pooled over a study's runs."""

import numpy as np
import pytest

import restoresim as rs
from restoresim.montecarlo.statistics import mean_interval, pooled_terms


def test_the_mean_is_all_customer_hours_over_all_customer_interruptions():
    study = rs.compare("demo", ["priority", "priority-list"], runs=12, wind=21, jobs=1)
    calm = study.values("saidi_hours") == 0
    assert 0 < calm.priority.sum() < 12
    assert study.values("caidi_hours").isna().equals(calm)

    hours = interruptions = 0
    for run in range(12):
        result = study.rerun(run, "priority")
        for load in result.scenario.network.loads:
            is_off = ~result.loads.served[result.loads.bus == load.bus].to_numpy()
            hours += load.customers * is_off.sum() * result.scenario.clock.step_hours
            interruptions += load.customers * (is_off & ~np.r_[False, is_off[:-1]]).sum()
    means = study.statistics.loc["caidi_hours", "mean"]
    assert means["priority"] == pytest.approx(hours / interruptions)
    assert means["priority"] == pytest.approx(2.02, abs=0.005)
    change = study.differences.loc[("caidi_hours", "priority-list"), "difference"]
    assert change == pytest.approx(means["priority-list"] - means["priority"])


def test_a_study_with_no_outage_has_no_caidi_and_is_saved(tmp_path):
    sweep = rs.compare(
        "demo", ["ratio"], runs=2, jobs=1, vary={"storm": [0, 1]}, out=tmp_path / "a"
    )
    assert sweep.statistics.query("metric == 'caidi_hours'")["mean"].isna().tolist() == [
        True,
        False,
    ]
    study = rs.compare("demo", ["ratio", "static"], runs=2, jobs=1, storm=0, out=tmp_path / "b")
    assert study.summary["statistics"]["caidi_hours"]["ratio"]["mean"] is None


def test_the_interval_of_a_pooled_ratio_covers_the_truth():
    random, covered = np.random.default_rng(0), 0
    for _ in range(400):
        interruptions = random.poisson(1.0, 100)
        ratios = np.where(interruptions, interruptions + random.normal(0, 0.3, 100), np.nan)
        _, low, high = mean_interval(pooled_terms(ratios, interruptions))
        covered += low <= 2 <= high  # E[n²] / E[n]
    assert 0.88 < covered / 400 < 0.99
