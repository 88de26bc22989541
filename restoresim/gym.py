"""A Gymnasium environment, in which a step gives the next free crew a job or lets it wait.

Importing this registers `restoresim/Restoration-v0`.
"""

from pathlib import Path
from typing import Any

import numpy as np

from feeders.model.scenario import Noise, Scenario
from feeders.storms.draw import draw_storm
from feeders.support.errors import InputError
from feeders.support.sizes import MAX_NUMBER
from optimizer.policies import Policy
from restoresim.arguments import (
    checked_options,
    checked_policy,
    checked_seed,
    require_flags,
    with_noise,
)
from restoresim.gym_spaces import CREW_FEATURES as CREW_FEATURES
from restoresim.gym_spaces import FIELD_CREW_FEATURES as FIELD_CREW_FEATURES
from restoresim.gym_spaces import FIELD_JOB_FEATURES as FIELD_JOB_FEATURES
from restoresim.gym_spaces import JOB_FEATURES as JOB_FEATURES
from restoresim.gym_spaces import SWITCH_FEATURES as SWITCH_FEATURES
from restoresim.gym_spaces import Layout, Observation, drive_hours
from restoresim.result import Result
from restoresim.results.run_notes import unused_settings
from restoresim.simulation import Simulation

try:
    import gymnasium
    from gymnasium import spaces
    from gymnasium.envs.registration import WrapperSpec
except ImportError as error:
    raise ImportError("restoresim.gym needs Gymnasium: pip install 'gymnasium>=1.1'") from error

# This is well within the patience of a run, so that no agent can stall one.
_LONGEST_WAIT_HOURS = 12


