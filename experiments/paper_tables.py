"""The paper's Tables II to V, and its figures of load served and of the sources' output."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

import restoresim
from experiments.markdown import markdown_table
from experiments.methods import Run, audited, run_method
from restoresim.figures.theme import TIME_TITLE, colour, layout
from restoresim.report.page import Section, render_page

PAPER_NAMES = {
    "cluster": "C-DSRRP",
    "milp-lns priority": "Priority-based",
    "assignment": "A-DSRRP",
    "milp-lns": "Reoptimization",
    "exact": "CPLEX",
    "reoptimize": "none",
}
STORM_LINES = (15, 20, 25)
STORM_SEED = 0
SOURCES = {
    "substation": "Substation",
    "generator": "Generator",
    "solar": "PV",
    "storage": "Storage",
}
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def figures_of(run: Run, bound: float) -> dict[str, str]:
    """Return the cells that Tables II and III share, with the gap to `bound` dollars."""
    return {
        "Cost ($)": f"{run.cost:,.0f}",
        "Proven gap": f"{(run.cost - bound) / run.cost:.2%}",
        "Seconds": f"{run.seconds:.1f}" + (" (limit)" if run.out_of_time else ""),
    }


def five_methods(runs: Sequence[Run]) -> pd.DataFrame:
    """Return Table II, which compares the methods on the paper's damage.

    Energy is counted over one window, so that a slow method cannot gain by it.
    """
    bound = max(run.lower_bound for run in runs)
    best = min(run.cost for run in runs)
    longest = max((run.result.summary for run in runs), key=_demand_kwh)
    return pd.DataFrame(
        {
            "Method": run.method,
            "In the paper": PAPER_NAMES[run.method],
            **figures_of(run, bound),
            "Above the best": f"{run.cost / best - 1:.2%}",
            "Served (MWh)": f"{(_demand_kwh(longest) - _shed_kwh(run.result.summary)) / 1000:.2f}",
            "Restored (h)": f"{run.result.summary['restoration_hours']:g}",
        }
        for run in runs
    )


def three_storms(
    scenario: restoresim.Scenario, sizes: Sequence[int], methods: Sequence[str], seconds: float
) -> pd.DataFrame:
    """Return Table III, on storms of our own drawing: the paper does not give its damage."""
    rows = []
    for lines in sizes:
        storm = restoresim.draw_storm(scenario, lines, STORM_SEED)
        runs = [run_method(storm, method, seconds) for method in methods]
        bound = max(run.lower_bound for run in runs)
        rows += [{"Lines": lines, "Method": run.method, **figures_of(run, bound)} for run in runs]
    return pd.DataFrame(rows)


def load_served(runs: Sequence[Run]) -> go.Figure:
    """Draw the share of load that each method's plan serves, hour by hour."""
    figure = go.Figure(layout=layout(TIME_TITLE, "Load served (% of kW)", height=420))
    end_h = max(run.result.grid["hour"].max() for run in runs) + 1
    for index, run in enumerate(runs):
        steps = run.result.timeline
        hours = [*steps["hour"], end_h]
        served = steps["kw_served_pct"].tolist()
        line = {"shape": "hv", "color": colour(index), "dash": DASHES[index]}
        figure.add_scatter(
            x=hours, y=served + served[-1:], name=run.method, mode="lines", line=line
        )
    return figure


def dynamic_case(result: restoresim.Result) -> Iterator[Section]:
    """Yield Tables IV and V of a simulated run, and the output of each kind of source."""
    summary = result.summary
    text = (
        f"{summary['policy']}, seed {summary['seed']}: ${summary['total_cost']:,.0f}, "
        f"{summary['energy_served_kwh'] / 1000:.1f} MWh served in {len(result.grid)} steps, and "
        f"all load back at hour {summary['restoration_hours']:g}."
    )
    routes = result.route_table[["crew", "route"]].rename(columns=str.capitalize)
    yield Section("Table IV: dynamic routes", text, table=routes, wide=True)
    steps = result.timeline
    timeline = steps[["hour", "opened", "closed", "repaired"]].rename(columns=str.capitalize)
    timeline["Hour"] = steps["hour"].map("{:g}".format)
    timeline["Load buses served"] = steps["buses_served_pct"].map("{:.0f}%".format)
    yield Section("Table V: timeline", table=timeline, wide=True)
    for kind, name in SOURCES.items():
        if (result.dispatch["kind"] == kind).any():
            yield Section(f"{name} output", figure=result.figures.dispatch(kind), wide=True)


def publish(out: Path, sections: Sequence[Section]) -> str:
    """Write the sections so far as Markdown and as HTML, and return the Markdown."""
    text = "\n\n".join(
        part
        for section in sections
        if (table := section.table) is not None
        for part in (f"### {section.title}", section.text, markdown_table(table, table.to_numpy()))
        if part
    )
    (out / "tables.md").write_text(text + "\n", encoding="utf-8")
    page = render_page("The paper's tables and figures", sections=sections)
    (out / "tables.html").write_text(page, encoding="utf-8")
    return text


def _shed_kwh(summary: dict) -> float:
    return summary["energy_not_served_kwh"]


def _demand_kwh(summary: dict) -> float:
    return summary["energy_served_kwh"] + _shed_kwh(summary)


def main(argv: list[str] | None = None) -> None:
    """Make each table in turn, and write the pages as they grow."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=3600, help="seconds for each MILP plan")
    parser.add_argument("--reuse", type=Path, help="take Table II's plans from this race's folder")
    parser.add_argument("--milp", action="store_true", help="Algorithm 1 in Tables III to V too")
    parser.add_argument("--seed", type=int, default=0, help="of the dynamic case")
    parser.add_argument("--quick", action="store_true", help="the demo scenario, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    args = parser.parse_args(argv)
    scenario = restoresim.load_scenario("demo" if args.quick else "ieee123")
    seconds = 0.5 if args.quick else args.time_limit
    sizes = (3,) if args.quick else STORM_LINES
    methods = ("milp-lns", "milp-lns priority") if args.milp else ("reoptimize", "priority")
    restoresim.plan("demo")  # loads the compiled code

    runs = []
    for method in PAPER_NAMES:
        run = Run.load(args.reuse, method) if args.reuse else None
        if run is None or run.result.scenario.name != scenario.name:
            run = run_method(scenario, method, seconds)
        runs.append(run.save(args.out))
    sections = [
        Section("Table II: the methods", table=five_methods(runs), wide=True),
        Section("Load served by each method", figure=load_served(runs), wide=True),
    ]
    publish(args.out, sections)
    storms = three_storms(scenario, sizes, methods, seconds)
    sections.append(Section("Table III: three storms", table=storms, wide=True))
    publish(args.out, sections)
    limit = seconds if args.milp else None
    dynamic = audited(restoresim.simulate(scenario, methods[0], seed=args.seed, time_limit=limit))
    dynamic.save(args.out / "dynamic", overwrite=True)
    print(publish(args.out, [*sections, *dynamic_case(dynamic)]))


if __name__ == "__main__":
    main()
