"""How often supply is back by the estimated median and 90th percentile, on simulated runs.

Supply returns on whole steps, so many buses come back exactly at the estimate. A calibrated
quantile therefore has its level between "before" and "by", and "by" equal to "promised", the
chance that the estimate itself gives. Buses of one run move together, so intervals count runs.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import restoresim
from experiments.markdown import markdown_table, publish_page
from feeders.model.scenario import MOMENT_H
from restoresim.montecarlo.metrics import PERCENT
from restoresim.montecarlo.statistics import ratio_interval

FIRST_SEED = 2_027_000_000
# By scenario, the lines that each run's storm strikes, or None for its own, and when to estimate.
CASES = {
    "ieee123": (None, (0.0, 2.0, 4.0, 6.0)),
    "ieee123-storm": (20, (2.0, 8.0, 24.0)),
    "ieee123-field": (20, (2.0, 8.0, 24.0)),
}
QUANTILES = {"median": "Median", "p90": "90th percentile"}
LEVELS = {"median": 0.5, "p90": 0.9}
HEADERS = (
    "Estimate", "Made at", "Cases", "Back before (%)", "Back by (%)", "95% interval",
    "Promised (%)", "Mean of estimate − actual (h)", "Pinball loss (h)",
)  # fmt: skip


def forecasts(result: restoresim.Result, moments_h: tuple[float, ...]) -> pd.DataFrame:
    """Return each estimate for a bus without supply, beside what then happened."""
    tables = [
        restoresim.estimate_restoration(result, time_h).assign(time_h=time_h)
        for time_h in moments_h
    ]
    waiting = pd.concat(tables).query("not served")
    actual_h = waiting["bus"].map(served_since(result.loads))
    return waiting.assign(seed=result.settings["seed"], actual_h=actual_h)


def coverage(cases: pd.DataFrame, quantile: str) -> tuple[str, ...]:
    """Return the table's cells on how often supply was back by this quantile."""
    spare_h = cases[f"{quantile}_h"] - cases["actual_h"]
    by_run = (spare_h > -MOMENT_H).groupby(cases["seed"])
    back_by = ratio_interval(by_run.sum(), by_run.size())
    low, high = 100 * np.clip([back_by.low, back_by.high], 0, 1)
    return (
        f"{len(cases):,}",
        PERCENT.text(100 * (spare_h > MOMENT_H).mean()),
        PERCENT.text(100 * back_by.value),
        PERCENT.span(low, high) if low < high else "none",
        PERCENT.text(100 * cases[f"{quantile}_chance"].mean()),
        f"{spare_h.mean():+.2f}",
        f"{(spare_h * ((spare_h > 0) - LEVELS[quantile])).mean():.2f}",
    )


def served_since(loads: pd.DataFrame) -> pd.Series:
    """Return by bus the hour from which it is served to the end, or NaN if it ends unserved."""
    served = loads.pivot(index="hour", columns="bus", values="served")
    to_the_end = served[::-1].cummin()[::-1].astype(bool)
    return to_the_end.idxmax().where(to_the_end.any())


def main() -> None:
    """Simulate the runs, and write how their estimates turned out."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", choices=CASES, default="ieee123")
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--policy", default="reoptimize")
    parser.add_argument("--quick", action="store_true", help="two runs, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/calibration"))
    args = parser.parse_args()
    seeds = range(2) if args.quick else range(FIRST_SEED, FIRST_SEED + args.runs)

    lines, moments_h = CASES[args.scenario]
    scenario = restoresim.load_scenario(args.scenario)
    tables = []
    for seed in seeds:
        storm = restoresim.draw_storm(scenario, lines, seed) if lines else scenario
        tables.append(forecasts(restoresim.simulate(storm, args.policy, seed=seed), moments_h))
    cases = pd.concat(tables, ignore_index=True)
    moments = [(f"{time_h:g} h", part) for time_h, part in cases.groupby("time_h")]
    rows = [
        (title, moment, *coverage(part, quantile))
        for quantile, title in QUANTILES.items()
        for moment, part in [*moments, ("all", cases)]
    ]
    heading = f"{len(seeds)} runs of {args.policy} on {args.scenario}:"
    name = f"{args.scenario}-{args.policy}"
    publish_page(f"{heading}\n\n{markdown_table(HEADERS, rows)}", args.out / f"{name}.md")
    cases.to_csv(args.out / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
