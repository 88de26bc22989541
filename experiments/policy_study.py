"""Six policies on the paper's damage and on random storms, as Markdown tables.

Interrupt it at any time: the same command resumes, and larger counts extend it.
"""

import argparse
from pathlib import Path

import restoresim
from experiments.markdown import markdown_table, publish_page
from restoresim.montecarlo import text
from restoresim.montecarlo.metrics import METRICS, PERCENT

POLICIES = ("priority-list", "priority", "static", "reoptimize", "anticipate", "hindsight")
# Its runs have seeds from 2,026,000,000 up, far from the seeds 0 to 99 used for tuning.
SEED = 2026
STORM_LINES = 14


def main() -> None:
    """Run or resume both studies, and write a page for each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="on the paper's damage; 0 skips")
    parser.add_argument("--storm-runs", type=int, default=100, help="on random storms; 0 skips")
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    parser.add_argument("--overwrite", action="store_true", help="start again")
    parser.add_argument("--quick", action="store_true", help="two small storms, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/policy-study"))
    args = parser.parse_args()

    studies = [
        ("The paper's damage", "paper", args.runs, None),
        (f"Random storms of {STORM_LINES} lines", "storms", args.storm_runs, STORM_LINES),
    ]
    if args.quick:
        studies = [("Random storms of 4 lines", "quick", 2, 4)]
    for title, name, runs, storm in studies:
        if not runs:
            continue
        comparison = restoresim.compare(
            "ieee123",
            POLICIES,
            baseline="priority",
            runs=runs,
            seed=0 if args.quick else SEED,
            storm=storm,
            jobs=args.jobs or (1 if args.quick else None),
            scheduler=args.scheduler,
            out=args.out / name,
            overwrite=args.overwrite or args.quick,
        )
        publish_page(describe(title, comparison), args.out / f"{name}.md")


def describe(title: str, comparison: restoresim.Comparison) -> str:
    """Return a study's tables as a page of Markdown."""
    means = comparison.statistics["mean"]
    seconds = comparison.values("wall_seconds").mean()
    others = [key for key in METRICS if key != "total_cost"]
    rows = [
        (
            text.label(policy),
            *(METRICS[key].text(means[key, policy]) for key in others),
            f"{seconds[policy]:.2f}",
        )
        for policy in POLICIES
    ]
    tables = {
        "Total cost ($)": text.statistics_table(comparison, "total_cost"),
        "Cost against priority ($)": text.difference_table(comparison.differences, "total_cost"),
        "Cost against reoptimize ($)": text.difference_table(
            comparison.against("reoptimize"), "total_cost"
        ),
        "Regret ($)": text.regret_table(comparison),
    }
    removed = comparison.regret_removed("anticipate", "reoptimize")
    parts = [
        f"### {title}: {len(comparison.replications)} paired replications",
        *(f"{name}:\n\n{markdown_table(t.columns, t.to_numpy())}" for name, t in tables.items()),
        "Means of the other measures:",
        markdown_table(("Policy", *(METRICS[key].title for key in others), "Seconds a run"), rows),
        f"anticipate removes {PERCENT.text(100 * removed.value)}% of reoptimize's regret "
        f"(95% interval: {PERCENT.span(100 * removed.low, 100 * removed.high)}), "
        f"in {seconds['anticipate'] / seconds['reoptimize']:.2f} times its running time.",
        *text.warnings(comparison),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    main()
