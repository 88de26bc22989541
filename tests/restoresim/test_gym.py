from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from plotly.colors import hex_to_rgb

import restoresim as rs
import restoresim.gym
from restoresim.figures import theme

NAME = "restoresim/Restoration-v0"


def play(env, seed, choose):
    observation, info = env.reset(seed=seed)
    total, is_over = 0.0, False
    while not is_over:
        observation, reward, is_over, _, info = env.step(choose(info["action_mask"]))
        assert observation in env.observation_space
        total += reward
    return total


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_check():
    check_env(gymnasium.make(NAME, scenario="demo"))


@pytest.mark.parametrize("scenario", ["ieee123", "real"])
def test_rewards_sum_to_minus_the_cost_of_an_audited_run(scenario):
    case = rs.real_conditions(rs.load_scenario("demo"), 3) if scenario == "real" else scenario
    env = gymnasium.make(NAME, scenario=case)
    env.action_space.seed(1)
    total = play(env, 5, env.action_space.sample)
    assert total == pytest.approx(-env.result().summary["total_cost"])
    assert rs.check(env.result()).passed


def test_an_agent_that_always_waits_is_made_to_finish():
    env = gymnasium.make(NAME, scenario="demo")
    assert play(env, 0, lambda mask: env.wait) < 2 * play(env, 0, np.argmax)
    assert env.result().summary["restored"]


def test_a_baseline_meets_the_episodes_damage_and_truth_and_each_reset_draws_anew():
    env = restoresim.gym.RestorationEnv("demo", storm=3)
    play(env, 8, np.argmax)
    columns = ["line", "repair_hours", "clearing_hours"]
    assert env.result().repairs[columns].equals(env.baseline("ratio", 8).repairs[columns])
    assert len({env.reset()[1]["seed"] for _ in range(3)}) == 3


def test_a_baseline_need_not_wait_for_the_clock_any_more_than_the_agent():
    case = replace(rs.load_scenario("demo-gusts"), clock=rs.Clock(replan_minutes=240))
    baseline = restoresim.gym.RestorationEnv(case).baseline("ratio", 2)
    assert baseline.summary["total_cost"] < rs.simulate(case, "ratio", seed=2).summary["total_cost"]


def test_the_seed_from_a_vector_environment_repeats_its_episode():
    seen, info = gymnasium.make_vec(NAME, 2, "sync", scenario="demo", storm=3).reset(seed=40)
    again, _ = gymnasium.make(NAME, scenario="demo", storm=3).reset(seed=info["seed"][1])
    assert np.array_equal(again["jobs"], seen["jobs"][1])


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_it_runs_in_vector_environments(mode):
    more = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(NAME, 2, mode, more, scenario="demo")
    _, info = envs.reset(seed=0)
    ended = 0
    for _ in range(20):
        _, _, is_over, _, info = envs.step(info["action_mask"].argmax(axis=1))
        ended += is_over.sum()
    assert np.array_equal(envs.call("action_masks"), info["action_mask"])
    envs.close()
    assert ended >= 2


def discounted_return(env, choose):
    """Of the first 150 steps, which is enough for an agent that works to finish."""
    _, info = env.reset(seed=3)
    total = 0.0
    for step in range(150):
        _, reward, is_over, _, info = env.step(choose(info["action_mask"]))
        total += 0.99**step * reward
        if is_over:
            break
    return total


@pytest.mark.parametrize("scenario", ["ieee123", "ieee123-storm"])
def test_working_beats_waiting_under_a_discount(scenario):
    env = gymnasium.make(NAME, scenario=scenario)
    assert discounted_return(env, np.argmax) > discounted_return(env, lambda mask: env.wait)


@pytest.mark.filterwarnings("error")
def test_the_mask_is_there_under_a_time_limit_and_in_the_observation():
    env = gymnasium.make(NAME, scenario="demo", max_episode_steps=2, mask_in_observation=True)
    check_env(env.unwrapped)
    for made in (env, gymnasium.make(env.spec)):
        made.reset(seed=0)
        made.step(made.action_masks().argmax())
        observation, _, _, is_cut_short, _ = made.step(made.wait)
        assert is_cut_short
        assert observation in made.observation_space
        assert np.array_equal(observation["action_mask"], made.action_masks())


def test_it_renders_as_text():
    env = gymnasium.make(NAME, scenario="demo", render_mode="ansi")
    env.reset(seed=0)
    assert f"{env.crew} is free" in env.render()
    assert "Clinic" in env.render()
    clinic = env.simulation.jobs().loc["Clinic"]
    (row,) = (row for row in env.render().splitlines() if row.startswith("Clinic"))
    assert {f"{clinic.repair_hours:,.1f}", f"{clinic.cost_per_hour:,.1f}"} <= set(row.split())
    play(env, 0, np.argmax)
    assert f"${env.result().summary['total_cost']:,.0f}" in env.render()
    with pytest.raises(rs.InputError, match="rgb_array"):
        restoresim.gym.RestorationEnv("demo", render_mode="window")


def test_its_frames_show_the_damage_turn_to_repairs():
    def has(frame, colour):
        return (frame == hex_to_rgb(colour)).all(axis=-1).any()

    env = gymnasium.make(NAME, scenario="demo", render_mode="rgb_array_list")
    play(env, 0, np.argmax)
    first, *_, last = env.render()
    assert (first.shape, first.dtype) == ((480, 640, 3), np.uint8)
    assert has(first, theme.VERMILION) and not has(first, theme.GREEN)
    assert has(last, theme.GREEN) and not has(last, theme.VERMILION)


def test_an_episode_cut_short_is_charged_for_the_rest_of_its_outage():
    env = gymnasium.make(NAME, scenario="demo", max_episode_steps=3)
    env.reset(seed=1)
    total = 0.0
    for _ in range(3):
        _, reward, is_over, is_cut_short, info = env.step(env.action_masks().argmax())
        total += reward
        assert total == pytest.approx(-info["cost_charged"])
    assert is_cut_short and not is_over
    assert info["cost_charged"] == env.simulation.expected_cost > info["cost_so_far"]
