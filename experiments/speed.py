"""Time and memory of a plan and of a simulated run of the 123-bus case, compiled code cached."""

import argparse
import statistics
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import restoresim
from experiments.markdown import markdown_table, publish_page
from experiments.measuring import peak_memory_mb, timed
from restoresim.gym import RestorationEnv


def main() -> None:
    """Time each job on several seeds, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat, with little effort")
    parser.add_argument("--out", type=Path, default=Path("results/speed"))
    arguments = parser.parse_args()
    repeats = 1 if arguments.quick else 9
    effort = 0.05 if arguments.quick else 1.0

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
    peak_mb = peak_memory_mb()
    text = (
        f"{markdown_table(['Job', 'Median (s)', 'Least (s)', 'Most (s)'], rows)}\n\n"
        f"Plans cost ${min(costs):,.0f} to ${max(costs):,.0f}. Peak memory: {peak_mb:.0f} MB.\n"
    )
    publish_page(text, arguments.out / "speed.md")


def episodes(scenario: restoresim.Scenario, seeds: int) -> dict[str, list[float]]:
    """Return the seconds of Gymnasium episodes, and of the runs that they are held against.

    The jobs take turns on each seed, so that a drift in the machine's speed hits them all.
    """
    env = RestorationEnv(scenario)
    rng = np.random.default_rng(0)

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
        seconds[name].append(timed(job, seed=seed)[1])
    return seconds


if __name__ == "__main__":
    main()
