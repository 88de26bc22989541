from dataclasses import replace

import pandas as pd
import pytest

import restoresim as rs
from tests.studies import three_spurs


def stormy():
    return rs.real_conditions(rs.load_scenario("demo"), seed=3)


def first_choices(simulation):
    while not simulation.done:
        while crews := simulation.free_crews:
            simulation.send(crews[0], simulation.choices(crews[0])[0])
        simulation.advance()
    return simulation.result()


@pytest.mark.parametrize("name", ["reoptimize", "ratio"])
def test_driving_it_with_a_policy_equals_simulate(name):
    simulation, policy = rs.Simulation(stormy(), seed=4), rs.POLICIES[name]()
    while not simulation.done:
        simulation.advance(policy.plan(simulation.snapshot))
    expected = rs.simulate(stormy(), name, seed=4)
    for table, rows in simulation.result().tables.items():
        pd.testing.assert_frame_equal(rows, expected.tables[table])


@pytest.mark.parametrize("kinds", [("line", "tree", "assessor"), ("line", "tree")])
def test_a_run_by_hand_is_an_ordinary_result(kinds, tmp_path):
    case = replace(stormy(), crews=tuple(c for c in stormy().crews if c.kind in kinds))
    result = first_choices(rs.Simulation(case, seed=2, pause_on_news=True))
    assert result.summary["restored"]
    assert result.summary["policy"] == "by hand"
    assert rs.check(result.save(tmp_path / "run")).passed
    assert rs.snapshot_at(result, 3.0).now_h == 3.0


def test_pausing_on_news_leaves_no_crew_waiting_for_the_clock():
    case = replace(rs.load_scenario("demo"), clock=rs.Clock(replan_minutes=240))
    slow, prompt = (
        first_choices(rs.Simulation(case, noise=False, pause_on_news=on)) for on in (False, True)
    )
    assert prompt.summary["last_repair_h"] < slow.summary["last_repair_h"] - 1


def test_the_rivals_in_a_score_have_the_same_pauses():
    case = replace(rs.load_scenario("demo-gusts"), clock=rs.Clock(replan_minutes=240))
    simulation = rs.Simulation(case, noise=False, pause_on_news=True)
    first_choices(simulation)
    by_the_clock = rs.simulate(case, "ratio", noise=False).summary["total_cost"]
    assert simulation.score("ratio").total_cost["ratio"] < by_the_clock


def test_an_order_overrules_the_policy_and_moves_the_job():
    simulation = rs.Simulation("demo", "static", noise=False)
    first, second = (crew.name for crew in simulation.snapshot.scenario.crews[:2])
    simulation.send(first, "Mill")
    simulation.send(second, "Mill")
    assert first in simulation.free_crews
    assert "Mill" not in simulation.choices(first)
    visits = simulation.finish().visits
    assert visits[visits["activity"] == "repair"].groupby("crew")["site"].first()[second] == "Mill"


def test_a_mistake_is_named_and_changes_nothing():
    simulation = rs.Simulation("demo", "ratio")
    crews = {crew.kind: crew.name for crew in simulation.snapshot.scenario.crews}
    for mistake, message in [
        (lambda: simulation.send("nobody", "Town"), "no crew 'nobody'"),
        (lambda: simulation.send(crews["line"], "Twon"), "Did you mean 'Town'"),
        (lambda: simulation.send(crews["tree"], "Town"), "no work left"),
        (lambda: simulation.advance({crews["line"]: ["Nowhere"]}), "unknown site"),
        (simulation.result, "no result until"),
    ]:
        with pytest.raises(rs.InputError, match=message):
            mistake()
    pd.testing.assert_frame_equal(simulation.finish().events, rs.simulate("demo", "ratio").events)
    with pytest.raises(rs.InputError, match="is done"):
        simulation.advance()


def test_the_map_shows_only_the_damage_that_is_known():
    case = rs.load_scenario("demo")
    damage = [replace(d, fails_h=2.0) if d.line == "Mill" else d for d in case.damage]
    figure = rs.Simulation(replace(case, damage=tuple(damage))).map()
    (jobs,) = figure.select_traces({"name": "Open"})
    assert set(jobs.text) == {"Town", "Clinic", "Hill", "Farm"}


def test_a_run_that_was_left_idle_stays_stopped():
    simulation = rs.Simulation(three_spurs())
    with pytest.raises(rs.RunError, match="unrepaired"):
        simulation.finish()
    with pytest.raises(rs.RunError, match="has stopped"):
        simulation.advance({"crew": ["a"]})


def test_orders_are_not_credited_to_the_policy():
    simulation = rs.Simulation(three_spurs(), "ratio", noise=False)
    simulation.send("crew", "b")
    assert simulation.finish().summary["policy"] == "by hand"
    cost = simulation.score("ratio").total_cost
    alone = rs.simulate(three_spurs(), "ratio", noise=False).summary["total_cost"]
    assert cost["ratio"] == alone != cost["by hand"]


@pytest.mark.parametrize("route", [None, "a"])
def test_a_route_must_be_a_list(route):
    with pytest.raises(rs.InputError, match="not a list of sites"):
        rs.Simulation(three_spurs()).advance({"crew": route})


def test_simulate_needs_a_policy():
    with pytest.raises(rs.InputError, match="policy"):
        rs.simulate(three_spurs(), None)


def test_computing_time_leaves_out_the_pauses(monkeypatch):
    now = [0.0]

    class Nearest:
        def plan(self, snapshot):
            now[0] += 1
            return snapshot.draft(snapshot.routes).completed().plan()

    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    simulation, decisions = rs.Simulation("demo", Nearest()), 0
    while not simulation.done:
        simulation.advance()
        decisions += 1
        now[0] += 600
    assert simulation.result().summary["wall_seconds"] == decisions