class RestorationEnv(gymnasium.Env):
    """An environment in which each step gives the next free crew a job, or lets it wait.

    Action n is the nth job to become known, and the last action is to wait. With field work,
    help at each job and a move of each manual switch come between them.

    A step's reward is the fall in the expected total cost in dollars, which starts from zero.
    So an episode's rewards sum to minus its cost, and a delay is paid for when it is caused.
    Paid for hour by hour instead, an outage would look cheapest to a discounting agent that stalls.

    Parameters
    ----------
    scenario
        A `Scenario`, the name of a bundled one, or the path of its folder.
    storm
        The number of damaged lines to draw for each episode, in place of the scenario's damage.
    noise
        Whether to draw true durations and weather, or else have the estimates come true. A `Noise`
        takes the place of the scenario's own.
    log_plans
        Whether an episode's result has the tables `replans` and `routes`.
    render_mode
        "ansi" to render as text, or "rgb_array" to render the map.
    mask_in_observation
        Whether the observation has the allowed actions, as its `action_mask`.
    **options
        The fields of `Options`.

    Raises
    ------
    InputError
        If the scenario or any other argument is not valid.
    """

    wait: int
    """The action that lets the crew wait, which is the last."""
    crew: str | None
    """The name of the crew that the next action is for, or None once the episode has ended."""

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario | Path | str = "ieee123",
        *,
        storm: int | None = None,
        noise: bool | Noise = True,
        log_plans: bool = False,
        render_mode: str | None = None,
        mask_in_observation: bool = False,
        **options: Any,
    ) -> None:
        checked_options(options)
        require_flags(log_plans=log_plans, mask_in_observation=mask_in_observation)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode {render_mode!r}: it must be 'ansi' or 'rgb_array'")
        self.render_mode = render_mode
        for text in unused_settings(scenario):
            gymnasium.logger.warn("%s", text)
        self._scenario, noise = with_noise(scenario, noise)
        self._storm = storm
        self._observes_mask = mask_in_observation
        self._settings: dict[str, Any] = {"noise": noise, "log_plans": log_plans, **options}
        self._layout = Layout(self._scenario_of(0))
        self.wait = self._layout.wait
        self.action_space = spaces.Discrete(self.wait + 1)
        observed: dict[str, spaces.Space] = {
            name: spaces.Box(0, MAX_NUMBER, shape, np.float32)
            for name, shape in self._layout.shapes.items()
        }
        if mask_in_observation:
            observed["action_mask"] = spaces.MultiBinary(self.wait + 1)
        self.observation_space = spaces.Dict(observed)
        self._simulation: Simulation | None = None

    @property
    def simulation(self) -> Simulation:
        """The present episode's `Simulation`, for its `snapshot` and its `map()`."""
        if self._simulation is None:
            raise InputError("call reset() first")
        return self._simulation

    def reset(
        self, *, seed: int | None = None, options: dict | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode with a new truth, and with `storm` new damage too.

        Parameters
        ----------
        seed
            The seed of the episode, as for `simulate`. Without one, the next is drawn.
        options
            Ignored, with a warning. Give options to `gymnasium.make`.

        Returns
        -------
        tuple
            The first observation, and the info: the episode's `seed`, the `action_mask`, and the
            dollars of `cost_so_far` and of `cost_charged` in rewards.
        """
        if options:
            gymnasium.logger.warn("reset takes no options, and ignores them. Give them to make.")
        seed = None if seed is None else checked_seed(seed)  # Gymnasium refuses NumPy's integers.
        super().reset(seed=seed)
        self._seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._simulation = self._episode(self._seed)
        self._charged = 0.0
        self._last_job_h = 0.0
        known_jobs = len(self._simulation.snapshot.jobs)
        self._cost_per_job = self._simulation.expected_cost / max(known_jobs, 1)
        self._find_next_crew(waiting=set())
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Give the free crew a job or let it wait, and simulate until another crew needs one.

        Parameters
        ----------
        action
            A place in `orders()`, or `wait`. One that is masked is taken as the nearest job
            allowed, or as waiting if there is none.

        Returns
        -------
        tuple
            The observation, the reward in dollars, whether the episode has ended, False since it
            is never truncated, and the info as for `reset`.

        Raises
        ------
        InputError
            If the action is outside the action space, or `reset` has not been called.
        """
        simulation = self.simulation
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r}: it must be a whole number from 0 to {self.wait}")
        if self.crew is not None:
            mask = self.action_masks()
            if not mask[action]:
                action = self._nearest_job(mask)
            if action != self.wait:
                simulation.send(self.crew, self.orders()[action])
            if action < self._layout.jobs:
                self._last_job_h = simulation.now_h
            self._find_next_crew(self._waiting | {self.crew})
        charged_before = self._charged
        self._charged = self._expected_cost()
        reward = float(charged_before - self._charged)
        return self._observation(), reward, simulation.done, False, self._info()

    def action_masks(self) -> np.ndarray:
        """Return which actions are allowed now.

        Returns
        -------
        numpy.ndarray
            A boolean for each action. Once no job has been given for 12 hours, a crew that could
            take one may do nothing else.
        """
        mask = np.array([*(order in self._choices for order in self.orders()), True])
        is_overdue = self.simulation.now_h - self._last_job_h >= _LONGEST_WAIT_HOURS
        if is_overdue and mask[: self._layout.jobs].any():
            mask[self._layout.jobs :] = False
        return mask

    def orders(self) -> list[str]:
        """Return what each action but the last means now.

        Returns
        -------
        list
            The names that `Simulation.send` takes, such as "7-8" or "open S3". The actions of a job
            that is still hidden have "".
        """
        return self._layout.orders(self.simulation.snapshot)

    def render(self) -> Any:
        """Show the situation, in the way that `render_mode` says.

        Returns
        -------
        str or numpy.ndarray or None
            For "ansi", the hour, the free crew and the jobs left. For "rgb_array", the map as 480
            rows of 640 RGB pixels. With no mode, None.
        """
        if self.render_mode == "ansi":
            return self._text()
        if self.render_mode == "rgb_array":
            from restoresim.figures.pixels import pixels  # Plotly is slow to load.

            return pixels(self.simulation.map())
        gymnasium.logger.warn("Nothing is drawn without render_mode='ansi' or 'rgb_array'.")
        return None

    def result(self) -> Result:
        """Return the result of the episode that has ended.

        Returns
        -------
        Result
            The same kind of result as `simulate` gives.

        Raises
        ------
        InputError
            If the episode has not ended.
        """
        return self.simulation.result()

    def baseline(self, policy: Policy | str, seed: int) -> Result:
        """Run a policy on the damage and the truth of one episode.

        It decides at the same pauses as the agent, so that neither gains by timing alone.

        Parameters
        ----------
        policy
            A name in `POLICIES`, or your own `Policy`.
        seed
            The seed of the episode, as in its info.

        Returns
        -------
        Result
            The result of the policy's run.

        Raises
        ------
        InputError
            If the policy or the seed is not valid.
        """
        if policy is None:  # An episode would take this, and wait for orders. It is refused.
            checked_policy(policy)
        return self._episode(checked_seed(seed), policy).finish()

    def _episode(self, seed: int, policy: Policy | str | None = None) -> Simulation:
        case = self._scenario_of(seed)
        return Simulation(case, policy, seed=seed, pause_on_news=True, **self._settings)

    def _scenario_of(self, seed: int) -> Scenario:
        case = self._scenario
        return case if self._storm is None else draw_storm(case, self._storm, seed)

    def _find_next_crew(self, waiting: set[str]) -> None:
        """Advance until a crew is free that has not yet had its turn at this pause.

        `waiting` has the crews that have had theirs.
        """
        simulation = self.simulation
        while not simulation.done:
            if free := [crew for crew in simulation.free_crews if crew not in waiting]:
                self.crew = free[0]
                self._choices = set(simulation.choices(free[0]))
                self._waiting = waiting
                return
            simulation.advance()
            waiting = set()
        self.crew = None
        self._choices = set()

    def _expected_cost(self) -> float:
        """Return the estimated dollars in all, with a reserve for each hidden or unassessed job.

        Without it a discovery would be bad on average, and an agent could gain by putting it off.
        """
        seen_jobs = sum(not job.repair.blind for job in self.simulation.snapshot.jobs)
        return self.simulation.expected_cost + (self._layout.jobs - seen_jobs) * self._cost_per_job

    def _text(self) -> str:
        simulation = self.simulation
        heading = f"Hour {simulation.now_h:.2f}, ${simulation.snapshot.cost_so_far:,.0f} so far."
        if self.crew is None:
            return f"{heading} The run is done.\n"
        orders = self.orders()
        jobs = simulation.jobs()
        actions = [orders.index(job) if job in self._choices else "" for job in jobs.index]
        jobs.insert(0, "action", actions)
        table = jobs.to_string(float_format="{:,.1f}".format)
        return f"{heading} {self.crew} is free.\n{table}\n"

    def _nearest_job(self, mask: np.ndarray) -> int:
        """Return the action of the nearest job that is allowed, or else that of waiting."""
        snapshot = self.simulation.snapshot
        orders = self.orders()
        allowed: list[int] = np.flatnonzero(mask[: self._layout.jobs]).tolist()
        return min(
            allowed,
            key=lambda job: drive_hours(snapshot, self.crew, orders[job]),
            default=self.wait,
        )

    def _observation(self) -> Observation:
        observation = self._layout.observe(self.simulation.snapshot, self.crew, self._choices)
        if self._observes_mask:
            observation["action_mask"] = self.action_masks().astype(np.int8)
        return observation

    def _info(self) -> dict[str, Any]:
        return {
            "seed": self._seed,
            "action_mask": self.action_masks().astype(np.int8),
            "cost_so_far": float(self.simulation.snapshot.cost_so_far),
            "cost_charged": float(self._charged),
        }


class _Forwarding(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """A wrapper that passes on `action_masks` and the other members, as Gymnasium's do not."""

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":  # Copying asks for these before `env` is set.
            raise AttributeError(name)
        return getattr(self.unwrapped, name)


def _with_own_members(env: gymnasium.Env) -> gymnasium.Env:
    return env if env is env.unwrapped else _Forwarding(env)


# `make` gives the environment itself, unless an argument such as max_episode_steps wraps it.
gymnasium.register(
    "restoresim/Restoration-v0",
    "restoresim.gym:RestorationEnv",
    order_enforce=False,
    disable_env_checker=True,
    additional_wrappers=(WrapperSpec("_Forwarding", "restoresim.gym:_with_own_members", {}),),
)
