import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import restoresim
from restoresim.cli import app
from restoresim.montecarlo.metrics import METRICS
from restoresim.montecarlo.varying import with_setting
from tests.cases import small_storm
from tests.restoresim import reading
from tests.studies import three_spurs, tiny_study, without_timings

VARY = {"crews.line": [1, 2, 3], "clock.replan_minutes": [15, 60]}
MEASURES = [metric for metric in METRICS if metric != "wall_seconds"]


def ratio_sweep(vary, **settings):
    return tiny_study(["ratio"], vary=vary, **settings)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep") / "out"
    return tiny_study(["ratio", "reoptimize"], vary=VARY, out=out), out


def test_a_cell_equals_the_plain_study_with_that_setting(sweep):
    case = three_spurs()
    crews = (*case.crews, replace(case.crews[0], name="L2"))
    case = replace(case, crews=crews, clock=replace(case.clock, replan_minutes=60))
    plain = tiny_study(["ratio", "reoptimize"], case)
    cell = sweep[0].cell({"crews.line": 2, "clock.replan_minutes": 60})
    pd.testing.assert_frame_equal(cell.runs[MEASURES], plain.runs[MEASURES])
    stored = pd.read_csv(sweep[1] / "runs.csv")
    rows = stored[(stored["crews.line"] == 2) & (stored["clock.replan_minutes"] == 60)]
    assert list(rows.total_cost) == pytest.approx(list(plain.runs.total_cost))
    assert stored.groupby("crews.line").total_cost.mean().nunique() == 3


def test_a_storm_size_equals_the_plain_study_of_such_storms():
    cell = ratio_sweep({"storm": [1, 2]}).cell({"storm": 2})
    pd.testing.assert_frame_equal(
        cell.runs[MEASURES], tiny_study(["ratio"], storm=2).runs[MEASURES]
    )


def test_a_step_is_the_paired_t_interval(sweep):
    runs, steps = sweep[0].runs, sweep[0].steps
    own = runs[(runs.policy == "ratio") & (runs["clock.replan_minutes"] == 15)]
    cost = own.pivot(index="run", columns="crews.line", values="total_cost")
    step = steps.query(
        "metric == 'total_cost' and policy == 'ratio' and varied == 'crews.line' "
        "and `clock.replan_minutes` == 15 and to == 2"
    ).squeeze()
    assert step.difference < 0
    assert [step.ci_low, step.ci_high] == pytest.approx(
        list(stats.ttest_rel(cost[2], cost[1]).confidence_interval())
    )


def test_the_least_value_that_meets_a_target_has_an_exact_interval():
    found = ratio_sweep({"crews.line": [1, 2, 3]}, runs=10, target={"restoration_hours": 6})
    met = (found.runs.restoration_hours <= 6).groupby(found.runs["crews.line"]).sum()
    assert met[1] < 9 <= met[3]
    least = found.least.squeeze()
    assert least["least"] == met[met >= 9].index[0]
    exact = stats.binomtest(int(met[least["least"]]), 10).proportion_ci()
    assert [least.share_low, least.share_high] == pytest.approx(list(exact))
    assert pd.isna(least.least_sure)
    assert "It takes more runs to be sure" in str(found)
    share = f"{met[least['least']] / 10:.0%}, interval {exact.low:.0%} to {exact.high:.0%}"
    assert f"in 90% of storms is {least['least']} ({share})." in str(found)


def test_a_target_that_no_value_meets_is_said_so():
    found = ratio_sweep({"crews.line": [1, 2]}, target={"restoration_hours": 1})
    assert found.least["least"].isna().all()
    assert "no crews.line tried has restoration_hours ≤ 1" in str(found)


def test_where_more_is_harder_the_greatest_value_is_given():
    found = ratio_sweep({"storm": [0, 3]}, target={"restoration_hours": 1})
    assert found.least[["greatest", "greatest_possible"]].to_numpy().tolist() == [[0, 0]]
    assert "the greatest storm with restoration_hours ≤ 1 in 90% of storms is 0" in str(found)


@pytest.mark.parametrize(
    ("name", "extreme", "end"),
    [("storm", "greatest", "More was not tried, and 1"), ("crews.line", "least", "Less was not")],
)
def test_where_every_value_meets_the_target_the_hardest_is_given(name, extreme, end):
    said = " ".join(str(ratio_sweep({name: [1, 3]}, target={"restoration_hours": 100})).split())
    assert f"the {extreme} {name} with" in said
    hardest = 3 if name == "storm" else 1
    # With 3 successes in 3, the exact interval starts at the cube root of 2.5%.
    assert f"of storms is {hardest} (100%, interval {0.025 ** (1 / 3):.0%} to 100%)" in said
    assert end in said


def test_only_a_clear_rise_makes_more_of_a_setting_harder():
    target = {"restoration_hours": 100}
    by_chance = ratio_sweep({"crews.tree": [1, 2]}, scenario=small_storm(1, trees=2), target=target)
    means = by_chance.runs.groupby("crews.tree").restoration_hours.mean()
    assert means[2] > means[1]
    assert "the least crews.tree" in str(by_chance)
    slower = ratio_sweep({"clock.step_minutes": [15, 240]}, runs=6, target=target)
    assert "the greatest clock.step_minutes" in str(slower)


