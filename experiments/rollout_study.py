"""`rollout` against the other policies on the reference, and when what it believes is wrong.

Interrupt it at any time: the same command resumes.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

import restoresim as rs
from experiments.field_study import change_in_cost
from experiments.markdown import markdown_table, publish_page
from experiments.policy_study import SEED

STORM_LINES = 20
RIVALS = ("ratio", "reoptimize", "anticipate")
# By name, the scenario, the lines of each drawn storm, and the policies that it is set against.
CASES = {
    "real-drawn": ("ieee123-storm", STORM_LINES, RIVALS),
    "field-drawn": ("ieee123-field", STORM_LINES, RIVALS[:2]),
    "real": ("ieee123-storm", None, RIVALS),
    "field": ("ieee123-field", None, RIVALS[:2]),
    "paper": ("ieee123", None, RIVALS),
}


class Mistaken:
    """`rollout`, told that durations spread or damage hides by other factors than they do."""

    def __init__(self, name: str, sigma_factor: float = 1.0, hidden_factor: float = 1.0) -> None:
        self.name = name
        self._sigma_factor = sigma_factor
        self._hidden_factor = hidden_factor
        self._rollout = rs.POLICIES["rollout"]()

    def plan(self, snapshot: rs.Snapshot) -> rs.Routes:
        """Return the routes of `rollout` for a snapshot with the wrong statistics."""
        stated = snapshot.scenario
        believed = replace(
            stated,
            noise=replace(stated.noise, sigma=stated.noise.sigma * self._sigma_factor),
            storm=replace(
                stated.storm, hidden_share=stated.storm.hidden_share * self._hidden_factor
            ),
        )
        return self._rollout.plan(replace(snapshot, scenario=believed))


def main() -> None:
    """Run or resume a study of each case, and write their table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--wrong-beliefs", action="store_true", help="add three mistaken rollouts")
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--quick", action="store_true", help="two small storms, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/rollout-study"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    cases = {name: CASES[name] for name in args.cases}
    settings = {"runs": args.runs, "jobs": args.jobs}
    if args.quick:
        cases = {"demo": ("demo", 2, RIVALS[:2])}
        settings = {"runs": 2, "jobs": 1, "effort": 0.05}
    mistaken = [
        Mistaken("half-sigma", sigma_factor=0.5),
        Mistaken("double-sigma", sigma_factor=2.0),
        Mistaken("double-hidden", hidden_factor=2.0),
    ]

    rows = []
    for name, (scenario, lines, rivals) in cases.items():
        policies = [*rivals, "rollout", *(mistaken if args.wrong_beliefs or args.quick else ())]
        # One seed gives each policy the same storms, so each can have a study of its own.
        runs = pd.concat(
            rs.compare(
                scenario,
                [policy],
                storm=lines,
                seed=SEED,
                out=args.out / f"{name}-{getattr(policy, 'name', policy)}",
                **settings,
            ).runs
            for policy in policies
        )
        costs = runs.pivot(index="run", columns="policy", values="total_cost")
        seconds = runs.groupby("policy")["wall_seconds"].median()
        for policy in runs["policy"].unique():
            changes = [
                change_in_cost(costs[policy], costs[rival]) if rival in rivals else ""
                for rival in RIVALS
            ]
            mean = f"{costs[policy].mean():,.0f}"
            rows.append((name, f"`{policy}`", mean, *changes, f"{seconds[policy]:.1f}"))
    against = [f"Against `{rival}`" for rival in RIVALS]
    headers = ["Case", "Policy", "Mean cost ($)", *against, "Seconds"]
    publish_page(markdown_table(headers, rows), args.out / "rollout-study.md")


if __name__ == "__main__":
    main()
