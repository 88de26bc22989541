"""What a grid step costs as a storm grows longer, and what bounding its look-ahead loses."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import restoresim
from experiments.markdown import markdown_table

UNBOUNDED = 100_000


def stretched(case: restoresim.Scenario, times: float) -> restoresim.Scenario:
    damage = tuple(
        replace(d, repair_hours=d.repair_hours * times, clearing_hours=d.clearing_hours * times)
        for d in case.damage
    )
    return replace(case, damage=damage)


def measure(case: restoresim.Scenario, seeds: int, **options: Any) -> tuple[int, float, float]:
    """The steps, the seconds and the cost of so many runs in all."""
    started = time.process_time()
    runs = [restoresim.simulate(case, seed=seed, **options) for seed in range(seeds)]
    seconds = time.process_time() - started
    return sum(len(run.grid) for run in runs), seconds, sum(r.summary["total_cost"] for r in runs)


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
        steps, seconds, cost = measure(storm, seeds, policy=args.policy)
        _, full_seconds, full_cost = measure(storm, seeds, policy=args.policy, look_ahead=UNBOUNDED)
        usual_s = usual_s or seconds / steps
        ratios = (f"{each / steps / usual_s:.2f}" for each in (seconds, full_seconds))
        rows.append((name, f"{steps / seeds:.0f}", *ratios, f"{cost / full_cost - 1:+.3%}"))
    headers = ["Storm", "Steps", "Time a step", "With full look-ahead", "Cost against that"]
    text = markdown_table(headers, rows) + "\n"
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "look-ahead.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
