"""Reoptimization against priority dispatch on the 8500-node feeder, and how the run time scales.

By default both policies meet the same sampled truths on `ieee8500`, and the first run of each is
audited and checked in OpenDSS. With --benchmark, on one idle core and each in a fresh process:
a whole run of `ieee8500`, then the first replannings of larger storms with crews in proportion.
"""

import argparse
import copy
import os
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import restoresim
from experiments.markdown import markdown_table
from experiments.measuring import peak_memory_mb
from experiments.methods import audited

Row = dict[str, str]

LINE_CREWS_PER_LINE = 12 / 35
TREE_CREWS_PER_LINE = 8 / 35
TREE_SHARE = 15 / 35
# Four simulated hours: by then most crews have arrived somewhere and learned something.
REPLANNINGS_TIMED = 16


class EnoughTimedError(Exception):
    """Ends a run once its replannings have been timed."""


class Stopwatch:
    """A policy that times `reoptimize`. The times outlive the copy that a run makes of it."""

    def __init__(self, seconds: list[float], stop_after: int | None = None) -> None:
        self.seconds = seconds
        self.stop_after = stop_after
        self.policy = restoresim.POLICIES["reoptimize"]()

    def __deepcopy__(self, memo: dict) -> "Stopwatch":
        return copy.copy(self)

    def plan(self, snapshot: "restoresim.Snapshot") -> "restoresim.Routes":
        """Return the routes of `reoptimize`, and note the seconds that they took."""
        if len(self.seconds) == self.stop_after:
            raise EnoughTimedError
        start = time.perf_counter()
        routes = self.policy.plan(snapshot)
        self.seconds.append(time.perf_counter() - start)
        return routes


def storm(feeder: Path, lines: int | None) -> restoresim.Scenario:
    """Return `ieee8500`, or that feeder with a new storm of `lines` and crews in proportion."""
    case = restoresim.load_scenario("ieee8500", feeder=feeder)
    if lines is None:
        return case
    crews = []
    for kind, share in (("line", LINE_CREWS_PER_LINE), ("tree", TREE_CREWS_PER_LINE)):
        own = [crew for crew in case.crews if crew.kind == kind]
        for i in range(max(1, round(lines * share))):
            crews.append(replace(own[i % len(own)], name=f"{kind[0].upper()}{i + 1}"))
    depots = tuple(
        replace(depot, stock=tuple(float(round(units * lines / 35)) for units in depot.stock))
        for depot in case.depots
    )
    case = replace(case, crews=tuple(crews), depots=depots)
    return restoresim.draw_storm(case, lines, seed=0, tree_share=TREE_SHARE)


def comparison(case: restoresim.Scenario, seeds: int, out: Path) -> Iterator[Row]:
    """Yield a row of both policies' costs for each seed."""
    for seed in range(seeds):
        runs = {p: restoresim.simulate(case, p, seed=seed) for p in ("priority", "reoptimize")}
        baseline, ours = (run.summary["total_cost"] for run in runs.values())
        yield {
            "Seed": str(seed),
            "`priority`": f"${baseline:,.0f}",
            "`reoptimize`": f"${ours:,.0f}",
            "Saving": f"{1 - ours / baseline:.1%}",
            "All load back, h": " and ".join(
                f"{run.summary['restoration_hours']:g}" for run in runs.values()
            ),
        }
        if seed == 0:
            for policy, run in runs.items():
                run.save(out / policy, overwrite=True)
                print(f"{policy}: {restoresim.check_ac(audited(run))}", flush=True)


def time_replannings(feeder: Path, lines: int | None, stop_after: int | None) -> Row:
    """Time a run, or only its first `stop_after` replannings, and return the table's row."""
    start = time.perf_counter()
    case = storm(feeder, lines)
    loaded = time.perf_counter()
    seconds: list[float] = []
    with suppress(EnoughTimedError):
        restoresim.simulate(case, Stopwatch(seconds, stop_after), log_plans=stop_after is None)
    finished = time.perf_counter()
    return {
        "Damaged lines": str(len(case.damage)),
        "Line crews": str(sum(crew.kind == "line" for crew in case.crews)),
        "Import": f"{loaded - start:.1f} s",
        "First plan": f"{seconds[0]:.1f} s",
        "Mean replanning": f"{statistics.mean(seconds[1:]):.2f} s",
        "Replannings": str(len(seconds) - 1),
        "Whole run": f"{finished - start:.0f} s" if stop_after is None else "-",
        "Peak memory": f"{peak_memory_mb():.0f} MB",
    }


def in_fresh_process(job: Callable[..., Row], *arguments: Any) -> Row:
    """Do the job in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def benchmark(feeder: Path, sizes: list[int], *, quick: bool) -> Iterator[Row]:
    """Yield the times of `ieee8500`, and then of a storm of each size."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if not quick:
        in_fresh_process(
            time_replannings, feeder, 3, 2
        )  # Compiling the search is a cost paid once.
        yield in_fresh_process(time_replannings, feeder, None, None)
    for lines in sizes:
        yield in_fresh_process(
            time_replannings, feeder, lines, 2 if quick else 1 + REPLANNINGS_TIMED
        )


def default_feeder() -> Path:
    """Return where the 8500-node model is looked for, unless a path is given."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "feeders"
    return Path(os.environ.get("RESTORESIM_FEEDERS", beside)) / "8500-Node" / "Master.dss"


def main() -> None:
    """Run the comparison or the benchmark, and write its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeder", type=Path, help="default: 8500-Node in $RESTORESIM_FEEDERS")
    parser.add_argument("--seeds", type=int, default=5, help="truths for the comparison")
    parser.add_argument("--benchmark", action="store_true", help="measure time and memory")
    parser.add_argument("--lines", type=int, nargs="*", default=[35, 100, 350], help="storm sizes")
    parser.add_argument("--quick", action="store_true", help="a storm of 3 lines, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/ieee8500"))
    args = parser.parse_args()
    feeder = args.feeder or default_feeder()
    if not feeder.is_file():
        if args.feeder:
            parser.error(f"{feeder}: no such file")
        print("Skipped: no 8500-node model. Give --feeder, or set RESTORESIM_FEEDERS.")
        return
    args.out.mkdir(parents=True, exist_ok=True)
    if args.benchmark:
        found = benchmark(feeder, [3] if args.quick else args.lines, quick=args.quick)
    else:
        case = storm(feeder, 3 if args.quick else None)
        found = comparison(case, 1 if args.quick else args.seeds, args.out)
    rows = []
    page = ""
    for row in found:
        print(", ".join(f"{heading}: {value}" for heading, value in row.items()), flush=True)
        rows.append(row.values())
        page = markdown_table(row, rows) + "\n"
        name = "benchmark.md" if args.benchmark else "comparison.md"
        (args.out / name).write_text(page, encoding="utf-8")
    print(f"\n{page}")


if __name__ == "__main__":
    main()
