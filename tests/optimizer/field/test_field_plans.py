"""What plans with field work contain, and that the crews keep to their times and prices."""

from dataclasses import replace

import pytest

import restoresim
from feeders.model.network import Generator
from feeders.model.scenario import Damage
from optimizer.catalog import POLICIES
from optimizer.network.problem import Problem
from optimizer.policies.orders import Fixed
from optimizer.policies.validation import validated_plan
from optimizer.snapshot import Snapshot, first_snapshot
from optimizer.state.routes import Stop
from tests.field_cases import called_away, feed_around, shared_repair, street


def first_plan(scenario, policy):
    snapshot = first_snapshot(Problem(scenario))
    policy = POLICIES[policy]() if isinstance(policy, str) else policy
    plan, troubles = validated_plan(policy, snapshot)
    assert not troubles
    return snapshot, plan


def work_of(route):
    return [f"{stop.activity} {stop.site}" for stop in route if stop.activity]


@pytest.mark.parametrize("policy", ["ratio", "priority-list", "priority", "reoptimize"])
def test_every_policy_feeds_around_a_long_repair_and_puts_the_switches_back(policy):
    _, plan = first_plan(feed_around(), policy)
    moves = sorted(work for route in plan.values() for work in work_of(route))
    switches = ("a2-b1", "b2-c1", "d2-c2")
    expected = [f"{move} {switch}" for move in ("close", "open") for switch in switches]
    assert moves == [*expected, "repair b1-b2"]


def test_a_plan_is_kept_if_the_rule_leaves_out_only_a_move_back(monkeypatch):
    snapshot, plan = first_plan(feed_around(), "ratio")
    tie_back = Stop("d2-c2", activity="open")
    cut = {crew: [stop for stop in route if stop != tie_back] for crew, route in plan.items()}
    monkeypatch.setattr("optimizer.field.draft.deal", lambda *_: None)
    draft = snapshot.draft(cut).completed()
    assert not draft.unassigned()
    (route,) = (route for route in draft.plan().values() if "close d2-c2" in work_of(route))
    assert route[-1] == tie_back


def test_a_completion_that_is_asked_for_again_is_equal_and_apart():
    snapshot = first_snapshot(Problem(feed_around()))
    first = snapshot.draft().completed()
    plan = first.plan()
    for draft in (first, snapshot.draft().completed()):
        assert draft.plan() == plan and not draft.unassigned()
        for crew in range(len(snapshot.crews)):
            draft.send(crew, [])
    again = snapshot.draft().completed()
    assert again.plan() == plan and not again.is_deadlocked()


@pytest.mark.parametrize("policy", ["ratio", "reoptimize"])
def test_no_crew_is_taken_from_a_short_repair_to_isolate_it(policy):
    _, plan = first_plan(street([Damage("b1-b2", "b1-b2", 0.2)]), policy)
    assert work_of(plan["L1"]) == ["repair b1-b2"]


@pytest.mark.parametrize("policy", ["ratio", "priority", "reoptimize"])
def test_an_idle_crew_helps(policy):
    snapshot, plan = first_plan(shared_repair(), policy)
    assert "help a1-a2" in [work for route in plan.values() for work in work_of(route)]
    assert snapshot.finish_hours(plan)["a1-a2"] < 5.0


@pytest.mark.parametrize("policy", ["ratio", "reoptimize"])
def test_a_crew_leaves_a_lateral_for_the_trunk(policy):
    visits = restoresim.simulate(called_away(), policy, noise=False).visits
    assert list(visits.query("activity == 'repair'").site) == ["f1-f2", "a1-a2", "f1-f2"]


@pytest.mark.parametrize(("urgent_hours", "site"), [(4.0, "f1-f2"), (2.0, "d1-d2")])
def test_the_search_hands_a_job_over_only_for_more_than_a_crew_hour_is_worth(urgent_hours, site):
    # Both jobs together keep 45 kW off, so an hour of the only crew is worth at most $630.
    jobs = [Damage("f1-f2", "f1-f2", 4.0), Damage("d1-d2", "d1-d2", urgent_hours, fails_h=1.0)]
    simulation = restoresim.Simulation(street(jobs, handover=True), "reoptimize", noise=False)
    while simulation.now_h < 1:
        simulation.advance()
    estimate = simulation.snapshot.estimate
    leaving = [Stop("f1-f2", activity="leave"), "d1-d2", "f1-f2"]
    gain = estimate({"L1": ["d1-d2"]}) - estimate({"L1": leaving})
    assert gain > 0
    assert (gain > 630) == (site == "d1-d2")
    simulation.advance()
    assert simulation.snapshot.crews[0].site == site


def test_routes_of_jobs_alone_get_just_the_switching_that_they_need():
    generator = Generator("G", "c2", 50.0, 50.0)
    jobs = [Damage("b1-b2", "b1-b2", 6.0), Damage("f1-f2", "f1-f2", 1.0)]
    scenario = street(jobs, generators=(generator,))
    _, plan = first_plan(scenario, Fixed({"L1": ["b1-b2", "f1-f2"]}))
    work = work_of(plan["L1"])
    assert work[:2] == ["open b2-c1", "repair b1-b2"]
    assert sorted(work[2:]) == ["close a2-f1", "close b2-c1", "repair f1-f2"]


@pytest.mark.parametrize("case", [feed_around, shared_repair])
def test_a_plan_costs_what_it_was_priced_at_when_estimates_come_true(case):
    snapshot, plan = first_plan(case(), "reoptimize")
    simulation = restoresim.Simulation(case(), noise=False)
    simulation.advance(plan)
    result = simulation.finish()
    assert result.summary["shed_cost"] == pytest.approx(snapshot.estimate(plan))
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    assert finish_h == pytest.approx(snapshot.finish_hours(plan))


@pytest.mark.parametrize("policy", ["ratio", "priority", "reoptimize"])
@pytest.mark.parametrize("name", ["demo", "field"])
def test_an_assigned_job_comes_first_on_its_crews_route(policy, name):
    jobs = [Damage(line, line, 2.0) for line in ("a1-a2", "b1-b2", "f1-f2")]
    scenario = restoresim.load_scenario(name) if name == "demo" else street(jobs, crews=2)
    snapshot, plan = first_plan(scenario, policy)
    crew = next(crew.name for crew in scenario.crews if crew.kind == "line")
    own = [stop.site for stop in plan[crew] if snapshot.job(stop.site)]
    site = next(job.line for job in reversed(scenario.damage) if job.line != own[0])

    ordered = Snapshot.of(replace(snapshot, assigned=((f"repair {site}", crew),)), snapshot.pricer)
    plan, _ = validated_plan(POLICIES[policy](), ordered)
    assert next(stop.site for stop in plan[crew] if snapshot.job(stop.site)) == site


def test_a_tagged_switch_is_on_no_route():
    snapshot = replace(first_snapshot(Problem(feed_around())), tagged=frozenset({"d2-c2"}))
    plan, _ = validated_plan(POLICIES["reoptimize"](), snapshot)
    sites = {stop.site for route in plan.values() for stop in route}
    assert "a2-b1" in sites
    assert "d2-c2" not in sites


def test_work_that_a_crew_has_no_skill_for_is_refused():
    scenario = feed_around()
    unskilled = replace(scenario.crews[0], skills=("repair",))
    scenario = replace(scenario, crews=(unskilled, scenario.crews[1]))
    with pytest.raises(restoresim.RunError, match="L1 to open a2-b1, but it cannot switch"):
        first_plan(scenario, Fixed({"L1": [Stop("a2-b1", activity="open")]}))
