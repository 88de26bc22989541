"""What a result says about its jobs, whichever format it was stored in."""

import math

import pandas as pd

from restoresim.results.restoration import Restoration

DURATION_COLUMN = {"assess": "assess_hours", "clear": "clearing_hours", "repair": "repair_hours"}
"""The column of each activity's duration, in the order in which a job needs the activities."""
JOB_WORK = ("patrol", *DURATION_COLUMN)
"""All that crews do at a job, in the order in which it needs them."""


def outcomes(result: Restoration) -> pd.DataFrame:
    """Return repairs.csv indexed by line, in the order of the scenario's damage table.

    The columns that format 1 lacks are filled in with what that format implied.
    """
    damage = result.scenario.damage
    table = result.repairs.set_index("line").loc[[job.line for job in damage]]
    implied = {"assess_hours": 0.0, "known_h": [job.known_by_h for job in damage]}
    return table.assign(**{name: value for name, value in implied.items() if name not in table})


def work_visits(result: Restoration, activity: str) -> pd.DataFrame:
    """Return the visits in which a crew carried out this activity on a job."""
    visits = result.visits
    return visits[(visits["activity"] == activity) & visits["site"].isin(result.repairs["line"])]


def located_h(result: Restoration) -> dict[str, float]:
    """Return by job the hour at which its patrol ends: 0 if it needs none, or infinity."""
    found_h = work_visits(result, "patrol").groupby("site")["finish_h"].max()
    jobs = result.scenario.damage
    return {job.line: found_h.get(job.line, math.inf) if job.device else 0.0 for job in jobs}


def has_perfect_information(result: Restoration) -> bool:
    """Return whether the result was made with the whole damage table known from hour 0."""
    if str(result.settings.get("command")) in ("plan", "operate"):
        return True
    # A policy that was given as an object has the name of its class.
    return str(result.settings.get("policy")).lower() == "hindsight"
