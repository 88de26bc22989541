"""A study of format 2, whose scenario names an OpenDSS model. Its import had no line charging."""

import shutil
from pathlib import Path

import pytest

import restoresim
from feeders.support.errors import InputError

STUDY = Path(__file__).parent / "format-2-import" / "study"
ORIGINAL = Path(__file__).parents[1] / "inputs" / "line-charging"


def resumed(scenario, tmp_path):
    folder = shutil.copytree(STUDY, tmp_path / "study")
    return restoresim.compare(scenario, ["priority"], runs=3, jobs=1, out=folder, progress=False)


def test_the_same_call_resumes_with_the_studys_own_network(tmp_path):
    comparison = resumed(ORIGINAL, tmp_path)
    assert len(list((tmp_path / "study" / "replications").iterdir())) == 3
    assert not any(branch.b_us for branch in comparison.study.scenario.network.branches)
    assert "its own copy of the network" in " ".join(str(comparison).split())


def test_a_model_that_was_edited_since_is_not_resumed(tmp_path):
    edited = shutil.copytree(ORIGINAL, tmp_path / "line-charging")
    with (edited / "Master.dss").open("a") as master:
        master.write("\nSet LoadMult=1.1\n")
    with pytest.raises(InputError, match=r"differs in its network .*study's own folder"):
        resumed(edited, tmp_path)
