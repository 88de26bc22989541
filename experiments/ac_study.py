"""Storms on the IEEE feeders with default settings, each audited and solved again in OpenDSS."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import restoresim
from experiments.ieee8500 import default_feeder
from experiments.markdown import markdown_table, publish_page

# The master file, and the damaged lines of a storm
FEEDERS = {
    "13": ("13Bus/IEEE13Nodeckt.dss", 5),
    "34": ("34Bus/ieee34Mod1.dss", 10),
    "123": ("123Bus/IEEE123Master.dss", 14),
    "8500": ("8500-Node/Master.dss", 14),
}
POLICIES = ("reoptimize", "priority")


def run(storm: restoresim.Scenario, policy: str, seed: int) -> dict[str, float]:
    """Simulate and check one storm, and return its figures for the table."""
    result = restoresim.simulate(storm, policy, seed=seed)
    report = restoresim.check_ac(result)
    summary = result.summary
    return {
        "passed": summary["restored"] and report.passed and restoresim.check(result).passed,
        "error_pu": report.max_error_pu,
        "limit_pu": result.scenario.limits.min_voltage_pu or 0.0,
        "capped": sum(load.cold_factor is not None for load in result.scenario.network.loads),
        "drops": (result.events["event"] == "drop").sum(),
        "failures": summary["solver_failures"],
        "staging_h": summary["restoration_hours"] - summary["last_repair_h"],
        "seconds": summary["wall_seconds"],
        "cost": summary["total_cost"],
    }


def storms(folder: Path, name: str, count: int) -> list[restoresim.Scenario]:
    """Return `count` storms on the named feeder.

    `ieee8500` keeps its own damage, so its runs differ only by their durations and weather.
    """
    if name == "ieee8500":
        return [restoresim.load_scenario(name, feeder=folder / FEEDERS["8500"][0])] * count
    master, lines = FEEDERS[name]
    with tempfile.TemporaryDirectory() as scratch:
        case = restoresim.new_scenario(folder / master, Path(scratch, "case"), storm=lines)
    return [restoresim.draw_storm(case, lines, seed) for seed in range(count)]


def main() -> None:
    """Run the storms of each feeder, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="*", default=[*FEEDERS, "ieee8500"])
    parser.add_argument("--storms", type=int, default=10)
    parser.add_argument("--jobs", type=int, help="by default one for each core")
    parser.add_argument("--quick", action="store_true", help="one storm on 13 buses, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/ac-study"))
    args = parser.parse_args()
    if not (folder := default_feeder().parents[1]).is_dir():
        print("Skipped: set RESTORESIM_FEEDERS to the folder of the IEEE test feeders.")
        return
    if args.quick:
        args.cases = ["13"]
        args.storms = 1
        args.jobs = 1
    args.out.mkdir(parents=True, exist_ok=True)
    rows = []
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        for name in args.cases:
            pairs = product(enumerate(storms(folder, name, args.storms)), POLICIES)
            tasks = [pool.submit(run, storm, policy, seed) for (seed, storm), policy in pairs]
            runs = pd.DataFrame([task.result() for task in tasks])
            runs.to_csv(args.out / f"{name}.csv", index=False)
            rows.append((
                name, f"{runs.passed.sum()} of {len(runs)}", f"{runs.error_pu.max():.5f}",
                f"{runs.limit_pu.min():g}", f"{runs.capped.max()}", f"{runs.drops.sum()}",
                f"{runs.failures.sum()}", f"{runs.staging_h.mean():.1f}",
                f"{runs.seconds.median():.1f}",
            ))  # fmt: skip
            print(*rows[-1], sep=", ", flush=True)
    headers = ["Feeder", "Restored and passed", "Largest error (pu)", "Minimum (pu)"]
    headers += ["Capped loads", "Served loads shed", "Solver failures"]
    headers += ["Last repair to all back (h)", "Median seconds"]
    publish_page(markdown_table(headers, rows), args.out / "ac-study.md")


if __name__ == "__main__":
    main()
