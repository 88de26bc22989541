"""The policies in a real storm, and with each of its features alone, as Markdown tables.

Interrupt it at any time: the same command resumes, and larger counts extend it.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import restoresim
from experiments.markdown import markdown_table, publish_page
from experiments.policy_study import SEED, STORM_LINES
from feeders.model.scenario import Scenario, Storm
from feeders.storms.real import real_conditions
from restoresim.montecarlo import text
from restoresim.montecarlo.statistics import ratio_interval

BASELINES = ("priority", "ratio")
POLICIES = (*BASELINES, "reoptimize", "anticipate")
# The paper's storm is over in nine hours, so a shift must end, and aid come, sooner than in life.
TURNING_H = 4.0


def main() -> None:
    """Run or resume the studies, and write their tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="of ieee123-storm; 0 skips")
    parser.add_argument("--feature-runs", type=int, default=40, help="of each feature; 0 skips")
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--quick", action="store_true", help="two small storms, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/real-storm"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    jobs = args.jobs or (1 if args.quick else None)
    study = partial(restoresim.compare, policies=POLICIES, seed=SEED, jobs=jobs)

    worlds = features(restoresim.load_scenario("ieee123"))
    if args.quick:
        small = study(worlds["Assessment"], runs=2, storm=2, effort=0.05)
        publish_page(
            f"{whole_table(small)}\n{feature_table({'Assessment': small})}", args.out / "quick.md"
        )
        return
    if args.runs:
        whole = study("ieee123-storm", runs=args.runs, out=args.out / "whole")
        publish_page(whole_table(whole), args.out / "whole.md")
    if args.feature_runs:
        alone = {
            name: study(world, runs=args.feature_runs, storm=STORM_LINES, out=args.out / name)
            for name, world in worlds.items()
        }
        publish_page(feature_table(alone), args.out / "features.md")


def features(paper: Scenario) -> dict[str, Scenario]:
    """Return the paper's scenario with each feature of a real storm alone, by its name."""
    real = real_conditions(paper)
    late = Storm(late_share=real.storm.late_share, failing_hours=real.storm.failing_hours)
    hidden = Storm(hidden_share=real.storm.hidden_share, report_hours=real.storm.report_hours)
    assessors = [replace(crew, shift_hours=24.0) for crew in real.crews if crew.kind == "assessor"]
    start = (paper.clock.start_hour + TURNING_H - 16) % 24
    resting = [replace(crew, shift_start=start, shift_hours=16.0) for crew in paper.crews]
    aided = [replace(crew, available_h=TURNING_H * (n % 2)) for n, crew in enumerate(paper.crews)]
    return {
        "None": paper,
        "Long tails": replace(paper, noise=real.noise),
        "Late failures": replace(paper, storm=late),
        "Hidden damage": replace(paper, storm=hidden),
        "Assessment": replace(
            paper,
            storm=Storm(assess_hours=real.storm.assess_hours),
            crews=(*paper.crews, *assessors),
        ),
        "Shifts": replace(paper, crews=tuple(resting)),
        "Late crews": replace(paper, crews=tuple(aided)),
    }


def whole_table(comparison: restoresim.Comparison) -> str:
    """Return the table of each policy's costs and times in one study."""
    figures = comparison.statistics
    seconds = comparison.values("wall_seconds").mean()
    rows = [
        (
            f"`{policy}`",
            *(f"{figures[figure]['total_cost', policy]:,.0f}" for figure in ("mean", "cvar95")),
            *(change(comparison, policy, baseline) for baseline in BASELINES),
            f"{figures['mean']['restoration_hours', policy]:.1f}",
            f"{seconds[policy]:.1f}",
        )
        for policy in POLICIES
    ]
    against = [f"Against `{baseline}`" for baseline in BASELINES]
    headers = ["Policy", "Mean cost ($)", "CVaR ($)", *against, "All back (h)", "Seconds"]
    parts = [text.subtitle(comparison), markdown_table(headers, rows), *text.warnings(comparison)]
    return "\n\n".join(parts) + "\n"


def feature_table(studies: dict[str, restoresim.Comparison]) -> str:
    """Return the table of each policy's saving, with a row for each feature's study."""
    baseline, *others = POLICIES
    rows = [
        (
            name,
            f"{study.values()[baseline].mean():,.0f}",
            *(change(study, policy, baseline) for policy in others),
            change(study, "anticipate", "reoptimize"),
        )
        for name, study in studies.items()
    ]
    headers = ["Feature", f"`{baseline}` ($)", *(f"`{policy}`" for policy in others)]
    table = markdown_table([*headers, "`anticipate` against `reoptimize`"], rows)
    warnings = [f"{name}: {w}" for name, study in studies.items() for w in text.warnings(study)]
    return "\n\n".join([table, *warnings]) + "\n"


def change(comparison: restoresim.Comparison, policy: str, baseline: str) -> str:
    """Describe the policy's cost against the baseline's, with half its 95% interval."""
    if policy == baseline:
        return ""
    cost = comparison.values()
    share = ratio_interval(cost[policy] - cost[baseline], cost[baseline])
    return f"{share.value:+.1%} ± {(share.high - share.low) / 2:.1%}".replace("-", "\N{MINUS SIGN}")


if __name__ == "__main__":
    main()
