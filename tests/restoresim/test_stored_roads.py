"""A result and a study of format 2, in which sites joined the roads at the nearest junction."""

import shutil
from pathlib import Path

import pytest

import restoresim
from feeders.support.errors import InputError
from restoresim.montecarlo.store import StudyFolder

STORED = Path(__file__).parent / "format-2-roads"
ORIGINAL = Path(__file__).parents[1] / "inputs" / "site-beside-a-long-road"


def test_the_result_passes_by_its_own_rule_and_so_does_a_copy(tmp_path):
    result = restoresim.load_result(STORED / "result")
    assert result.scenario.travel_hours[0][1] == pytest.approx(1 / 3)
    assert restoresim.check(result).violations == ()
    result.save(tmp_path / "copy")
    assert restoresim.check(restoresim.load_result(tmp_path / "copy")).violations == ()


def test_the_scenario_on_its_own_joins_the_nearest_road(tmp_path):
    alone = shutil.copytree(STORED / "result" / "scenario", tmp_path / "scenario")
    assert restoresim.load_scenario(alone).travel_hours[0][1] == pytest.approx(0.05)


def test_the_study_keeps_its_drive_times_and_is_not_resumed_with_others(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    study, _ = StudyFolder(folder).read()
    assert study.scenario.travel_hours[0][1] == pytest.approx(1 / 3)
    with pytest.raises(InputError, match="differs in its travel"):
        restoresim.compare(ORIGINAL, ["priority"], runs=3, out=folder)
