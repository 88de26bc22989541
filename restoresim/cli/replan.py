"""The command that tells a control room what to do now."""

from pathlib import Path
from typing import Annotated, Any

import restoresim
from feeders.output import fresh_folder, require_free
from restoresim.cli import common
from restoresim.cli.common import flag

LogOpt = Annotated[Path, flag("--log", "FILE", "What has happened: a table, or an events.csv.")]
AtOpt = Annotated[
    str | None, flag("--at", "HOURS", "Now, in hours or on the clock. By default the last row's.")
]
DateOrderOpt = Annotated[
    str | None,
    flag("--date-order", "dmy|mdy", "Whether day or month comes first in the log."),
]
PreviousOpt = Annotated[Path | None, flag("--previous", "DIR", "Earlier advice to keep to.")]
ChangeCostOpt = Annotated[
    float | None,
    flag(
        "--change-cost",
        "DOLLARS",
        "What changing a crew's next stop must save. By default 0.5% of the cost to come.",
        min=0,
    ),
]


@common.tuned(without=("change_cost",))
def replan(
    log: LogOpt,
    scenario: common.ScenarioArg = "ieee123",
    at: AtOpt = None,
    previous: PreviousOpt = None,
    change_cost: ChangeCostOpt = None,
    policy: common.PolicyOpt = "reoptimize",
    damage: common.DamageOpt = None,
    feeder: common.FeederOpt = None,
    out: common.OutOpt = None,
    overwrite: common.OverwriteOpt = False,
    date_order: DateOrderOpt = None,
    **options: Any,
) -> None:
    """Say what to do now, from a log of what has happened."""
    from restoresim.replanning import ADVICE_FILES, text

    require_free(out or fresh_folder("advice"), overwrite, ADVICE_FILES)
    study = common.read_scenario(scenario, damage, feeder)
    folder = out or fresh_folder(f"{study.name}-replan")
    with common.working(f"Replanning {study.name}", quiet=options["verbose"]):
        advice = restoresim.replan(
            study,
            log,
            at,
            previous=previous,
            policy=policy,
            change_cost=change_cost,
            date_order=date_order,
            **options,
        )
        advice.save(folder, overwrite)
    common.stdout.print(text.rich_text(advice))
    common.say(f"\nWrote {folder}. Open {folder / 'report.html'} to see the map.")
