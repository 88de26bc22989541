"""The proven gap of a plan against the time given to its lower bound.

It calls the bound directly, so that the plan's own time is left out.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

import restoresim
from experiments.markdown import markdown_table, publish_page
from experiments.measuring import timed
from feeders.model.scenario import Scenario
from optimizer.bound import lower_bound
from optimizer.network.problem import Problem
from optimizer.state.effects import zone_ready_steps

STORM_LINES = (15, 20, 25)
LIMITS_S = (None, 1.0, 10.0, 60.0, 300.0)
HEADERS = ("Case", "Time limit", "CPU (s)", "Plan ($)", "Bound ($)", "Gap (%)")


def gaps(name: str, scenario: Scenario, limits_s: Sequence[float | None]) -> Iterator[dict]:
    """Yield a row for each time limit, until one is more than the bound can use."""
    result = restoresim.plan(scenario)  # which also compiles the bound
    problem = Problem(result.scenario)
    cost = result.summary["total_cost"]
    repairs = result.repairs.set_index("line")["finish_h"]
    ready = zone_ready_steps(problem, [repairs[damage.line] for damage in scenario.damage])
    for limit_s in limits_s:
        cpu_before_s = time.process_time()
        bound, wall_s = timed(lower_bound, problem, cost, ready, limit_s)
        cpu_s = time.process_time() - cpu_before_s
        yield {"case": name, "limit_s": limit_s, "cpu_s": cpu_s, "cost": cost, "bound": bound}
        if limit_s and wall_s < limit_s:
            return


def cells(row: dict) -> tuple[str, ...]:
    """Return a row of `gaps` as the cells of the table."""
    return (
        row["case"],
        f"{row['limit_s']:g} s" if row["limit_s"] else "none",
        f"{row['cpu_s']:.2f}",
        f"{row['cost']:,.0f}",
        f"{row['bound']:,.0f}",
        f"{100 * (1 - row['bound'] / row['cost']):.2f}",
    )


def main() -> None:
    """Bound the plan of each case, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeder", type=Path, help="the 8500-node Master.dss, to add that case")
    parser.add_argument("--quick", action="store_true", help="ieee123 alone, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/bound"))
    args = parser.parse_args()

    cases = {"ieee123": restoresim.load_scenario("ieee123")}
    if not args.quick:
        for lines in STORM_LINES:
            storm = restoresim.draw_storm(cases["ieee123"], lines, seed=1)
            cases[f"ieee123, {lines} lines"] = storm
    if args.feeder:
        cases["ieee8500"] = restoresim.load_scenario("ieee8500", feeder=args.feeder)
    limits_s = LIMITS_S[:2] if args.quick else LIMITS_S
    rows = [row for name, scenario in cases.items() for row in gaps(name, scenario, limits_s)]

    publish_page(markdown_table(HEADERS, map(cells, rows)), args.out / "gaps.md")
    pd.DataFrame(rows).to_csv(args.out / "gaps.csv", index=False)


if __name__ == "__main__":
    main()
