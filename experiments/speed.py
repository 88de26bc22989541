"""Time and memory of a plan and of a simulated run of the 123-bus case, compiled code cached."""

import argparse
import resource
import statistics
import sys
from pathlib import Path

import restoresim
from experiments.markdown import markdown_table
from restoresim.gym import RestorationEnv


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat, with little effort")
    parser.add_argument("--out", type=Path, default=Path("results/speed"))
    arguments = parser.parse_args()
    repeats, effort = (1, 0.05) if arguments.quick else (9, 1.0)

    scenario = restoresim.load_scenario("ieee123")
    storm = restoresim.load_scenario("ieee123-storm")
    restoresim.plan("demo")  # loads the compiled code
    results = {
        "Plan, with its lower bound": [
            restoresim.plan(scenario, effort=effort, search_seed=seed) for seed in range(repeats)
        ],
        "Simulated run": [
            restoresim.simulate(scenario, effort=effort, seed=seed) for seed in range(repeats)
        ],
        "Simulated run of `ieee123-storm`": [
            restoresim.simulate(storm, effort=effort, seed=seed) for seed in range(repeats)
        ],
    }
    env = RestorationEnv(scenario)
    pairs = [
        (episode(env, seed), env.baseline("priority-list", seed)) for seed in range(2 * repeats)
    ]
    episodes, listed = zip(*pairs, strict=True)
    results["Episode of a random agent in Gymnasium"] = list(episodes)
    results["Run of `priority-list` on the same seed"] = list(listed)
    rows = [
        (job, *(f"{figure(seconds):.2f}" for figure in (statistics.median, min, max)))
        for job, done in results.items()
        for seconds in [[result.summary["wall_seconds"] for result in done]]
    ]
    costs = [result.summary["total_cost"] for result in results["Plan, with its lower bound"]]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    text = (
        f"{markdown_table(['Job', 'Median (s)', 'Least (s)', 'Most (s)'], rows)}\n\n"
        f"Plans cost ${min(costs):,.0f} to ${max(costs):,.0f}. Peak memory: {peak_mb:.0f} MB.\n"
    )
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "speed.md").write_text(text, encoding="utf-8")
    print(text)


def episode(env: RestorationEnv, seed: int) -> restoresim.Result:
    """The agent takes any allowed action, waiting too. Its time is in the result's."""
    _, info = env.reset(seed=seed)
    env.action_space.seed(seed)
    done = False
    while not done:
        _, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
    return env.result()


if __name__ == "__main__":
    main()
