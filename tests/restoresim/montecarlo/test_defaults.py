"""A study's folder, given as the scenario, supplies the settings that are left out."""

import pytest
from typer.testing import CliRunner

import restoresim as rs
from restoresim.cli import app
from tests.studies import InOrder, tiny_study, without_timings


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    tiny_study(["ratio", "static"], runs=2, storm=2, baseline="static", look_ahead=5, out=folder)
    return folder


def by_command(source, out, *flags):
    arguments = ["compare", str(source), "--jobs", "1", "--out", str(out), *flags]
    outcome = CliRunner().invoke(app, arguments)
    assert outcome.exit_code == 0, outcome.output
    return rs.load_comparison(out)


def test_the_same_study_comes_of_its_folder(stored, tmp_path):
    first = rs.load_comparison(stored)
    again = rs.compare(stored, jobs=1, out=tmp_path / "python")
    for study in (again, by_command(stored, tmp_path / "command")):
        assert (study.study, study.goal) == (first.study, first.goal)
    assert without_timings(tmp_path / "command") == without_timings(stored)


def test_what_is_given_wins_even_at_its_usual_value(stored, tmp_path):
    flags = "--seed", "0", "--effort", "1", "--policies", "ratio", "--wind", "30", "--runs", "1"
    for found in (
        rs.compare(stored, ["ratio"], seed=0, effort=1, wind=30, runs=1, jobs=1),
        by_command(stored, tmp_path, *flags),
    ):
        study = found.study
        assert (study.seed, study.storm, study.wind, study.options["effort"]) == (0, None, 30, 1)
        assert (found.goal.baseline, found.goal.runs) == ("ratio", 1)
        assert study.options["look_ahead"] == 5


def test_a_setting_that_is_varied_is_not_also_taken_from_the_folder(stored, tmp_path):
    target = {"restoration_hours": 9.0}
    sweep = rs.compare(stored, runs=1, jobs=1, vary={"storm": [1, 2]}, target=target, out=tmp_path)
    again = rs.compare(tmp_path, jobs=1)
    assert (again.study, again.goal) == (sweep.study, sweep.goal)
    assert rs.compare(tmp_path, storm=1, jobs=1).study.vary == {}


def test_a_users_policy_has_to_be_given_again(tmp_path):
    tiny_study([InOrder()], runs=1, out=tmp_path)
    with pytest.raises(rs.InputError, match="InOrder is a user's own"):
        rs.compare(tmp_path)
    assert rs.compare(tmp_path, [InOrder()], jobs=1).study.seed == 7


def test_run_says_that_it_takes_only_the_scenario(stored, tmp_path):
    arguments = ["run", str(stored), "--policy", "ratio", "--out", str(tmp_path)]
    assert "only the scenario of the study" in CliRunner().invoke(app, arguments).output
