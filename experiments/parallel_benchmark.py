"""The speed and memory of `compare` on ieee123. Run it on two idle cores.

Three studies, each in a fresh process and timed from that process's start, give every figure:

1. priority and reoptimize, 100 replications, 2 jobs: the total time, and the time to the 20th.
2. The first 20 of those with 1 job. The other worker's half-done replication counts for nothing
   in the first study, so the speed-up is if anything too low.
3. priority-list alone, which is quick, for 200 replications with 2 jobs: memory over a long study.

Memory is the peak of the resident sets of the process and its workers, added together.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from experiments.markdown import markdown_table, publish_page

PAIR = "priority,reoptimize"
QUICK_POLICY = "priority-list"
STUDY = "import json, sys, restoresim; restoresim.compare(**json.loads(sys.argv[1]))"


@dataclass
class Measurement:
    """Seconds and peak memory, when the early replications were stored and at the exit."""

    early_s: float = 0.0
    early_mb: float = 0.0
    total_s: float = 0.0
    peak_mb: float = 0.0


def measure(out: Path, early: int, **settings: object) -> Measurement:
    """Run one study in a fresh process, and watch its time and memory.

    `early` is the number of replications at which the first reading is taken.
    """
    stored_before = time.time()
    arguments = json.dumps({**settings, "out": str(out), "overwrite": True})
    found = Measurement()
    start = time.perf_counter()
    with psutil.Popen([sys.executable, "-c", STUDY, arguments]) as study:
        while study.poll() is None:
            found.peak_mb = max(found.peak_mb, resident_mb(study))
            if not found.early_s and stored_since(out, stored_before) >= early:
                found.early_s = time.perf_counter() - start
                found.early_mb = found.peak_mb
            time.sleep(0.2)
    if study.returncode:
        raise subprocess.CalledProcessError(study.returncode, "compare")
    found.total_s = time.perf_counter() - start
    return found


def stored_since(out: Path, moment: float) -> int:
    """Count the replications that a study has stored since this Unix time."""
    with suppress(FileNotFoundError):  # an earlier benchmark's study is being removed
        return sum(p.stat().st_mtime >= moment for p in out.glob("replications/[0-9]*.json"))
    return 0


def resident_mb(process: psutil.Process) -> float:
    """Return the memory in MB that a process and its children hold now."""
    with suppress(psutil.NoSuchProcess):
        return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]) / 1e6
    return 0.0


def main() -> None:
    """Measure the three studies, and write the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--early", type=int, default=20, help="replications for the speed-up")
    parser.add_argument("--memory-policies", default=QUICK_POLICY, help="for the third study")
    parser.add_argument("--quick", action="store_true", help="a few small storms, as a check")
    parser.add_argument("--out", type=Path, default=Path("results/parallel-benchmark"))
    args = parser.parse_args()
    early = 2 if args.quick else args.early
    paired = 3 if args.quick else 100
    long = 4 if args.quick else 200
    storm = 3 if args.quick else None

    def study(name: str, policies: str, runs: int, jobs: int) -> Measurement:
        return measure(args.out / name, early, policies=policies, runs=runs, jobs=jobs, storm=storm)

    if not args.quick:
        study("warm-up", PAIR, 1, 1)  # Compiling the search is a cost paid once, on installing.
    two = study("two-jobs", PAIR, paired, 2)
    one = study("one-job", PAIR, early, 1)
    many = study("memory", args.memory_policies, long, 2)
    rows = [
        (f"{paired} paired replications, 2 jobs", f"{two.total_s:.0f} s"),
        (f"The first {early}, 1 job and 2 jobs", f"{one.early_s:.1f} s and {two.early_s:.1f} s"),
        ("Speed-up, start-up included", f"{one.early_s / two.early_s:.2f}"),
        (
            f"Peak memory of {PAIR} at {early} and {paired} replications",
            f"{two.early_mb:.0f} MB and {two.peak_mb:.0f} MB",
        ),
        (
            f"Peak memory of {args.memory_policies} at {early} and {long} replications",
            f"{many.early_mb:.0f} MB and {many.peak_mb:.0f} MB",
        ),
    ]
    publish_page(markdown_table(("Measure", "Result"), rows), args.out / "benchmark.md")


if __name__ == "__main__":
    main()
