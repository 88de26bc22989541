"""What a result says of its jobs, in any format."""

import pandas as pd

from restoresim.results.restoration import Restoration

HOURS = {"assess": "assess_hours", "clear": "clearing_hours", "repair": "repair_hours"}
"""Each kind of work, in the order in which a job needs them, and the column of its duration."""


def outcomes(result: Restoration) -> pd.DataFrame:
    """repairs.csv by line, in the scenario's order, with the columns that format 1 lacks."""
    damage = result.scenario.damage
    table = result.repairs.set_index("line").loc[[job.line for job in damage]]
    implied = {"assess_hours": 0.0, "known_h": [job.known_by_h for job in damage]}
    return table.assign(**{name: value for name, value in implied.items() if name not in table})


def knows_it_all(result: Restoration) -> bool:
    """Whether the whole damage table was known from the start."""
    command, policy = (str(result.settings.get(key)) for key in ("command", "policy"))
    # A policy that was given as an object has the name of its class.
    return command in ("plan", "operate") or policy.lower() == "hindsight"
