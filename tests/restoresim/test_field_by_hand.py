"""Field work dispatched by a person, at the terminal, and by a learning agent."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import restoresim as rs
import restoresim.gym
from restoresim.cli import play
from tests import field_cases as cases


def advance_to(simulation, time_h):
    while simulation.now_h < time_h:
        simulation.advance()


def test_the_choices_are_the_safe_and_useful_orders_and_each_has_a_row():
    simulation = rs.Simulation(cases.ticket_and_tie(), noise=False)
    assert simulation.free_crews == ["L1", "L2"]
    assert simulation.choices("L1") == ["b1-b2", "T1", "open a2-b1", "open b2-c1"]
    jobs = simulation.jobs()
    assert jobs.patrol_hours["T1"] == 1 / 8
    assert jobs.switch_hours["open b2-c1"] == 0.25
    simulation.send("L1", "b1-b2")
    simulation.send("L2", "open b2-c1")
    assert simulation.free_crews == []
    advance_to(simulation, 0.75)
    assert simulation.free_crews == ["L2"]
    choices = simulation.choices("L2")
    assert choices == ["T1", "help b1-b2", "open a2-b1", "close d2-c2"]
    assert set(choices) <= set(simulation.jobs().index)


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("close a2-f1", "would close onto the damage at b1-b2"),
        ("close d2-c2", "would close onto the damage at b1-b2"),
        ("open a2-f1", "it is open already"),
        ("open s-a1", "'s-a1' is not a manual switch"),
        ("repair T1", "found by a patrol"),
        ("help T1", "nobody knows yet"),
        ("patrol b1-b2", "no work left to patrol"),
        ("help nowhere", "no damage is known at 'nowhere'"),
        ("opn a2-b1", "Did you mean 'open a2-b1'"),
    ],
)
def test_an_order_that_cannot_be_obeyed_is_refused_with_its_cause(order, cause):
    simulation = rs.Simulation(cases.ticket_and_tie(), noise=False)
    with pytest.raises(rs.InputError, match=cause):
        simulation.send("L1", order)
    assert simulation.free_crews == ["L1", "L2"]


def test_skills_room_and_handover_limit_the_orders():
    crews = [rs.Crew(name, "line", "D") for name in ("L1", "L2", "L3")]
    crews.append(rs.Crew("S", "troubleshooter", "D"))
    case = cases.street([rs.Damage("b1-b2", "b1-b2", 2.0)], crews, crews_per_job=2)
    simulation = rs.Simulation(case, noise=False)
    simulation.send("L1", "b1-b2")
    simulation.send("L2", "help b1-b2")
    for crew, order, leave, cause in [
        ("L3", "help b1-b2", False, "no room for another crew"),
        ("L3", "open a2-b1", False, "lacks the skill to switch"),
        ("S", "b1-b2", False, "no work left for troubleshooter crews"),
        ("S", "open a2-b1", True, "has no handover"),
    ]:
        with pytest.raises(rs.InputError, match=cause):
            simulation.send(crew, order, leave)
    assert simulation.finish().repairs.finish_h.item() == pytest.approx(0.35 + 2 / 1.6)


def test_a_crew_can_be_called_away_and_its_job_is_not_forgotten():
    simulation = rs.Simulation(cases.called_away(), noise=False)
    simulation.send("L1", "f1-f2")
    advance_to(simulation, 2)
    simulation.send("L1", "a1-a2", leave=True)
    result = simulation.finish()
    repairs = result.visits.query("activity == 'repair'")
    assert repairs.site.tolist() == ["f1-f2", "a1-a2", "f1-f2"]
    assert repairs.finish_h.iloc[0] == 2
    assert rs.check(result).violations == ()


def test_the_terminal_game_takes_switching_and_says_why_it_refuses(monkeypatch, capsys):
    answers = iter(["close d2-c2", "OPEN A2-B1", "b1-b2"])
    monkeypatch.setattr(play.typer, "prompt", lambda _: next(answers, "wait"))
    monkeypatch.setattr(rs.Simulation.score, "__defaults__", ((),))
    result = play.play(cases.feed_around())
    assert "would close onto the damage at b1-b2" in capsys.readouterr().out
    by_crews = result.switching.query("by == 'crew'")
    assert by_crews[["switch", "action"]].to_numpy().tolist() == [
        ["a2-b1", "open"],
        ["a2-b1", "close"],
    ]


def test_an_agent_has_an_action_for_each_job_help_and_manual_switch():
    env = gymnasium.make("restoresim/Restoration-v0", scenario=cases.ticket_and_tie())
    observation, _ = env.reset(seed=0)
    moves = ["open a2-b1", "open b2-c1", "close a2-f1", "close d2-c2"]
    assert env.orders() == ["b1-b2", "T1", "help b1-b2", "help T1", *moves]
    assert env.action_masks().tolist() == [1, 1, 0, 0, 1, 1, 0, 0, 1]
    switches = dict(zip(rs.gym.SWITCH_FEATURES, observation["switches"].T.tolist(), strict=True))
    assert switches["closed"] == [1, 1, 0, 0]
    assert switches["ends_blocked"] == [2, 2, 2, 1]
    assert switches["drive_hours"] == pytest.approx([0.25, 0.45, 0, 0])
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_agent_ends_restored_and_is_charged_the_cost(seed):
    env = rs.gym.RestorationEnv(cases.field_storm(seed, without=["generators"]))
    rng = np.random.default_rng(seed)
    env.reset(seed=seed)
    total = 0.0
    done = False
    while not done:
        observation, reward, done, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))
        assert observation in env.observation_space
        total += reward
    result = env.result()
    assert result.summary["restored"]
    assert total == pytest.approx(-result.summary["total_cost"])
    assert rs.check(result).violations == ()
