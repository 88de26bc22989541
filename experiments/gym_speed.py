"""How many steps a second the Gymnasium environments take on one core, with their resets."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium
import numpy as np

from experiments.markdown import markdown_table, publish_page
from restoresim.gym import JOB_FEATURES, Observation

NAME = "restoresim/Restoration-v0"
CASES = (("ieee123", None), ("ieee123-storm", None), ("ieee123-storm", 20), ("ieee123-field", None))
VECTOR_EPISODES = 64
_CUT_OFF, _REPAIR, _DRIVE = map(
    JOB_FEATURES.index, ("cut_off_share", "repair_hours", "drive_hours")
)


def main() -> None:
    """Time the three environments on each scenario, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one episode of `demo`")
    parser.add_argument("--seeds", type=int, default=8, help="episodes on the reference")
    parser.add_argument("--out", type=Path, default=Path("results/gym_speed"))
    arguments = parser.parse_args()
    seeds = range(1 if arguments.quick else arguments.seeds)
    cases = [("demo", None)] if arguments.quick else CASES
    rows = [measure(scenario, storm, seeds) for scenario, storm in cases]
    headings = [
        "Scenario",
        "Reference",
        "Fast",
        "Fast, as a vector",
        "Mean cost, fast",
        "Largest gap",
    ]
    note = (
        f"Steps a CPU second, with {VECTOR_EPISODES} episodes in the vector. "
        f"The costs are against those of the reference on {len(seeds)} seeds."
    )
    publish_page(f"{markdown_table(headings, rows)}\n\n{note}", arguments.out / "gym_speed.md")


def scripted_action(observation: Observation, mask: np.ndarray) -> np.ndarray:
    """Return the job that cuts off most load for each hour that it takes, or else to wait.

    The arrays may have a row for each of several episodes.
    """
    jobs = observation["jobs"]
    worth = jobs[..., _CUT_OFF] / (0.5 + jobs[..., _REPAIR] + jobs[..., _DRIVE])
    is_allowed = mask[..., : jobs.shape[-2]] > 0
    best = np.where(is_allowed, worth, -1).argmax(axis=-1)
    return np.where(is_allowed.any(axis=-1), best, mask.shape[-1] - 1)


def measure(scenario: str, storm: int | None, seeds: range) -> list[str]:
    """Return a scenario's row. The three take turns, so that a drift in speed hits them all."""
    reference = gymnasium.make(NAME, scenario=scenario, storm=storm)
    fast = gymnasium.make(NAME, scenario=scenario, storm=storm, engine="fast")
    vector = gymnasium.make_vec(
        NAME, VECTOR_EPISODES, scenario=scenario, storm=storm, engine="fast"
    )
    for env in (reference, fast):  # This loads the compiled code.
        env.reset(seed=0)
        env.step(0)
    vector_steps = _vector_stepper(vector)
    steps = np.zeros(3)
    seconds = np.zeros(3)
    costs = []
    for seed in seeds:
        times = [time.process_time()]
        reference_steps, reference_cost = _episode(reference, seed)
        times.append(time.process_time())
        episodes = [_episode(fast, seed + len(seeds) * turn) for turn in range(20)]
        times.append(time.process_time())
        steps += reference_steps, sum(count for count, _ in episodes), vector_steps(reference_steps)
        seconds += np.diff([*times, time.process_time()])
        costs.append((episodes[0][1], reference_cost))

    slow, *quick = steps / seconds
    fast_costs, reference_costs = np.transpose(costs)
    gaps = fast_costs / reference_costs - 1
    return [
        f"`{scenario}`" + (f", `storm={storm}`" if storm else ""),
        f"{slow:,.0f}",
        *(f"{rate:,.0f} ({rate / slow:,.0f}×)" for rate in quick),
        f"{fast_costs.mean() / reference_costs.mean() - 1:+.1%}",
        f"{max(gaps, key=abs):+.1%}",
    ]


def _episode(env: gymnasium.Env, seed: int) -> tuple[int, float]:
    """Play one episode, and return its steps and its cost in dollars."""
    observation, info = env.reset(seed=seed)
    steps = 0
    done = False
    while not done:
        action = int(scripted_action(observation, info["action_mask"]))
        observation, _, done, _, info = env.step(action)
        steps += 1
    return steps, info["cost_so_far"]


def _vector_stepper(envs: gymnasium.vector.VectorEnv) -> Callable[[int], int]:
    """Return a function that steps a vector so many times, and counts the actions that it took.

    The step that starts a new episode takes none.
    """
    observations, info = envs.reset(seed=0)
    has_ended = np.zeros(envs.num_envs, dtype=bool)

    def step(times: int) -> int:
        nonlocal observations, info, has_ended
        taken = 0
        for _ in range(times):
            taken += int((~has_ended).sum())
            actions = scripted_action(observations, info["action_mask"])
            observations, _, has_ended, _, info = envs.step(actions)
        return taken

    return step


if __name__ == "__main__":
    main()
