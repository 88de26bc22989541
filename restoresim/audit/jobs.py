"""What a result says about its jobs, whichever format it was stored in."""

import pandas as pd

from restoresim.results.restoration import Restoration

DURATION_COLUMN = {"assess": "assess_hours", "clear": "clearing_hours", "repair": "repair_hours"}
"""The column of each activity's duration, in the order in which a job needs the activities."""


def outcomes(result: Restoration) -> pd.DataFrame:
    """Return repairs.csv indexed by line, in the order of the scenario's damage table.

    The columns that format 1 lacks are filled in with what that format implied.
    """
    damage = result.scenario.damage
    table = result.repairs.set_index("line").loc[[job.line for job in damage]]
    implied = {"assess_hours": 0.0, "known_h": [job.known_by_h for job in damage]}
    return table.assign(**{name: value for name, value in implied.items() if name not in table})


def has_perfect_information(result: Restoration) -> bool:
    """Return whether the result was made with the whole damage table known from hour 0."""
    if str(result.settings.get("command")) in ("plan", "operate"):
        return True
    # A policy that was given as an object has the name of its class.
    return str(result.settings.get("policy")).lower() == "hindsight"
