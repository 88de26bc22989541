import json
import math

import pytest
from scipy import stats

import restoresim
from restoresim import InputError, RunError
from restoresim.montecarlo.agenda import ATTEMPTS
from tests.studies import InOrder, three_spurs, tiny_study


def test_every_policy_meets_the_truth_of_a_plain_run_with_the_same_seed():
    study = tiny_study(runs=2)
    for row in study.runs.itertuples():
        alone = restoresim.simulate(three_spurs(), row.policy, seed=row.seed, effort=0.01)
        assert row.total_cost == alone.summary["total_cost"]
    assert study.runs.groupby("run")["seed"].unique().map(list).tolist() == [[7000000], [7000001]]


@pytest.mark.parametrize("damage", [{"storm": 2}, {"wind": 45}])
def test_each_replication_has_its_own_storm_and_can_be_rerun_alone(damage):
    study = tiny_study(runs=4, **damage)
    reruns = [study.rerun(run, "static") for run in range(4)]
    assert len({result.scenario.damage for result in reruns}) > 1
    assert [r.summary["total_cost"] for r in reruns] == study.values()["static"].tolist()
    assert all(restoresim.check(result).passed for result in reruns)
    assert any(len(result.replans) for result in reruns)


def test_a_study_stops_at_the_first_run_that_gives_the_precision(tmp_path, simulations):
    costs = tiny_study(runs=12, out=tmp_path).values().to_numpy()

    def margin(runs):
        low, high = stats.ttest_rel(*costs[:runs].T).confidence_interval()
        return (high - low) / 2 / costs[:runs, 0].mean()

    first = min(range(10, 13), key=margin)
    (tmp_path / "replications" / f"{first - 1:06}.json").unlink()
    simulations.clear()
    study = tiny_study(precision=margin(first) * 1.000001, runs=200, out=tmp_path)
    assert (len(study.replications), study.precision_reached) == (first, True)
    assert simulations == [first - 1] * 2


def test_a_precision_that_is_not_reached_is_reported():
    study = tiny_study(runs=2, precision=0.001)
    assert "precision was not reached" in str(study)
    assert (study.precision_reached, len(study.replications)) == (False, 2)


def test_a_passing_fault_is_retried(simulations):
    simulations.faults[1] = ATTEMPTS - 1
    study = tiny_study()
    assert (len(study.replications), study.failures, simulations.faults[1]) == (3, [], 0)


def test_a_lasting_fault_is_reported_with_its_seed_and_tried_again_on_resuming(
    simulations, tmp_path
):
    simulations.faults[1] = ATTEMPTS
    study = tiny_study(out=tmp_path)
    assert study.runs["run"].tolist() == [0, 0, 2, 2]
    (failure,) = json.loads((tmp_path / "summary.json").read_text())["failures"]
    assert (failure["seed"], failure["policy"]) == (7000001, "static")
    for page in (str(restoresim.load_comparison(tmp_path)), (tmp_path / "report.html").read_text()):
        assert "run 1 (seed 7000001, policy static): ZeroDivisionError" in page
    assert tiny_study(out=tmp_path).runs["run"].tolist() == [0, 0, 1, 1, 2, 2]


def test_a_policy_that_always_fails_stops_the_study_early(simulations):
    simulations.faults = dict.fromkeys(range(100), math.inf)
    with pytest.raises(RunError, match=r"seed 7000000.*a planted fault"):
        tiny_study(["static"], runs=100)
    assert max(simulations) == 4


def test_variants_of_a_users_policy_are_named_by_a_dict():
    study = tiny_study({"up": InOrder(), "down": InOrder(reverse=True)}, runs=1, noise=False)
    repaired = study.rerun(0, "down").repairs.sort_values("finish_h")["line"]
    assert list(repaired) == ["c", "b", "a"]
    assert study.values().columns.tolist() == ["up", "down"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"policies": ["reoptimise"]}, "Did you mean 'reoptimize'"),
        ({"policies": "static,static"}, "twice"),
        ({"policies": []}, "at least one"),
        ({"policies": [InOrder]}, "instance"),
        ({"policies": [object()]}, "no method plan"),
        ({"policies": {"hindsight": InOrder()}}, "built-in"),
        ({"runs": 0}, "runs: must be"),
        ({"runs": 10**9}, "past the limit"),
        ({"jobs": 0}, "jobs: must be"),
        ({"seed": -1}, "seed: must be"),
        ({"precision": 5}, "between 0 and 1"),
        ({"baseline": "exact"}, "not among"),
        ({"storm": 2, "wind": 40}, "only one"),
        ({"storm": 99}, "99"),
        ({"wind": math.nan}, "wind: must be"),
        ({"efort": 2}, "efort"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tiny_study(out=tmp_path / "study", **settings)
    assert not list(tmp_path.iterdir())
