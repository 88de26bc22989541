"""What a study of field work simulates in each cell, and which stored studies it resumes."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

import restoresim
from restoresim.cli import app
from restoresim.montecarlo import runner
from restoresim.montecarlo.earlier_import import with_stored_network
from restoresim.montecarlo.store import StudyFolder
from restoresim.montecarlo.study import Study
from restoresim.montecarlo.varying import checked_vary


@pytest.fixture(scope="module")
def case():
    return restoresim.load_scenario("ieee123-field")


def cells(scenario, name, values):
    study = Study(scenario, {}, storm=12, vary=checked_vary({name: values}))
    return [study.at(cell).scenario_of(0) for cell in study.cells]


def test_remote_control_varies_on_the_same_tickets(case):
    storms = cells(case, "switches.remote", "none,stated,ties,unfused,all")
    assert [len(storm.network.manual_switches) for storm in storms] == [17, 14, 12, 4, 0]
    assert len({storm.damage for storm in storms}) == 1
    assert any(job.device for job in storms[0].damage)


def test_troubleshooters_are_added_with_their_own_skills(case):
    none, two = cells(case, "crews.troubleshooter", "0,2")
    assert none.crews == case.crews
    added = two.crews[len(case.crews) :]
    assert [(crew.name, crew.depot) for crew in added] == [("TS1", "D1"), ("TS2", "D2")]
    assert all(crew.can("switch") and not crew.can("repair") for crew in added)


def test_field_settings_vary(case):
    assert [s.field.helper_rate for s in cells(case, "field.helper_rate", "0.6,0.3")] == [0.3, 0.6]
    assert [s.field.handover for s in cells(case, "field.handover", "no,true")] == [False, True]


def test_switches_that_nobody_could_move_are_refused_before_any_run():
    with pytest.raises(restoresim.InputError, match=r"switches\.remote=none: .*skill to switch"):
        restoresim.compare("demo", ["ratio"], vary={"switches.remote": "stated,none"})


def test_the_command_and_the_function_study_the_same_conditions(monkeypatch, tmp_path):
    studied = []

    def stop(study, *_):
        studied.append(study.scenario)
        raise restoresim.InputError("That is far enough.")

    monkeypatch.setattr(runner, "require_runnable", stop)
    CliRunner().invoke(app, ["compare", "demo", "--field", "--seed", "2", "--out", str(tmp_path)])
    with pytest.raises(restoresim.InputError, match="far enough"):
        restoresim.compare("demo", field=True, seed=2)
    assert studied == [restoresim.field_conditions(restoresim.load_scenario("demo"), 2)] * 2


def test_a_study_resumes_though_todays_import_marks_its_breakers(tmp_path):
    stored = replace(restoresim.load_scenario("demo"), notes=("Compared loads: 10.",))
    restoresim.compare(stored, ["priority-list"], runs=1, jobs=1, out=tmp_path, progress=False)
    marked = [replace(b, protective=b.kind == "switch") for b in stored.network.branches]
    today = replace(stored, network=replace(stored.network, branches=marked))
    folder = StudyFolder(tmp_path)
    assert with_stored_network(Study(today, {}), folder).scenario == stored
    tripping = replace(today, field=restoresim.FieldWork(protection=True))
    assert with_stored_network(Study(tripping, {}), folder).scenario == tripping
