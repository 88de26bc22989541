"""What a price on changing a crew's next stop costs and saves, and how quickly replan answers."""

import argparse
import statistics
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import restoresim
from experiments.markdown import markdown_table, publish_page
from experiments.measuring import timed
from feeders.storms.draw import equip
from feeders.tables.table import write_table
from optimizer.policies.reoptimize import Reoptimize
from restoresim.replanning import DEFAULT_CHANGE_SHARE

SHARES = (0.0, 0.001, DEFAULT_CHANGE_SHARE, 0.02)
"""Prices, as shares of the first plan's expected cost."""


class Counted(Reoptimize):
    """Counts the crews whose next stop each replanning changes."""

    def __init__(self, count: Callable[[int], None]) -> None:
        super().__init__()
        self.count = count

    def plan(self, snapshot: restoresim.Snapshot) -> restoresim.Routes:
        """Return the routes of `reoptimize`, and count the next stops that they change."""
        routes = super().plan(snapshot)
        if snapshot.routes:
            before, after = map(snapshot.onward, (snapshot.routes, snapshot.draft(routes).plan()))
            self.count(sum(before[crew][:1] != after[crew][:1] for crew in after))
        return routes


def one_run(scenario: restoresim.Scenario, seed: int, price: float, effort: float) -> list[float]:
    """Return a run's cost, its changes at the first replanning, and its changes in all."""
    changes: list[int] = []
    policy = Counted(lambda changed: changes.append(changed))
    result = restoresim.simulate(scenario, policy, seed=seed, change_cost=price, effort=effort)
    return [result.summary["total_cost"], changes[0], sum(changes)]


def prices_table(scenario: restoresim.Scenario, runs: int, effort: float) -> str:
    """Return the table of changes and costs at each price on a change."""
    expected = restoresim.simulate(scenario, "static", noise=False, effort=effort)
    prices = [round(share * expected.summary["total_cost"]) for share in SHARES]
    figures = np.array([[one_run(scenario, s, p, effort) for s in range(runs)] for p in prices])
    free_costs = figures[0, :, 0]
    rows = []
    for share, price, (costs, first, changes) in zip(SHARES, prices, figures.mT, strict=True):
        extra = (costs - free_costs) / free_costs.mean()
        interval = 2 * extra.std(ddof=1) / np.sqrt(runs)
        cost = f"{extra.mean():+.1%} ± {interval:.1%}" if price else f"${costs.mean():,.0f}"
        rows.append(
            (f"${price:,} ({share:.1%})", f"{first.mean():.1f}", f"{changes.mean():.1f}", cost)
        )
    return markdown_table(["Price", "At the first replanning", "In a run", "Cost"], rows)


def speed(scenario: restoresim.Scenario, effort: float) -> str:
    """Say how long `replan` takes at each hour, as a multiple of `plan`."""

    def seconds(work: Callable[..., object], *arguments: object) -> float:
        return timed(work, scenario, *arguments, effort=effort)[1]

    events = restoresim.simulate(scenario, effort=effort).events
    plan_s = statistics.median(seconds(restoresim.plan) for _ in range(3))
    crews_only = events[events["event"].isin(["depart", "arrive", "finish"])]
    lines = []
    for name, log in (("a run's whole log", events), ("the crews' rows alone", crews_only)):
        with TemporaryDirectory() as folder:
            write_table(log, path := Path(folder, "log.csv"))
            ratios = [seconds(restoresim.replan, path, hour) / plan_s for hour in range(9)]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        lines.append(f"replan from {name}, at hours 0 to 8: {spread} times plan's {plan_s:.2f} s.")
    return "\n".join(lines)


def main() -> None:
    """Measure the speed and each price, and write the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two runs, with little effort")
    parser.add_argument("--out", type=Path, default=Path("results/stability"))
    arguments = parser.parse_args()
    paper = restoresim.load_scenario("demo" if arguments.quick else "ieee123")
    effort = 0.05 if arguments.quick else 1.0
    parts = [speed(paper, effort)]
    studies = [(paper, 2 if arguments.quick else 40, effort)]
    if not arguments.quick:
        # The first plan of so large a storm takes most of a run, and no price changes it.
        studies.append((equip("30 lines", paper.network, 30, seed=0), 12, 0.2))
    for scenario, runs, effort in studies:
        crews = len(scenario.crews)
        parts.append(f"{scenario.name}: {crews} crews, {runs} paired runs, effort {effort:g}")
        parts.append(prices_table(scenario, runs, effort))
    publish_page("\n\n".join(parts), arguments.out / "stability.md")


if __name__ == "__main__":
    main()
