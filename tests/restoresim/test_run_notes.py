"""A run says which of its arguments it left unused, and says nothing of an earlier run's."""

import warnings

import pytest
from typer.testing import CliRunner

import restoresim as rs
from restoresim.cli import app
from restoresim.gym import RestorationEnv
from tests.studies import three_spurs, tiny_study


def warned(result):
    return [note for note in result.scenario.notes if "no effect" in note or "is used" in note]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    tiny_study(["ratio"], runs=1, storm=2, effort=1, out=folder)
    return folder


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return rs.simulate(three_spurs(), "ratio", effort=0.5).save(tmp_path_factory.mktemp("result"))


def test_a_studys_storms_are_not_left_out_in_silence(study):
    repairs = dict.fromkeys("abc", 1.0)
    for run in rs.simulate(study, "ratio"), rs.plan(study, "ratio"), rs.operate(study, repairs):
        assert "not its storms" in str(run)
        assert warned(rs.simulate(run.scenario, "ratio")) == []
    with pytest.warns(UserWarning, match="not its storms"):
        RestorationEnv(study)
    assert warned(rs.simulate(study / "scenario", "ratio")) == []


def test_compare_heeds_a_study_and_warns_of_a_result(study, result, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "only the scenario")
        assert rs.compare(study, jobs=1).study.storm == 2
    with pytest.warns(UserWarning, match="not its seed"):
        rs.compare(result, ["ratio"], runs=1, jobs=1)
    flags = ["--policies", "ratio", "--runs", "1", "--jobs", "1", "--out", str(tmp_path)]
    output = CliRunner().invoke(app, ["compare", str(result), *flags]).output
    assert "not its seed" in output and "effort" not in output


def test_an_idle_option_is_not_blamed_on_the_next_run(result):
    earlier = rs.load_result(result)
    assert "effort had no effect" in warned(earlier)[0]
    assert warned(rs.simulate(earlier.scenario, "static", effort=0.01)) == []
    assert warned(rs.simulate(result / "scenario", "static", effort=0.01)) == []