def test_a_setting_that_nothing_uses_is_pointed_out():
    said = str(ratio_sweep({"noise.sigma": [0.1, 0.9], "crews.line": [1, 2]}, runs=1))
    assert "noise.sigma changed no run" in said
    assert "crews.line changed no run" not in said


def test_a_sweep_extends_without_repeating_a_run(sweep, simulations, tmp_path):
    settings = {"policies": ["ratio", "reoptimize"], "out": tmp_path / "out"}
    tiny_study(vary=VARY, runs=2, **settings)
    simulations.clear()
    tiny_study(vary=VARY, target={"restoration_hours": 9}, **settings)
    assert simulations == [2] * 12
    assert without_timings(settings["out"]) == without_timings(sweep[1])
    with pytest.raises(restoresim.InputError, match="vary"):
        tiny_study(vary={"crews.line": [1, 2]}, **settings)


def test_values_need_not_be_numbers():
    found = ratio_sweep({"noise.distribution": "lognormal, uniform"}, runs=2)
    (line,) = found.figures.response().data
    assert list(line.customdata) == ["lognormal", "uniform"]
    assert line.y[0] != line.y[1]


def test_added_crews_copy_those_that_come_first_and_dropped_ones_are_the_last():
    case = restoresim.load_scenario("ieee123-storm")
    own = [crew for crew in case.crews if crew.kind == "line"]
    for count in (2, len(own) + 3):
        crews = with_setting(case, "crews.line", count).crews
        lines = [crew for crew in crews if crew.kind == "line"]
        assert lines[: len(own)] == own[:count]
        assert len({crew.name for crew in crews}) == len(case.crews) - len(own) + count
        assert all(crew.available_h == 0 for crew in lines[len(own) :])


@pytest.mark.parametrize(
    ("vary", "more", "cause"),
    [
        ({"clock.replan_minute": [5]}, {}, "Did you mean 'clock.replan_minutes'"),
        ({"replan_minutes": [5]}, {}, "Did you mean 'clock.replan_minutes'"),
        ({"crews.line": [2, 0]}, {}, "crews.line=0"),
        ({"crews.line": [1.5]}, {}, "integer"),
        ({"crews.line": [2, 2]}, {}, "only once"),
        ({"crews.line": [1, 10**9]}, {}, "limit"),
        ({"clock.replan_minutes": [15, -1]}, {}, "replan_minutes=-1"),
        ({"storm": [1, 99]}, {}, "storm=99"),
        ({"storm": [1]}, {"storm": 2}, "both given and varied"),
        ({"effort": [1, 2]}, {"effort": 3}, "both given and varied"),
        ({"crews.line": range(1, 10**12)}, {}, "1,000 combinations"),
        ({"crews.line": [1, 2]}, {"runs": 60_000}, "limit of 100,000"),
        ({"crews.line": [1, 2]}, {"target": {"restoration_hour": 9}}, "restoration_hours"),
        ({"crews.line": [1, 2]}, {"target": {"total_cost": "nan"}}, "must be a number"),
        (None, {"target": {"total_cost": 9}}, "vary a number"),
    ],
)
def test_a_mistake_is_refused_before_any_run(vary, more, cause, simulations, tmp_path):
    with pytest.raises(restoresim.InputError, match=cause):
        ratio_sweep(vary, out=tmp_path / "out", **more)
    assert not simulations
    assert not (tmp_path / "out").exists()


def test_the_stored_sweep_opens_whole(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-2-sweep"), tmp_path / "sweep")
    found = restoresim.load_comparison(folder)
    assert list(found.runs["crews.line"]) == [1, 2, 1, 2]
    assert list(found.least["least"]) == [1]
    again = found.rerun(1, at={"crews.line": 2}).summary["total_cost"]
    assert again == pytest.approx(found.runs.total_cost.iloc[-1])


def test_the_commands_sweep_and_rerun_a_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    restoresim.write_scenario(three_spurs(), "case")

    def run(command):
        return CliRunner().invoke(app, command.split())

    study = "compare case --policies ratio --runs 2 --jobs 1 --out s"
    assert "write it as in" in run(f"{study} --vary crews.line").output
    done = run(f"{study} --vary crews.line=2,1 --target restoration_hours=24")
    assert "the least crews.line with restoration_hours ≤ 24 in 90% of storms is 1" in done.output
    assert "1 → 2" in Path("s/report.html").read_text(encoding="utf-8")
    means = pd.read_csv("s/runs.csv").groupby("crews.line").total_cost.mean()
    page = Path("s/report.html").read_text(encoding="utf-8")
    step = reading.table(page, "Total cost ($): each step of crews.line").squeeze()
    assert (step.Step, step.Change) == ("1 → 2", f"{means[2] - means[1]:+,.0f}")
    assert reading.words_after(done.output, "ratio")[:2] == ["1", f"{means[1]:,.0f}"]
    assert run("rerun s 1").exit_code
    assert not run("rerun s 1 --at crews.line=2 --out one").exit_code
    summary = json.loads(Path("one/summary.json").read_text())
    assert summary["total_cost"] == pytest.approx(pd.read_csv("s/runs.csv").total_cost.iloc[-1])
