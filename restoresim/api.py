"""Simulating, planning and operating: the public entry points."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from agents.simulation import operate_grid, rehearse_plan
from agents.truth import Truth, World
from feeders.files.repairs import finish_times, read_repairs
from feeders.model.scenario import Noise, Scenario
from feeders.support.errors import InputError
from feeders.support.notes import warning
from feeders.support.progress import stage
from optimizer import milp
from optimizer.bound import lower_bound
from optimizer.policies import Policy
from optimizer.snapshot import first_snapshot
from restoresim.arguments import (
    checked_policy,
    checked_problem,
    require_coverage,
)
from restoresim.idle_options import idle_options
from restoresim.result import Result
from restoresim.results.run_notes import unused_settings
from restoresim.simulation import Simulation
from restoresim.tabulate import settings_of, tabulate, timed

_BOUND_TOLERANCE = 1e-6


def simulate(
    scenario: Scenario | Path | str = "ieee123",
    policy: Policy | str = "reoptimize",
    *,
    seed: int = 0,
    noise: bool | Noise = True,
    truth: Truth | None = None,
    log_plans: bool = True,
    **options: Any,
) -> Result:
    """Simulate one restoration.

    `seed` draws the true durations and weather, or without `noise` the forecasts come true.
    A `Noise` takes the place of the scenario's own. `truth` fixes some durations by hand.
    Without `log_plans` the tables `replans` and `routes` stay empty, which only saves time.
    `options` are those of `Options`.
    """
    if policy is None:  # a `Simulation` would wait for orders
        checked_policy(policy)
    return Simulation(
        scenario, policy, seed=seed, noise=noise, truth=truth, log_plans=log_plans, **options
    ).finish()


def plan(
    scenario: Scenario | Path | str = "ieee123", policy: Policy | str = "reoptimize", **options: Any
) -> Result:
    """One plan from the estimates, with a lower bound on what any plan must cost."""
    started = time.perf_counter()
    name, dispatcher = checked_policy(policy)
    problem = checked_problem(scenario, options)
    require_coverage(dispatcher, problem.scenario)
    log = rehearse_plan(problem, dispatcher)
    world = World(problem.scenario, noisy=False)
    result = tabulate(problem, log, settings_of("plan", problem, name), world)
    unused = [*unused_settings(scenario), *idle_options(options, "plan", policy)]
    _add_notes(result, *map(warning, unused))
    if any(damage.fails_h for damage in problem.scenario.damage):
        _add_notes(result, warning("The lower bound does not cover damage that fails later."))
        result.summary.update(lower_bound=None, gap=None)
        return timed(result, started)

    cost, seconds = result.summary["total_cost"], problem.options.time_limit
    if seconds is not None:  # a MILP policy may have used it all
        seconds = seconds - (time.perf_counter() - started)
    ready = problem.zone_ready_steps(result.repairs["finish_h"].tolist())
    with stage("proving a lower bound"):
        bounds = [lower_bound(problem, cost, ready, seconds if seconds and seconds > 0 else None)]
    if type(dispatcher) is milp.Exact:  # a user's policy, a subclass too, proves nothing
        bounds.append(dispatcher.lower_bound or 0.0)
    _state_bound(result, bounds)
    return timed(result, started)


def operate(
    scenario: Scenario | Path | str, repairs: Mapping[str, float] | Path | str, **options: Any
) -> Result:
    """The best switching and dispatch for given finishing times: hours by line, or their file."""
    started = time.perf_counter()
    problem = checked_problem(scenario, options)
    notes: list[str] = []
    if isinstance(repairs, Mapping):
        by_line = finish_times(repairs, problem.scenario)
    else:
        by_line = read_repairs(Path(repairs), problem.scenario, notes)
    finish_h = [by_line[damage.line] for damage in problem.scenario.damage]
    for damage, time_h in zip(problem.scenario.damage, finish_h, strict=True):
        if time_h < damage.fails_h:
            source = "repairs" if isinstance(repairs, Mapping) else repairs
            raise InputError(
                f"{source}: {damage.line} is repaired before it fails, at {damage.fails_h:g} h."
            )
    log = operate_grid(problem, by_line)
    world = World(problem.scenario, noisy=False)
    result = tabulate(problem, log, settings_of("operate", problem), world, finish_h)
    unused = [*unused_settings(scenario), *idle_options(options, "operate")]
    _add_notes(result, *notes, *map(warning, unused))
    return timed(result, started)


def write_model(scenario: Scenario | Path | str, path: Path | str, **options: Any) -> None:
    """Write the paper's single model as an LP or MPS file."""
    milp.write_model(first_snapshot(checked_problem(scenario, options)), Path(path))


def _state_bound(result: Result, bounds: list[float]) -> None:
    """The best of the bounds. One that the plan itself beats is wrong, and is left out."""
    cost = result.summary["total_cost"]
    credible = [bound for bound in bounds if bound < cost + _BOUND_TOLERANCE * cost + 0.01]
    if len(credible) < len(bounds):
        _add_notes(result, warning("A lower bound came out above the cost, and was discarded."))
    bound = min(max(credible, default=0.0), cost)
    result.summary.update(lower_bound=round(bound, 6), gap=round((cost - bound) / (cost or 1), 9))


def _add_notes(result: Result, *notes: str) -> None:
    result.scenario = replace(result.scenario, notes=(*result.scenario.notes, *notes))
