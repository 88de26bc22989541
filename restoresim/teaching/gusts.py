"""The second lesson: three small experiments on damage that comes while the crews are out."""

from dataclasses import replace
from typing import Any

import pandas as pd

from agents.truth import Truth
from feeders.files.load import load_scenario
from feeders.model.scenario import Scenario
from restoresim.api import simulate
from restoresim.simulation import Simulation
from restoresim.teaching.gusts_page import Experiment

GUSTS = "demo-gusts"
# The hour at which each line fails, if it fails late. In the scenario itself the first two do.
_FAILURES = {"Town": 0.5, "Clinic": 1.5, "Mill": 1.0, "Hill": 2.0}
_LONGEST_WAITS_H = (0, 1, 2)
_HILL_CLEARING_H = 2.5
# Five jobs need little search.
_QUICK: dict[str, Any] = {"noise": False, "log_plans": False, "effort": 0.1}


def experiments() -> list[Experiment]:
    """Run the experiments on dynamism, on waiting and on the value of information."""
    storm = load_scenario(GUSTS)
    return [_dynamism(storm), _waiting(storm), _information(storm)]


def _dynamism(storm: Scenario) -> Experiment:
    """Measure the regret of replanning as more of the lines fail after hour 0."""
    rows = []
    for count in range(len(_FAILURES) + 1):
        late = dict(list(_FAILURES.items())[:count])
        damage = tuple(replace(job, fails_h=late.get(job.line, 0.0)) for job in storm.damage)
        case = replace(storm, damage=damage)
        replanned = _cost(case, "reoptimize")
        hindsight = _cost(case, "hindsight")
        degree = f"{count / len(damage):.0%}"
        regret = f"{replanned / hindsight - 1:.0%}"
        names = ", ".join(late) or "none"
        rows.append((degree, names, _dollars(replanned), _dollars(hindsight), regret))
    return Experiment(
        "Degree of dynamism",
        "This is the share of jobs that are unknown at the start. With none, replanning matches "
        "hindsight. With some it falls behind, by how much depends on where the crews are caught.",
        pd.DataFrame(rows, columns=["Degree", "Fail later", "reoptimize", "hindsight", "Regret"]),
    )


def _waiting(storm: Scenario) -> Experiment:
    """Measure what holding a crew at the depot costs, with one more failure and with none."""
    with_town = tuple(job for job in storm.damage if not job.fails_h or job.line == "Town")
    at_start = tuple(job for job in storm.damage if not job.fails_h)
    rows = []
    for hours in _LONGEST_WAITS_H:
        if_town_fails = _cost_of_waiting(replace(storm, damage=with_town), hours)
        if_nothing_fails = _cost_of_waiting(replace(storm, damage=at_start), hours)
        rows.append((f"{hours} h", _dollars(if_town_fails), _dollars(if_nothing_fails)))
    return Experiment(
        "Waiting against committing",
        "A crew that has set out cannot be called back. L2 goes to Mill, while L1 waits at the "
        "depot for news. That is free while it can still be at Hill when the trees are cleared, "
        "and then it is a bet.",
        pd.DataFrame(rows, columns=["L1 waits at most", "If Town fails", "If nothing more does"]),
    )


def _cost_of_waiting(storm: Scenario, hours: float) -> float:
    """Return the cost in dollars if crew L1 waits until new damage is found, `hours` at most."""
    simulation = Simulation(storm, "reoptimize", **_QUICK)
    known = len(simulation.snapshot.jobs)
    while simulation.now_h < hours and len(simulation.snapshot.jobs) == known:
        simulation.advance({"L2": ["Mill"], "T1": ["Hill", "Farm"]})
    return simulation.finish().summary["total_cost"]


def _information(storm: Scenario) -> Experiment:
    """Measure what it saves to know the true durations, and then the failures, at the start."""
    truth = Truth(clearing_hours={"Hill": _HILL_CLEARING_H})
    damage = (
        replace(job, clearing_hours=truth.clearing_hours.get(job.line, job.clearing_hours))
        for job in storm.damage
    )
    surveyed = replace(storm, damage=tuple(damage))
    costs = {
        "the estimates": _cost(storm, "reoptimize", truth),
        "the true durations": _cost(surveyed, "reoptimize"),
        "those, and what will fail": _cost(surveyed, "hindsight"),
    }
    uninformed = costs["the estimates"]
    return Experiment(
        "The value of information",
        f"Let Hill take {_HILL_CLEARING_H:g} h to clear, longer than estimated. Each row is the "
        "same storm, so the saving is the most that a survey, or a forecast too, would be worth. "
        "News that changes no decision is worth nothing.",
        pd.DataFrame(
            ((known, _dollars(cost), _dollars(uninformed - cost)) for known, cost in costs.items()),
            columns=["Known at the start", "Cost", "Saving"],
        ),
    )


def _cost(scenario: Scenario, policy: str, truth: Truth | None = None) -> float:
    return simulate(scenario, policy, truth=truth, **_QUICK).summary["total_cost"]


def _dollars(cost: float) -> str:
    return f"${cost:,.0f}"
