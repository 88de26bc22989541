from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from feeders.files.load import load_scenario
from feeders.storms.draw import draw_storm
from feeders.storms.real import real_conditions
from feeders.support.errors import InputError
from restoresim.cli import app


@pytest.fixture(scope="module")
def case():
    return load_scenario("ieee123-storm")


def test_the_bundled_storm_is_seed_0_with_four_jobs_moved(case, ieee123):
    assert (case.network, case.notes) == (ieee123.network, ())
    drawn = draw_storm(case, 20, seed=0).damage
    moved = [index for index, job in enumerate(case.damage) if job != drawn[index]]
    assert moved == [3, 7, 11, 15]
    for job, original in zip(case.damage, drawn, strict=True):
        assert replace(job, line=original.line, branch=original.branch, bus="") == original


def test_real_conditions_are_those_of_the_bundled_storm(case, ieee123):
    bare = replace(ieee123, crews=case.crews[:5], damage=case.damage)
    assert real_conditions(bare) == replace(case, name="ieee123")
    assert real_conditions(case, seed=3) == case


def test_existing_jobs_and_crews_get_the_conditions(ieee123):
    real = real_conditions(ieee123)
    crews = Counter((crew.kind, crew.available_h) for crew in real.crews)
    assert crews == {("line", 0): 6, ("tree", 0): 4, ("assessor", 0): 4, ("line", 22): 4}
    untimed = (replace(job, fails_h=0, reported_h=None, assess_hours=0) for job in real.damage)
    assert tuple(untimed) == ieee123.damage
    assert all(job.assess_hours for job in real.damage)
    assert any(job.fails_h for job in real.damage)


def test_drawn_jobs_follow_the_storm_section(case):
    jobs = [job for seed in range(20) for job in draw_storm(case, 100, seed).damage]
    repairs = [job.repair_hours for job in jobs]
    failures = [job.fails_h for job in jobs if job.fails_h]
    delays = [job.reported_h - job.fails_h for job in jobs if job.reported_h is not None]
    assert (np.mean(repairs), np.std(np.log(repairs))) == pytest.approx((5.3, 0.65), rel=0.06)
    assert (len(failures), np.mean(failures)) == pytest.approx((600, 3), rel=0.1)
    assert (len(delays), np.mean(delays)) == pytest.approx((600, 8), rel=0.1)


def test_new_writes_a_real_storm(ieee123, tmp_path):
    out = tmp_path / "study"
    CliRunner().invoke(app, ["new", "ieee123", "--real", "--storm", "5", "--out", str(out)])
    assert load_scenario(out) == draw_storm(real_conditions(ieee123), 5, seed=0)


def test_compare_studies_the_scenario_in_real_conditions(ieee123, monkeypatch, tmp_path):
    studied = []

    def compare(scenario, *_, **__):
        studied.append(scenario)
        raise InputError("That is far enough.")

    monkeypatch.setattr("restoresim.compare", compare)
    CliRunner().invoke(app, ["compare", "--real", "--seed", "2", "--out", str(tmp_path)])
    assert studied == [real_conditions(ieee123, seed=2)]
