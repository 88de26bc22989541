"""What a grid step costs as a storm grows longer, and what bounding its look-ahead loses."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import restoresim
from experiments.markdown import markdown_table

UNBOUNDED = 100_000


def stretched(case: restoresim.Scenario, times: float) -> restoresim.Scenario:
    damage = tuple(
        replace(d, repair_hours=d.repair_hours * times, clearing_hours=d.clearing_hours * times)
        for d in case.damage
    )
    return replace(case, damage=damage)


class Totals(NamedTuple):
    steps: int
    seconds: float
    cost: float
    drops: int


def measure(case: restoresim.Scenario, seeds: int, **options: Any) -> Totals:
    started = time.process_time()
    runs = [restoresim.simulate(case, seed=seed, **options) for seed in range(seeds)]
    return Totals(
        steps=sum(len(run.grid) for run in runs),
        seconds=time.process_time() - started,
        cost=sum(run.summary["total_cost"] for run in runs),
        drops=sum((run.events["event"] == "drop").sum() for run in runs),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    # Under a search, the least change to a step can lead to other routes, and hide its own cost.
    parser.add_argument("--policy", default="priority-list")
    parser.add_argument("--quick", action="store_true", help="the demo, once, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/look-ahead"))
    args = parser.parse_args()
    case = restoresim.load_scenario("demo" if args.quick else "ieee123")
    seeds, times, minutes = (1, 2, 20) if args.quick else (args.seeds, 10, 5)
    storms = {
        "As it is": case,
        f"Jobs {times} times as long": stretched(case, times),
        f"Steps of {minutes} minutes": replace(
            case, clock=replace(case.clock, step_minutes=minutes)
        ),
    }
    restoresim.simulate(case)  # loads the compiled code
    rows, usual_s = [], 0.0
    for name, storm in storms.items():
        bounded = measure(storm, seeds, policy=args.policy)
        full = measure(storm, seeds, policy=args.policy, look_ahead=UNBOUNDED)
        usual_s = usual_s or bounded.seconds / bounded.steps
        rows.append((
            name, f"{bounded.steps / seeds:.0f}",
            *(f"{each.seconds / each.steps / usual_s:.2f}" for each in (bounded, full)),
            f"{bounded.cost / full.cost - 1:+.3%}", f"{bounded.drops} and {full.drops}",
        ))  # fmt: skip
    headers = ["Storm", "Steps", "Time a step", "With full look-ahead", "Cost against that"]
    headers += ["Served loads shed, in each"]
    text = markdown_table(headers, rows) + "\n"
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "look-ahead.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
