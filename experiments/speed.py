"""Time and memory of a plan and of a simulated run of the 123-bus case, compiled code cached."""

import argparse
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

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
    seconds = {job: [run.summary["wall_seconds"] for run in runs] for job, runs in results.items()}
    seconds |= episodes(scenario, 2 * repeats)
    rows = [
        (job, *(f"{figure(times):.2f}" for figure in (statistics.median, min, max)))
        for job, times in seconds.items()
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


def episodes(scenario: restoresim.Scenario, seeds: int) -> dict[str, list[float]]:
    """Seconds, taken in turns on each seed so that a drift in the machine's speed hits all."""
    env, rng = RestorationEnv(scenario), np.random.default_rng(0)

    def episode(agent: Callable[[np.ndarray], int], seed: int) -> None:
        _, info = env.reset(seed=seed)
        done = False
        while not done:
            _, _, done, _, info = env.step(agent(np.flatnonzero(info["action_mask"])))

    run = partial(restoresim.simulate, scenario, "priority-list")
    jobs: dict[str, Callable] = {
        "Run of `priority-list`": run,
        "The same without `log_plans`": partial(run, log_plans=False),
        "Gymnasium episode: the first job allowed": partial(episode, min),
        "Gymnasium episode: any action allowed, at random": partial(episode, rng.choice),
    }
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for seed, (name, job) in product(range(seeds), jobs.items()):
        started = time.perf_counter()
        job(seed=seed)
        seconds[name].append(time.perf_counter() - started)
    return seconds


if __name__ == "__main__":
    main()
