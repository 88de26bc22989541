"""A run that pauses at each decision."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from agents.simulation import Run
from agents.truth import Truth, World
from feeders.model.scenario import Noise, Scenario
from feeders.support.errors import InputError, RunError
from feeders.support.notes import warning
from optimizer.policies import Policy
from optimizer.policies.asking import route_faults
from optimizer.policies.orders import Fixed, Orders
from optimizer.policies.reoptimize import Hindsight
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes
from restoresim.arguments import (
    checked_options,
    checked_policy,
    checked_seed,
    checked_truth,
    problem_of,
    require_coverage,
    require_flags,
    with_noise,
)
from restoresim.idle_options import idle_options
from restoresim.result import Result
from restoresim.results.job_table import job_table
from restoresim.results.run_notes import unused_settings
from restoresim.tabulate import settings_of, tabulate, timed

if TYPE_CHECKING:
    import plotly.graph_objects as go

BY_HAND = "by hand"
RIVALS = ("priority", "reoptimize", "hindsight")
_SCORED = ["total_cost", "restoration_hours"]


class Simulation:
    """It starts paused at hour 0, and pauses again at each replanning.

    A `policy` takes the decisions for which no orders are given. With `pause_on_news` it also
    pauses when a task is finished or damage is reported. The rest is as for `simulate`.
    """

    def __init__(
        self,
        scenario: Scenario | Path | str = "ieee123",
        policy: Policy | str | None = None,
        *,
        seed: int = 0,
        noise: bool | Noise = True,
        truth: Truth | None = None,
        log_plans: bool = True,
        pause_on_news: bool = False,
        **options: Any,
    ) -> None:
        started, self._log_plans = time.perf_counter(), log_plans
        self._policy: Policy | None
        name, self._policy = (BY_HAND, None) if policy is None else checked_policy(policy)
        require_flags(log_plans=log_plans, pause_on_news=pause_on_news)
        checked = checked_options(options)
        unused = [*unused_settings(scenario), *idle_options(options, "run", policy)]
        self._warnings = [warning(text) for text in unused]
        scenario, noise = with_noise(scenario, noise)
        self._problem = problem = problem_of(scenario, checked)
        if self._policy is not None:
            require_coverage(self._policy, problem.scenario)
        self._world = world = World(
            problem.scenario, checked_seed(seed), noise, checked_truth(truth, problem.scenario)
        )
        self._settings = settings_of("run", problem, name, world.seed, noise)
        if truth is not None:
            self._settings["truth"] = asdict(world.truth)
        self._run = Run(problem, world, isinstance(self._policy, Hindsight), pause_on_news)
        self._result: Result | None = None
        self._name, self._failure = name, ""
        self._again = partial(
            Simulation,
            problem.scenario,
            seed=seed,
            noise=noise,
            truth=truth,
            log_plans=False,
            pause_on_news=pause_on_news,
            **options,
        )
        self._resume()
        self._computing_s = time.perf_counter() - started  # which leaves out the pauses

    @property
    def now_h(self) -> float:
        return self._run.room.now_h

    @property
    def snapshot(self) -> Snapshot:
        """All that the control room knows."""
        return self._orders.snapshot

    @property
    def free_crews(self) -> list[str]:
        """Those on duty that have no job, and could take one."""
        return self._orders.free_crews()

    @property
    def expected_cost(self) -> float:
        """Dollars for the whole restoration, as estimated with the orders given so far.

        Jobs on no route go to the first free crews. Once the run is done, it is the true cost.
        """
        snapshot = self.snapshot
        return snapshot.cost_so_far if self.done else snapshot.estimate(self._orders.routes)

    def choices(self, crew: str) -> list[str]:
        """The jobs on no route that this crew could take next."""
        return list(self._orders.choices(crew))

    def jobs(self) -> pd.DataFrame:
        """The known damage that is not yet repaired: hours of work, what it cuts off, and crews."""
        return job_table(self.snapshot)

    def map(self) -> "go.Figure":
        """The feeder, the known damage, the crews and their orders."""
        from restoresim.figures.situation import situation_map

        return situation_map(self.snapshot, self._orders.routes)

    def send(self, crew: str, line: str) -> None:
        """Make this the crew's next job, with any reload that it needs, from the next `advance`."""
        self._require_running()
        self._orders.send(crew, line)

    def advance(self, routes: Routes | None = None) -> None:
        """Carry out this decision, and run until the next.

        `routes` replace the whole plan, as a policy's do. A mistake in them changes nothing.
        """
        self._require_running()
        policy = self._policy
        if routes is not None:
            for fault in route_faults(self.snapshot, routes):
                raise InputError(f"advance: the dispatcher {fault}")
            policy = Fixed(routes)
        elif policy is None or self._orders.given:
            policy = Fixed(self._orders.routes)
        if policy is not self._policy:
            self._name = BY_HAND
        started = time.perf_counter()
        self._run.dispatch(policy, self._log_plans)
        self._resume()
        self._computing_s += time.perf_counter() - started

    def finish(self) -> Result:
        """Run to the end, with no further orders."""
        while not self.done:
            self.advance()
        return self.result()

    def result(self) -> Result:
        if not self.done:
            raise InputError(
                f"the run is at hour {self.now_h:g}, and has no result until it is done"
            )
        if self._result is None:
            if not isinstance(self._policy, Hindsight):  # By that name the audit allows foresight.
                self._settings["policy"] = self._name
            started = time.perf_counter()
            result = tabulate(self._problem, self._run.room.log, self._settings, self._world)
            notes = (*result.scenario.notes, *self._warnings)
            result.scenario = replace(result.scenario, notes=notes)
            self._result = timed(result, started - self._computing_s)
        return self._result

    def score(self, policies: Sequence[str] = RIVALS) -> pd.DataFrame:
        """This run beside the policies' runs with the same truth and pauses, cheapest first."""
        policies = [policies] if isinstance(policies, str) else policies
        results = {self._name: self.result()}
        results |= {
            name: self._again(policy=name).finish() for name in policies if name not in results
        }
        table = pd.DataFrame(
            [[result.summary[key] for key in _SCORED] for result in results.values()],
            pd.Index(results, name="dispatcher"),
            _SCORED,
        )
        table["above_best"] = (table.total_cost / table.total_cost.min() - 1).fillna(0.0)
        return table.sort_values("total_cost", kind="stable")

    def _resume(self) -> None:
        try:
            self.done = not self._run.resume()
        except BaseException as error:  # Ctrl-C too: the process that it struck is dead.
            self._failure = str(error) or type(error).__name__
            raise
        self._orders = Orders(self._run.room.snapshot())

    def _require_running(self) -> None:
        if self._failure:
            raise RunError(f"this run has stopped, so start another. The cause: {self._failure}")
        if self.done:
            raise InputError("the run is done: call result()")

    def __repr__(self) -> str:
        return f"<Simulation: {'done' if self.done else self._run.room.progress}>"
