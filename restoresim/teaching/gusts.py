"""The second lesson: three small experiments on damage that comes while the crews are out."""

from collections.abc import Iterator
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
# The scenario has the first two.
_FAILURES = {"Town": 0.5, "Clinic": 1.5, "Mill": 1.0, "Hill": 2.0}
_LONGEST_WAITS_H = 0, 1, 2
_HILL_CLEARING_H = 2.5
# Five jobs need little search.
_QUICK: dict[str, Any] = {"noise": False, "log_plans": False, "effort": 0.1}


def experiments() -> list[Experiment]:
    storm = load_scenario(GUSTS)
    return [_dynamism(storm), _waiting(storm), _information(storm)]


def _dynamism(storm: Scenario) -> Experiment:
    def rows() -> Iterator[tuple]:
        for count in range(len(_FAILURES) + 1):
            late = dict([*_FAILURES.items()][:count])
            damage = tuple(replace(job, fails_h=late.get(job.line, 0.0)) for job in storm.damage)
            case = replace(storm, damage=damage)
            blind, best = _cost(case, "reoptimize"), _cost(case, "hindsight")
            degree, regret = f"{count / len(damage):.0%}", f"{blind / best - 1:.0%}"
            yield degree, ", ".join(late) or "none", _dollars(blind), _dollars(best), regret

    return Experiment(
        "Degree of dynamism",
        "This is the share of jobs that are unknown at the start. With none, replanning matches "
        "hindsight. With some it falls behind, by how much depends on where the crews are caught.",
        pd.DataFrame(rows(), columns=["Degree", "Fail later", "reoptimize", "hindsight", "Regret"]),
    )


def _waiting(storm: Scenario) -> Experiment:
    worlds = [
        replace(storm, damage=tuple(d for d in storm.damage if not d.fails_h or d.line in late))
        for late in (["Town"], [])
    ]
    rows = [
        (f"{hours} h", *(_dollars(_cost_of_waiting(world, hours)) for world in worlds))
        for hours in _LONGEST_WAITS_H
    ]
    return Experiment(
        "Waiting against committing",
        "A crew that has set out cannot be called back. L2 goes to Mill, while L1 waits at the "
        "depot for news. That is free while it can still be at Hill when the trees are cleared, "
        "and then it is a bet.",
        pd.DataFrame(rows, columns=["L1 waits at most", "If Town fails", "If nothing more does"]),
    )


def _cost_of_waiting(world: Scenario, hours: float) -> float:
    simulation = Simulation(world, "reoptimize", **_QUICK)
    known = len(simulation.snapshot.jobs)
    while simulation.now_h < hours and len(simulation.snapshot.jobs) == known:
        simulation.advance({"L2": ["Mill"], "T1": ["Hill", "Farm"]})
    return simulation.finish().summary["total_cost"]


def _information(storm: Scenario) -> Experiment:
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
    blind = costs["the estimates"]
    return Experiment(
        "The value of information",
        f"Let Hill take {_HILL_CLEARING_H:g} h to clear, longer than estimated. Each row is the "
        "same storm, so the saving is the most that a survey, or a forecast too, would be worth. "
        "News that changes no decision is worth nothing.",
        pd.DataFrame(
            ((known, _dollars(cost), _dollars(blind - cost)) for known, cost in costs.items()),
            columns=["Known at the start", "Cost", "Saving"],
        ),
    )


def _cost(scenario: Scenario, policy: str, truth: Truth | None = None) -> float:
    return simulate(scenario, policy, truth=truth, **_QUICK).summary["total_cost"]


def _dollars(cost: float) -> str:
    return f"${cost:,.0f}"
