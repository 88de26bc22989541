from dataclasses import replace

import pytest

import restoresim as rs
from tests.cases import small_storm


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policy": "reoptimise"}, "Did you mean 'reoptimize'"),
        ({"policy": object()}, "method plan"),
        ({"seed": -1}, "seed -1"),
        ({"noise": "no"}, "True, False or a Noise"),
        ({"noise": 0.5}, "True, False or a Noise"),
        ({"noise": None}, "True, False or a Noise"),
        ({"noise": rs.Noise(sigma=-1)}, "sigma"),
        ({"log_plans": "no"}, "True or False"),
        ({"truth": {"x-y": 1}}, "must be a Truth"),
        ({"efort": 2}, "Did you mean 'effort'"),
        ({"effort": 0}, "positive"),
        ({"effort": float("nan")}, "positive"),
        ({"effort": 1e9}, "the most is 10,000"),
        ({"solver": "higs"}, "'highs', 'cbc' or 'gurobi'"),
        ({"truth": rs.Truth({"x-y": 1})}, "'x-y' is not a damaged line"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(rs.InputError, match=message):
        rs.simulate(small_storm(0), **arguments)


def test_a_noise_takes_the_place_of_the_scenarios_own(tmp_path):
    noise = rs.Noise(distribution="lognormal", sigma=1.5)
    result = rs.simulate("demo", "ratio", noise=noise)
    same = rs.simulate(replace(rs.load_scenario("demo"), noise=noise), "ratio")
    assert result.repairs.equals(same.repairs)
    assert not result.repairs.equals(rs.simulate("demo", "ratio").repairs)
    assert rs.load_result(result.save(tmp_path)).scenario.noise == noise
    assert rs.check(tmp_path).passed

    study = rs.compare("demo", ["ratio"], runs=1, jobs=1, noise=noise)
    assert study.runs.total_cost[0] == result.summary["total_cost"]
    with pytest.raises(rs.InputError, match="True, False or a Noise"):
        rs.compare("demo", noise="lognormal")


def idle(result):
    return [note.split()[3] for note in result.scenario.notes if "had no effect" in note]


def test_an_option_that_nothing_reads_is_warned_of():
    case = small_storm(0)
    assert idle(rs.simulate(case, "ratio", effort=2, time_limit=5)) == ["effort", "time_limit"]
    assert idle(rs.simulate(case, "reoptimize", effort=0.1, network="bus")) == ["network"]
    assert idle(rs.plan(case, effort=0.1, time_limit=5, change_cost=9)) == ["change_cost"]
    repairs = {damage.line: 1.0 for damage in case.damage}
    assert idle(rs.operate(case, repairs, network="bus", effort=2)) == ["effort"]
    assert "effort had no effect" in str(rs.compare(case, ["ratio"], runs=1, jobs=1, effort=2))
