"""The rule `ratio`, what `anticipate` samples, and what the MILP and the bound cover."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import restoresim
from feeders.model.scenario import Crew, Damage, Depot, Noise, Resource, Storm
from tests.cases import line, load, network, scenario, switch
from tests.engines import durations_in_futures


def tree_of_zones(seed, zones=5):
    """Each zone has one damaged line and one load. Returns the case and each zone's parent."""
    rng = np.random.default_rng(seed)
    parents = [int(rng.integers(-1, zone)) for zone in range(zones)]
    branches = []
    for zone, parent in enumerate(parents):
        branches.append(switch("s" if parent < 0 else f"b{parent}", f"a{zone}"))
        branches.append(line(f"a{zone}", f"b{zone}", 0.001))
    loads = [load(f"b{zone}", float(rng.integers(1, 40))) for zone in range(zones)]
    hours = {f"a{zone}-b{zone}": float(rng.integers(1, 4)) for zone in range(zones)}
    return scenario(network(branches, loads), hours), parents


@pytest.mark.parametrize("seed", range(4))
def test_ratio_is_the_best_order_for_one_crew_that_never_drives(seed):
    case, parents = tree_of_zones(seed)

    def lost_kwh(order):
        finish_h = dict(
            zip(order, np.cumsum([case.damage[z].repair_hours for z in order]), strict=True)
        )
        back_h = {-1: 0.0}
        for zone, parent in enumerate(parents):
            back_h[zone] = max(finish_h[zone], back_h[parent])
        return sum(sum(each.kw) * back_h[zone] for zone, each in enumerate(case.network.loads))

    result = restoresim.simulate(case, "ratio", noise=False)
    best = min(map(lost_kwh, permutations(range(5))))
    assert result.summary["energy_not_served_kwh"] == pytest.approx(best)


def test_sampled_futures_have_the_stated_mean_and_spread():
    case, _ = tree_of_zones(0)
    case = replace(
        case,
        damage=tuple(replace(job, assess_hours=1.0) for job in case.damage),
        noise=Noise("lognormal", sigma=0.4),
        storm=Storm(6.0, 0.3, 0.0),
    )
    snapshot = restoresim.snapshot_at(restoresim.simulate(case, "ratio"), 0)
    repairs = durations_in_futures(snapshot, 2000)[:, snapshot.situation.last_task]
    assert repairs.mean() == pytest.approx(6.0, rel=0.02)
    assert np.log(repairs).std() == pytest.approx(0.5, rel=0.02)


def with_first_job(**changes):
    case, _ = tree_of_zones(1, zones=3)
    return replace(case, damage=(replace(case.damage[0], **changes), *case.damage[1:]))


def with_crew(**changes):
    return replace(with_first_job(), crews=(Crew("L", "line", "D", **changes),))


UNCOVERED = {
    "learnt late": with_first_job(reported_h=1.0),
    "assessment": with_first_job(assess_hours=1.0),
    "shifts": with_crew(shift_hours=3.0),
    "come later": with_crew(available_h=2.0),
}


@pytest.mark.parametrize("feature", UNCOVERED)
def test_the_milp_says_what_it_does_not_cover(feature):
    with pytest.raises(restoresim.InputError, match=f"does not cover .*{feature}"):
        restoresim.plan(UNCOVERED[feature], "exact")


@pytest.mark.parametrize("feature", UNCOVERED)
def test_the_bound_holds(feature):
    summary = restoresim.plan(UNCOVERED[feature]).summary
    assert 0 < summary["lower_bound"] <= summary["total_cost"] + 1e-6


def test_there_is_no_bound_when_a_line_fails_later():
    assert restoresim.plan(with_first_job(fails_h=2.0)).summary["lower_bound"] is None


@pytest.mark.parametrize("policy", ["reoptimize", "priority"])
def test_an_assessment_that_reveals_only_parts_is_news(policy):
    """The near truck is too small, and the job takes just as long as was guessed."""
    net = network([switch("s", "a"), line("a", "b")], [load("b", 10.0)], {"s": (1.0, 0.0)})
    case = scenario(
        net,
        {},
        damage=(Damage("a-b", "a-b", Storm().repair_hours, needs=(3.0,), assess_hours=1.0),),
        resources=(Resource("wire", 1.0),),
        depots=(Depot("near", "a", (5.0,)), Depot("far", "s", (5.0,))),
        crews=(
            Crew("L1", "line", "near", 2.0),
            Crew("L2", "line", "far", 4.0),
            Crew("A", "assessor", "near"),
        ),
    )
    assert restoresim.simulate(case, policy, noise=False).summary["restored"]


def test_ratio_works_on_rather_than_wait_for_an_assessment():
    branches = [switch("s", "a"), line("a", "b"), switch("s", "c"), line("c", "d")]
    case = scenario(network(branches, [load("b", 90.0), load("d", 1.0)]), {"a-b": 1.0, "c-d": 1.0})
    case = replace(
        case,
        damage=(replace(case.damage[0], assess_hours=0.9), case.damage[1]),
        crews=(*case.crews, Crew("A", "assessor", "D")),
    )
    repairs = restoresim.simulate(case, "ratio", noise=False).repairs.set_index("line")
    assert repairs["finish_h"].to_dict() == pytest.approx({"c-d": 1.0, "a-b": 2.0})
