"""The policy `rollout`: in runs, on the engine alone, and in advice."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import restoresim as rs
from optimizer.engine.engine import Engine
from optimizer.engine.trials import costs_if_better, race
from optimizer.options import Options
from optimizer.policies.on_engine import play_storm
from tests.engines import engine_of
from tests.field_cases import feed_around, field_storm, street
from tests.logs import advice_from
from tests.real_storms import real_storm

QUICK = {"effort": 0.1}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("storm", [real_storm, field_storm])
def test_any_mixture_ends_restored_and_passes_the_audit(storm, seed):
    result = rs.simulate(storm(seed), "rollout", seed=seed, log_plans=False, **QUICK)
    assert result.summary["restored"]
    assert rs.check(result).passed


def test_it_costs_less_than_ratio_on_drawn_storms():
    scenario = rs.load_scenario("ieee123-storm")
    costs = {"ratio": 0.0, "rollout": 0.0}
    for seed in range(4):
        for policy in costs:
            engine = engine_of(rs.draw_storm(scenario, 20, seed), seed)
            costs[policy] += play_storm(engine, policy, Options(effort=0.5))
            assert engine.is_repaired
    assert costs["rollout"] < 0.95 * costs["ratio"]


def test_a_storm_too_large_to_try_choices_in_is_left_to_reoptimize(monkeypatch):
    monkeypatch.setattr("optimizer.engine.size.LARGEST_TO_TRY_CHOICES", 0)
    runs = [rs.simulate(real_storm(2), policy, seed=2) for policy in ("rollout", "reoptimize")]
    pd.testing.assert_frame_equal(*(run.visits for run in runs))


def test_no_search_is_run_while_every_crew_is_out_of_service(tmp_path, monkeypatch):
    monkeypatch.setattr("optimizer.search.field_search.FieldSearch.run", pytest.fail)
    header = "time_h,event,crew,site,detail\n"
    log = (tmp_path, feed_around(), "0,out,L1,,\n0,out,L2,,", 0.0)
    for policy in ("reoptimize", "rollout"):
        assert advice_from(*log, header=header, policy=policy, **QUICK).routes.empty


def test_a_crew_on_its_way_to_a_switch_goes_on_with_its_whole_order():
    run = rs.simulate(feed_around(), "ratio", noise=False)
    first = run.visits.query("activity == 'switch' and arrive_h > depart_h").iloc[0]
    snapshot = rs.snapshot_at(run, (first.depart_h + first.arrive_h) / 2)
    crew = [status.crew.name for status in snapshot.crews].index(first.crew)
    engine = Engine.at(snapshot)
    engine.resume_errands()
    storm = engine.play.storm
    assert storm.edges["is_on_order"][engine.survey.edge_named(first.site)]
    ordered = storm.moves[crew, : storm.crews["move_count"][crew]].tolist()[::-1]
    assert ordered
    assert list(map(engine.stop_of, ordered)) == list(snapshot.routes[first.crew][: len(ordered)])


def test_a_copy_of_a_run_plays_on_to_the_same_result():
    simulation = rs.Simulation(field_storm(3, always=["assessment"]), "rollout", seed=3, **QUICK)
    simulation.advance()
    twin = copy.deepcopy(simulation)
    pd.testing.assert_frame_equal(twin.finish().visits, simulation.finish().visits)


def test_advice_gives_each_choice_the_cost_that_following_it_comes_to(tmp_path):
    jobs = [rs.Damage("f2-f3", "f2-f3", 4.0), rs.Damage("d1-d2", "d1-d2", 1.0)]
    case = replace(street(jobs, protection=False), noise=rs.Noise(duration_hours=0.0))
    advice = advice_from(tmp_path, case, "", 0.0, policy="rollout")
    choices = advice.choices
    (advised,) = choices[choices["is_advised"]].itertuples()
    assert len(choices) > 2 and (choices["extra"] >= 0).all() and choices["extra"].max() > 0
    assert advised.cost == advised.cost_high == pytest.approx(advice.expected_cost, rel=0.03)
    assert advice.routes["site"].iloc[0] in advised.choice
    assert advised.choice in " ".join(str(advice).split())
    saved = advice.save(tmp_path / "advice")
    assert len(pd.read_csv(saved / "choices.csv")) == len(choices)
    assert advised.choice in (saved / "report.html").read_text(encoding="utf-8")


def test_each_reason_given_is_for_work_that_its_crew_is_sent_to_first(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,event,crew,site,detail\n09:00,assign,L2,81-84,\n")
    advice = rs.replan("ieee123-field", log, policy="rollout", **QUICK)
    advised = advice.choices.query("is_advised and crew != 'All'")
    assert len(advised) > 1 and (advised["time_h"] < 12).all()
    for crew, choice in zip(advised["crew"], advised["choice"], strict=True):
        first_sites = advice.routes.loc[advice.routes["crew"] == crew, "site"].head(4)
        assert any(site in choice for site in first_sites)


def test_advice_obeys_an_assignment_and_other_policies_give_no_choices(tmp_path):
    header = "time_h,event,crew,site,detail\n"
    log = (tmp_path, feed_around(), "0,assign,L2,b1-b2,", 0.0)
    advice = advice_from(*log, header=header, policy="rollout", **QUICK)
    assert advice.routes.query("activity == 'repair'")["crew"].iloc[0] == "L2"
    assert advice_from(*log, header=header, **QUICK).choices.empty


def test_a_race_finds_a_small_gain_under_large_noise_that_all_share():
    played = []

    def trial(extra):
        def costs(keys):
            played.append(extra)
            return 1e6 * np.sin(keys) + extra + np.random.default_rng([extra, *keys]).random(16)

        return costs

    keys = np.arange(128)
    assert race([trial(5), trial(1), trial(90)], keys) == 1
    assert played.count(90) == 1
    to_beat = 1e6 * np.sin(keys) + 3
    assert costs_if_better(trial(1), keys, to_beat) is not None
    assert costs_if_better(trial(5), keys, to_beat) is None
