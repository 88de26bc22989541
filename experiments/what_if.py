"""Cost against line crews and the replanning period on `ieee123-storm`, with its picture.

Interrupt it at any time: the same command resumes, and more runs extend it.
"""

import argparse
from pathlib import Path

import restoresim
from experiments.chromium import headless, photograph
from experiments.policy_study import SEED

VARY = {"crews.line": [3, 5, 7, 9], "clock.replan_minutes": [15, 60, 240]}
TARGET = {"restoration_hours": 60}


def main() -> None:
    """Run or resume the sweep, and write its table and its picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--quick", action="store_true", help="one cell of the demo, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/what-if"))
    args = parser.parse_args()
    scenario = "ieee123-storm"
    vary = VARY
    runs = args.runs
    jobs = args.jobs
    if args.quick:
        scenario = "demo"
        vary = {name: VARY[name][:1] for name in VARY}
        runs = 2
        jobs = 1
    sweep = restoresim.compare(
        scenario, ["reoptimize"], vary=vary, target=TARGET, runs=runs, seed=SEED, jobs=jobs,
        out=args.out / "study",
    )  # fmt: skip
    (args.out / "what-if.md").write_text(f"```\n{sweep}\n```\n", encoding="utf-8")
    print(sweep)
    if not args.quick:
        with headless() as browser:
            photograph(browser, sweep.figures.response(), args.out / "what-if.png")


if __name__ == "__main__":
    main()
