"""How much faster the fast engine is than the reference simulation, and how well the two agree."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import restoresim as rs
from experiments.ac_study import FEEDERS
from experiments.markdown import markdown_table, publish_page
from restoresim.montecarlo.batches import Batch, Replicator
from restoresim.montecarlo.defaults import RULE_POLICIES
from restoresim.montecarlo.statistics import paired_difference
from restoresim.montecarlo.study import FAST, Study

Row = tuple[str, ...]
STORM_LINES = 20
IMPORTED = ("13", "34")


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the CPU seconds that some work takes in this process."""
    started = time.process_time()
    work()
    return time.process_time() - started


def speed_rows(args: argparse.Namespace) -> Iterator[Row]:
    """Time `ratio` on both engines in one process, with the scenario's damage and with drawn."""
    scenario = rs.load_scenario(args.scenario)
    for damage, storm in (("its own damage", None), ("drawn storms", args.storm)):
        settings = {"seed": args.seed, "storm": storm}
        reference = Replicator(Study(scenario, {"ratio": "ratio"}, **settings))
        fast = Replicator(Study(scenario, {"ratio": "ratio"}, engine=FAST, **settings))
        for replicator in (reference, fast):
            seconds_a_run(replicator, range(1))  # loads the compiled code
        # The machine's speed drifts, so the two take turns.
        reference_s = []
        fast_s = []
        batch_runs = max(1, args.study_runs // 25)
        for turn in range(args.timed_runs):
            reference_s.append(seconds_a_run(reference, range(turn, turn + 1)))
            fast_s.append(seconds_a_run(fast, range(turn * batch_runs, (turn + 1) * batch_runs)))
        unit_s = statistics.mean(reference_s)
        yield speed_row(f"A replication, {damage}", unit_s, statistics.mean(fast_s))
        whole_s = seconds_of_study(scenario, args.study_runs, **settings)
        work = f"A `compare` of {args.study_runs:,} runs, {damage}"
        yield speed_row(work, unit_s * args.study_runs, whole_s)


def seconds_a_run(replicator: Replicator, runs: range) -> float:
    """Return the mean CPU seconds of some replications, with their draws and their figures."""
    return cpu_seconds(lambda: replicator.compute(Batch(tuple(runs)))) / len(runs)


def seconds_of_study(scenario: rs.Scenario, runs: int, seed: int, storm: int | None) -> float:
    """Return the CPU seconds of a fast study, with its checks, files, report and printed tables."""
    with tempfile.TemporaryDirectory() as out:
        settings: dict[str, Any] = {"runs": runs, "seed": seed, "storm": storm, "progress": False}
        return cpu_seconds(
            lambda: str(rs.compare(scenario, ["ratio"], engine=FAST, jobs=1, out=out, **settings))
        )


def speed_row(work: str, reference_s: float, fast_s: float) -> Row:
    """Return a row of the table of speed."""
    return work, f"{reference_s:,.3f}", f"{fast_s:.3g}", f"{reference_s / fast_s:,.0f}"


def cases(args: argparse.Namespace) -> Iterator[tuple[str, rs.Scenario, int]]:
    """Yield the name, the scenario and the storms' damaged lines of each case of agreement."""
    yield args.scenario, rs.load_scenario(args.scenario), args.storm
    if args.quick:
        return
    yield "ieee123-field", rs.load_scenario("ieee123-field"), args.storm
    for feeder in IMPORTED if args.feeders else ():
        master, lines = FEEDERS[feeder]
        for conditions in ("real", "field"):
            with tempfile.TemporaryDirectory() as scratch:
                out = Path(scratch, f"ieee{feeder}")
                is_field = conditions == "field"
                scenario = rs.new_scenario(
                    args.feeders / master, out, storm=lines, real=not is_field, field=is_field
                )
            yield f"IEEE {feeder} with --{conditions}", scenario, lines


def agreement_rows(args: argparse.Namespace) -> Iterator[Row]:
    """Play the same drawn storms on both engines, as a fast study that checks every replication."""
    for name, scenario, lines in cases(args):
        study = rs.compare(
            scenario,
            args.policies,
            engine=FAST,
            storm=lines,
            runs=args.runs,
            checks=args.runs,
            seed=args.seed,
            jobs=args.jobs,
            out=args.out / name.replace(" with --", "-").replace(" ", ""),
            overwrite=not args.resume,
        )
        yield from rows_of_case(name, study.checks)


def rows_of_case(name: str, checks: pd.DataFrame) -> Iterator[Row]:
    """Yield a row for each policy, with its place among the policies on either engine."""
    by_policy = checks.groupby("policy", sort=False)
    places = by_policy[["total_cost", "total_cost_reference"]].mean().rank(method="min").astype(int)
    for policy, runs in by_policy:
        fast = runs["total_cost"]
        reference = runs["total_cost_reference"]
        gap = paired_difference(fast, reference)
        fast_place, reference_place = places.loc[policy]
        row = (
            name,
            f"`{policy}`",
            f"{reference.mean():,.0f}",
            f"{gap['percent']:+.1f}% ({gap['percent_low']:+.1f} to {gap['percent_high']:+.1f})",
            f"{fast.corr(reference):.3f}",
            f"{fast_place} and {reference_place}",
            "yes" if places["total_cost"].equals(places["total_cost_reference"]) else "no",
        )
        print(*row, sep=" | ", flush=True)
        yield row


def main() -> None:
    """Measure the chosen parts, and write a table for each."""
    parts = ("speed", "agreement")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--feeders", type=Path, help="the folder of the IEEE models, to add two")
    parser.add_argument("--policies", default=",".join(RULE_POLICIES), help="for agreement")
    parser.add_argument("--runs", type=int, default=100, help="storms in each case of agreement")
    parser.add_argument("--seed", type=int, default=25, help="the studies' seed")
    parser.add_argument("--jobs", type=int, help="processes for agreement")
    parser.add_argument("--resume", action="store_true", help="keep the runs stored in --out")
    parser.add_argument("--quick", action="store_true", help="a few runs of `demo`")
    parser.add_argument("--out", type=Path, default=Path("results/engine"))
    parser.set_defaults(scenario="ieee123-storm", storm=STORM_LINES, timed_runs=8, study_runs=5000)
    args = parser.parse_args()
    if args.quick:
        vars(args).update(scenario="demo", storm=3, timed_runs=1, study_runs=2, runs=3, jobs=1)
    if "speed" in args.parts:
        headers = ["Work", "Reference (CPU s)", "Fast (CPU s)", "Times as fast"]
        publish_page(markdown_table(headers, speed_rows(args)), args.out / "speed.md")
    if "agreement" in args.parts:
        headers = ["Case", "Policy", "Reference ($)", "Fast against it (95% interval)"]
        headers += ["Correlation", "Place, fast and reference", "Same ranking"]
        publish_page(markdown_table(headers, agreement_rows(args)), args.out / "agreement.md")


if __name__ == "__main__":
    main()
