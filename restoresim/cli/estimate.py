"""The command that tells when each load bus can expect its supply back."""

from pathlib import Path
from typing import Annotated

import typer

import restoresim
from feeders.support.output import require_free_file, writing
from restoresim.cli import common
from restoresim.cli.common import flag

_BUSES_SHOWN = 20


def estimate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result that run wrote.")],
    at: Annotated[float, flag("--at", "HOURS", "The moment, in hours since the event.")] = 0.0,
    samples: Annotated[int, flag("--samples", "N", "How many futures to sample.")] = 1000,
    seed: common.SeedOpt = 0,
    out: Annotated[Path | None, flag("--out", "FILE", "Write every bus to this CSV file.")] = None,
    overwrite: common.OverwriteOpt = False,
) -> None:
    """Estimate each load bus's restoration time from what was known at a moment of a run."""
    from feeders.tables.table import write_table
    from restoresim.results.real_times import with_real_times
    from restoresim.results.terminal import beside_real_time
    from restoresim.results.waiting import waiting_text

    if out is not None:
        require_free_file(out, overwrite)
    with common.working("Sampling the rest of the restoration"):
        result = restoresim.load_result(folder)
        estimates = restoresim.estimate_restoration(result, at, samples=samples, seed=seed)
    clock = result.scenario.clock

    def when(hours: float) -> str:
        return beside_real_time(f"{hours:g}", hours, clock)

    if out is not None:
        with writing(out) as draft:
            write_table(with_real_times(estimates, clock), draft)
    waiting = estimates[~estimates["served"]]
    now = beside_real_time(f"{at:g} h", at, clock)
    common.say(f"At {now}, {len(waiting)} of {len(estimates)} load buses are without supply.")
    if len(waiting):
        headers = ("Median (h)", "90th percentile (h)", "Buses")
        common.say("They are expected back this many hours after the event:\n")
        common.stdout.print(waiting_text(estimates, headers, when, _BUSES_SHOWN))
    if out is not None:
        common.say(f"\nWrote {out}.")
