"""What remote control of the switches is worth, and how the policies rank with field work.

Every cell meets the same drawn storms. Interrupt it at any time: the same command resumes.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

import restoresim
from experiments.markdown import markdown_table, publish_page
from experiments.policy_study import SEED
from restoresim.montecarlo.statistics import ratio_interval

POLICIES = ("priority", "ratio", "reoptimize")
STORM_LINES = 20
LOW_HELPER_RATE = 0.3
AS_STATED = "As stated"


def main() -> None:
    """Run or resume a study of each variant, and write their table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--quick", action="store_true", help="two small storms, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/field-study"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    study = partial(restoresim.compare, policies=POLICIES, seed=SEED)
    if args.quick:
        scenario = restoresim.field_conditions(restoresim.load_scenario("demo"))
        study = partial(study, runs=2, storm=1, jobs=1, effort=0.05)
    else:
        scenario = restoresim.load_scenario("ieee123-field")
        study = partial(study, runs=args.runs, storm=STORM_LINES, jobs=args.jobs)
    costs = {
        name: study(variant, out=args.out / name).values()
        for name, variant in variants(scenario).items()
    }
    publish_page(cost_table(costs), args.out / "field-study.md")


def variants(scenario: restoresim.Scenario) -> dict[str, restoresim.Scenario]:
    """Return the scenario as it is, with every switch remote, and with helpers that add less."""
    network = scenario.network
    remote = tuple(replace(branch, control="remote") for branch in network.branches)
    slow_helpers = replace(scenario.field, helper_rate=LOW_HELPER_RATE)
    return {
        AS_STATED: scenario,
        "Every switch remote": replace(scenario, network=replace(network, branches=remote)),
        f"Helpers at {LOW_HELPER_RATE}": replace(scenario, field=slow_helpers),
    }


def cost_table(costs: dict[str, pd.DataFrame]) -> str:
    """Return a row for each variant and policy, given each variant's costs by run and policy."""
    rows = [
        (
            name,
            f"`{policy}`",
            f"{cost[policy].mean():,.0f}",
            change_in_cost(cost[policy], cost["priority"]),
            change_in_cost(cost[policy], cost["ratio"]),
            change_in_cost(cost[policy], costs[AS_STATED][policy]),
        )
        for name, cost in costs.items()
        for policy in POLICIES
    ]
    against = ["Against `priority`", "Against `ratio`", "Against the same policy as stated"]
    return markdown_table(["Variant", "Policy", "Mean cost ($)", *against], rows) + "\n"


def change_in_cost(cost: pd.Series, baseline: pd.Series) -> str:
    """Describe paired costs against a baseline's, with half the 95% interval."""
    if cost.equals(baseline):
        return ""
    share = ratio_interval(cost - baseline, baseline)
    return f"{share.value:+.1%} ± {(share.high - share.low) / 2:.1%}".replace("-", "\N{MINUS SIGN}")


if __name__ == "__main__":
    main()
