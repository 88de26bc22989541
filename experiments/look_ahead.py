"""What a grid step costs as a storm grows, and what bounding its look-ahead changes."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import restoresim
from experiments.markdown import markdown_table

UNBOUNDED = 100_000
"""A `look_ahead` under which every step until the last repair is a period of its own."""


class Run(NamedTuple):
    """The size, processor time, cost in dollars and dropped loads of a run, or of several."""

    steps: int
    seconds: float
    cost: float
    drops: int


def measure(case: restoresim.Scenario, **options: Any) -> Run:
    """Simulate a scenario once. Hybrid sites may go off at any time, and count as no drops."""
    started = time.process_time()
    result = restoresim.simulate(case, **options)
    seconds = time.process_time() - started
    hybrid_buses = [pv.bus for pv in case.network.solar if pv.kind == "hybrid"]
    dropped = result.events.loc[result.events["event"] == "drop", "site"]
    drops = int((~dropped.isin(hybrid_buses)).sum())
    return Run(len(result.grid), seconds, result.summary["total_cost"], drops)


def summed(runs: Sequence[Run]) -> Run:
    """Return the totals of several runs."""
    return Run(*map(sum, zip(*runs, strict=True)))


def stretched(case: restoresim.Scenario, times: float) -> restoresim.Scenario:
    """Return the scenario with every repair and clearing so many times as long."""
    damage = tuple(
        replace(d, repair_hours=d.repair_hours * times, clearing_hours=d.clearing_hours * times)
        for d in case.damage
    )
    return replace(case, damage=damage)


def look_ahead_table(storms: dict[str, restoresim.Scenario], seeds: int, policy: str) -> str:
    """Return a table of both look-aheads on each storm. The first storm gives the unit of time."""
    rows = []
    unit_s = 0.0
    for name, storm in storms.items():
        bounded = summed([measure(storm, policy=policy, seed=seed) for seed in range(seeds)])
        full = summed(
            [measure(storm, policy=policy, seed=s, look_ahead=UNBOUNDED) for s in range(seeds)]
        )
        unit_s = unit_s or bounded.seconds / bounded.steps
        rows.append((
            name,
            f"{bounded.steps / seeds:.0f}",
            f"{bounded.seconds / bounded.steps / unit_s:.2f}",
            f"{full.seconds / full.steps / unit_s:.2f}",
            f"{bounded.cost / full.cost - 1:+.3%}",
            f"{bounded.drops} and {full.drops}",
        ))  # fmt: skip
    headers = ["Storm", "Steps", "Time a step", "With full look-ahead", "Cost against that"]
    return markdown_table([*headers, "Served loads shed, in each"], rows)


def storm_size_table(
    case: restoresim.Scenario, sizes: Sequence[int], seeds: int, policy: str
) -> str:
    """Return a table of the time of a step in storms of these many lines, with one crew a kind."""
    first_of_kind = {crew.kind: crew for crew in reversed(case.crews)}
    case = replace(case, crews=tuple(crew for crew in case.crews if crew in first_of_kind.values()))
    runs: dict[int, list[Run]] = {lines: [] for lines in sizes}
    for seed in range(seeds):  # the sizes take turns, so that other work slows them alike
        for lines in sizes:
            storm = restoresim.draw_storm(case, lines, seed=seed)
            runs[lines].append(measure(storm, policy=policy, seed=seed))
    totals = {lines: summed(runs[lines]) for lines in sizes}
    unit_s = totals[sizes[0]].seconds / totals[sizes[0]].steps
    rows = [
        (f"{lines} lines", f"{run.steps / seeds:.0f}", f"{run.seconds / run.steps / unit_s:.2f}")
        for lines, run in totals.items()
    ]
    return markdown_table(["Storm, with one crew of each kind", "Steps", "Time a step"], rows)


def main() -> None:
    """Print both tables, and write them to look-ahead.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    # Under a search, the least change to a step can lead to other routes, and hide its own cost.
    parser.add_argument("--policy", default="priority-list")
    parser.add_argument("--quick", action="store_true", help="the demo, once, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/look-ahead"))
    args = parser.parse_args()
    case = restoresim.load_scenario("demo" if args.quick else "ieee123")
    seeds = 1 if args.quick else args.seeds
    times = 2 if args.quick else 10
    minutes = 20 if args.quick else 5
    sizes = (1, 2) if args.quick else (6, 60)
    storms = {
        "As it is": case,
        f"Jobs {times} times as long": stretched(case, times),
        f"Steps of {minutes} minutes": replace(
            case, clock=replace(case.clock, step_minutes=minutes)
        ),
    }
    restoresim.simulate(case, args.policy)  # loads the compiled code
    tables = (
        look_ahead_table(storms, seeds, args.policy),
        storm_size_table(case, sizes, seeds, args.policy),
    )
    text = "\n\n".join(tables) + "\n"
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "look-ahead.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
