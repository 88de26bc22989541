"""The tuned path against the published method, one after the other on one core.

Two ratios are measured: a plan against bus-level milp-lns, and a whole simulated run against one
bus-level operation solve. Then the other methods run, for a plot of cost against time.
"""

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd
import plotly.graph_objects as go

import restoresim
from experiments.markdown import markdown_table
from experiments.measuring import timed
from experiments.methods import MILP_METHODS, Run, run_method
from restoresim.figures.theme import BLUE, PALETTE, layout
from restoresim.report.page import Section, render_page

BASELINE = "milp-lns bus"
EFFORTS = (1.0, 0.1)
COLOURS = dict(zip(MILP_METHODS, PALETTE[1:], strict=True))
HEADERS = ("Method", "Cost ($)", "Seconds", "Stopped by its time limit")


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """Return the median time of the work, which is given the number of each repeat."""
    return median(timed(work, repeat)[1] for repeat in range(repeats))


def race_a_run(scenario: restoresim.Scenario, plan: Run, repeats: int) -> str:
    """Time a whole simulated run against one bus-level operation solve, and say what was found."""
    repairs = dict(zip(plan.result.repairs["line"], plan.result.repairs["finish_h"], strict=True))
    run_s = median_seconds(lambda seed: restoresim.simulate(scenario, seed=seed), repeats)
    bus_s = median_seconds(lambda _: restoresim.operate(scenario, repairs, network="bus"), repeats)
    return (
        f"A whole simulated run takes {run_s:.2f} s, and one bus-level operation solve of the "
        f"plan's repairs {bus_s:.2f} s (medians of {repeats}): a ratio of {bus_s / run_s:.1f}."
    )


def race_a_plan(plans: dict[float, list[Run]], baselines: list[Run], cap_s: float) -> str:
    """Say how our plans, by effort, compare with those of the published method.

    Times are median against median. Costs are our dearest against its cheapest.
    """
    baseline_s = median(r.seconds for r in baselines)
    cheapest = min(r.cost for r in baselines)
    each = "; ".join(f"${run.cost:,.0f} in {run.seconds:.0f} s" for run in baselines)
    capped = sum(run.out_of_time for run in baselines)
    sentences = [
        f"Bus-level milp-lns, by search seed: {each}. The median is {baseline_s:.0f} s, and "
        f"{capped} of {len(baselines)} hit its cap of {cap_s:g} s."
    ]
    for effort, runs in plans.items():
        seconds = median(run.seconds for run in runs)
        dearest = max(run.cost for run in runs)
        sentences.append(
            f"At effort {effort:g}, reoptimize plans for at most ${dearest:,.0f} in a median of "
            f"{seconds:.2f} s: a ratio of {baseline_s / seconds:.0f}. "
            f"The cheapest plan of milp-lns costs ${cheapest:,.0f}."
        )
    return " ".join(sentences)


def typical(runs: list[Run]) -> Run:
    """Return the run whose time is the median."""
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def points(runs: list[Run]) -> pd.DataFrame:
    """Return each method's improvements by its own model, and its last routes' true cost."""
    rows = [
        (run.method, seconds, cost, final)
        for run in runs
        for final, steps in ((False, run.history), (True, [(run.seconds, run.cost)]))
        for seconds, cost in steps
    ]
    return pd.DataFrame(rows, columns=["method", "seconds", "cost", "final"])


def cost_against_time(runs: list[Run]) -> go.Figure:
    """Draw how each method's best cost falls with time."""
    ticks = [digit * 10.0**power for power in range(-2, 5) for digit in (1, 2, 5)]
    x_axis = {"type": "log", "tickvals": ticks}
    y_axis = {"tickformat": ",.0f"}
    axes = layout("Seconds (log scale)", "Cost ($)", height=520, xaxis=x_axis, yaxis=y_axis)
    figure = go.Figure(layout=axes)
    symbols = iter(("star", "square", "triangle-up"))
    for method, of in points(runs).groupby("method", sort=False):
        symbol = "circle" if method in MILP_METHODS else next(symbols)
        figure.add_scatter(
            x=of["seconds"],
            y=of["cost"],
            name=method,
            mode="lines+markers",
            line={"shape": "hv", "color": COLOURS.get(method, BLUE)},
            marker={"size": [13 if final else 5 for final in of["final"]], "symbol": symbol},
        )
    return figure


def publish(out: Path, scenario: str, findings: list[str], runs: list[Run]) -> None:
    """Write the findings and the runs so far, as Markdown, CSV and HTML."""
    rows = [
        (run.method, f"{run.cost:,.0f}", f"{run.seconds:.2f}", "yes" if run.out_of_time else "no")
        for run in runs
    ]
    where = f"{scenario}, one core, {platform.machine()}, Python {platform.python_version()}"
    text = "\n\n".join([f"{where}.", *findings, markdown_table(HEADERS, rows)])
    (out / "race.md").write_text(text + "\n", encoding="utf-8")
    points(runs).to_csv(out / "race.csv", index=False)
    caption = "Lines follow each method's incumbent. A large mark is its final plan."
    sections = [
        Section("Cost against time", caption, cost_against_time(runs), wide=True),
        Section("Plans", " ".join(findings), table=pd.DataFrame(rows, columns=HEADERS), wide=True),
    ]
    page = render_page("The tuned path against the published methods", where, sections=sections)
    (out / "race.html").write_text(page, encoding="utf-8")


def main(argv: list[str] | None = None) -> None:
    """Run each method in turn, and write the pages as they grow."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=3600, help="seconds for bus-level milp-lns")
    parser.add_argument("--others", type=float, default=3600, help="for each other MILP; 0 skips")
    parser.add_argument("--repeats", type=int, default=5, help="seeds for each ratio")
    parser.add_argument("--quick", action="store_true", help="the demo scenario, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/race"))
    args = parser.parse_args(argv)
    if args.quick:
        args.cap = 1.0
        args.others = 0.5
        args.repeats = 1
    elif hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    scenario = restoresim.load_scenario("demo" if args.quick else "ieee123")
    restoresim.simulate("demo")  # loads the compiled code
    restoresim.plan("demo")

    def by_seed(method: str, seconds: float = 0, **options: float) -> list[Run]:
        seeds = range(args.repeats)
        return [run_method(scenario, method, seconds, search_seed=s, **options) for s in seeds]

    plans = {effort: by_seed("reoptimize", effort=effort) for effort in EFFORTS}
    runs = [typical(plans[1]).save(args.out)]
    findings = [race_a_run(scenario, runs[0], args.repeats)]
    publish(args.out, scenario.name, findings, runs)
    baselines = by_seed(BASELINE, args.cap)
    findings.insert(0, race_a_plan(plans, baselines, args.cap))
    runs.append(typical(baselines).save(args.out))
    others = [method for method in MILP_METHODS if method != BASELINE and args.others]
    for method in ("priority", "priority-list", *others):
        runs.append(run_method(scenario, method, args.others).save(args.out))
        publish(args.out, scenario.name, findings, runs)
    print((args.out / "race.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
