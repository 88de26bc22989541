"""Results and estimates by feeder and by substation."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import restoresim
from restoresim.cli import app
from tests.cases import territory
from tests.restoresim.reading import words_after


@pytest.fixture(scope="module")
def result():
    """One crew mends n2-n3 by 1.5 h and m0-m1 by 2.5 h."""
    return restoresim.simulate(territory(), noise=False)


def test_each_feeder_has_the_figures_worked_out_by_hand(result):
    assert list(result.by_feeder.itertuples(index=False, name=None)) == [
        ("north", "m0-m1", 1, 15, 1, 45, 45 * 14, 3, 3, True),
        ("north", "n2", 4, 90, 1, 180, (60 + 2 * 120) * 14, 2, 2, True),
        ("south", "k0-k1", 1, 3, 0, 0, 0, 0, 0, True),
    ]
    assert list(result.by_substation.itertuples(index=False, name=None)) == [
        ("north", 2, 5, 105, 2, 225, 345 * 14, 2.2, 3, True),
        ("south", 1, 1, 3, 0, 0, 0, 0, 0, True),
    ]


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_the_feeders_of_a_stored_result_add_up_to_its_summary(name):
    stored = restoresim.load_result(Path(__file__).with_name(name))
    for table in (stored.by_feeder, stored.by_substation):
        for key in ("shed_cost", "energy_not_served_kwh"):
            assert table[key].sum() == pytest.approx(stored.summary[key])
        assert table["restoration_hours"].max() == stored.summary["restoration_hours"]
        assert table["damaged_lines"].sum() == len(stored.scenario.damage)


def test_load_left_off_and_damage_outside_the_feeders_are_told(result):
    loads = result.loads.assign(served=result.loads["served"] & (result.loads["bus"] != "k1"))
    damage = (restoresim.Damage("s-north", "s-north", 1.0),)
    changed = replace(result, loads=loads, scenario=replace(result.scenario, damage=damage))
    table = changed.by_feeder.set_index("feeder")
    assert table["restored"].to_dict() == {"m0-m1": True, "n2": True, "k0-k1": False, "": True}
    assert table.loc["", ["substation", "damaged_lines"]].tolist() == ["substation", 1]


def test_an_intact_network_has_no_outage():
    calm = restoresim.simulate(replace(territory(), damage=()))
    assert not calm.by_feeder[["damaged_lines", "shed_cost", "restoration_hours"]].any(axis=None)


def test_they_are_saved_and_only_several_are_printed(result, tmp_path):
    folder = result.save(tmp_path / "out")
    for name in ("by_feeder", "by_substation"):
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), getattr(result, name))
    assert "Feeders" in str(result) and "$4,200" in str(result)
    feeders = str(result).partition("Feeders")[2]
    assert words_after(feeders, "north") == ["n2", "4", "1", "$4,200", "2.0", "2"]
    assert words_after(feeders, "south") == ["k0-k1", "1", "0", "$0", "0.0", "0"]
    assert "Feeders" not in str(restoresim.load_result(Path(__file__).with_name("format-1")))


def test_estimates_name_the_feeders_and_add_up_by_them(result, tmp_path):
    estimates = restoresim.estimate_restoration(result, 0.5, samples=20)
    assert estimates["feeder"].tolist() == ["n2", "n2", "m0-m1", "k0-k1"]
    feeders = restoresim.estimates_by_feeder(estimates).set_index("feeder")
    assert feeders["customers_off"].to_dict() == {"n2": 4, "m0-m1": 1, "k0-k1": 0}
    assert feeders.loc["n2", "last_p90_h"] == estimates["p90_h"][0]
    assert pd.isna(feeders.loc["k0-k1", "last_median_h"])
    said = CliRunner().invoke(app, ["estimate", str(result.save(tmp_path / "out"))]).output
    assert "4 of 4" in said and "k0-k1" not in said


def test_advice_is_given_by_feeder(result, tmp_path):
    log = result.save(tmp_path / "run") / "events.csv"
    advice = restoresim.replan(territory(), log, 0.5, samples=20, out=tmp_path / "advice")
    assert pd.read_csv(tmp_path / "advice" / "by_feeder.csv")["customers_off"].sum() == 5
    assert "4 of 4" in str(advice).partition("Customers off")[2]
    assert "by feeder" in (tmp_path / "advice" / "report.html").read_text("utf-8")
    page = (tmp_path / "advice" / "report.html").read_text("utf-8")
    assert "<td>4 of 4</td>" in page.partition("by feeder")[2].partition("</section>")[0]


def test_a_study_keeps_its_choice_of_lines(tmp_path):
    settings = {"policies": ["ratio"], "runs": 1, "jobs": 1, "out": tmp_path, "storm": 3}
    restoresim.compare(territory(), all_lines=True, **settings)
    assert restoresim.load_comparison(tmp_path).study.scenario.storm.all_lines
    with pytest.raises(restoresim.InputError, match="differs in its storm"):
        restoresim.compare(territory(), **settings)
    with pytest.raises(restoresim.InputError, match="no effect"):
        restoresim.compare(territory(), all_lines=True)
