"""The Gymnasium environment of one episode at a time, on either engine."""

import copy
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np

from feeders.model.scenario import Noise, Scenario
from feeders.support.errors import InputError
from optimizer.policies import Policy
from restoresim.arguments import checked_seed
from restoresim.gym.fast import FastEpisode
from restoresim.gym.layout import Observation
from restoresim.gym.reference import ReferenceEpisode
from restoresim.gym.setting import Setting, episode_seed
from restoresim.result import Result
from restoresim.simulation import Simulation

_EPISODE_ON: dict[str, type[ReferenceEpisode | FastEpisode]] = {
    "reference": ReferenceEpisode,
    "fast": FastEpisode,
}
_ONLY_ON_REFERENCE = (
    "engine='fast' has no {}. Make the environment without it, and have your agent play the same "
    "seed there"
)


class RestorationEnv(gymnasium.Env):
    """An environment in which each step gives the next free crew a job, or lets it wait.

    Action n is the nth job to become known, and the last action is to wait. With field work,
    help at each job and a move of each manual switch come between them.

    A step's reward is the fall in the expected total cost in dollars, which starts from zero.
    So an episode's rewards sum to minus its cost, and a delay is paid for when it is caused.
    Paid for hour by hour instead, an outage would look cheapest to a discounting agent that stalls.

    It can be copied or pickled at any step, and the copy plays on by itself.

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
    engine
        "reference" for the full simulation, or "fast" for the compiled approximation of it. That
        has the same spaces and truths, but no `simulation`, `result` or rendering.
    **options
        The fields of `Options`.

    Raises
    ------
    InputError
        If the scenario or any other argument is not valid.
    """

    wait: int
    """The action that lets the crew wait, which is the last."""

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
        engine: str = "reference",
        **options: Any,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode {render_mode!r}: it must be 'ansi' or 'rgb_array'")
        if not isinstance(engine, str) or engine not in _EPISODE_ON:
            raise InputError(f"engine {engine!r}: it must be 'reference' or 'fast'")
        if engine == "fast":
            if render_mode:
                raise InputError(_ONLY_ON_REFERENCE.format("render_mode"))
            self.metadata = self.metadata | {"render_modes": []}
        self.render_mode = render_mode
        self._setting = Setting(scenario, storm, noise, log_plans, mask_in_observation, options)
        self.wait = self._setting.layout.wait
        self.action_space, self.observation_space = self._setting.spaces()
        self._episode = _EPISODE_ON[engine](self._setting)
        self._seed: int | None = None

    @property
    def crew(self) -> str | None:
        """The name of the crew that the next action is for, or None once the episode has ended."""
        return self._started.crew

    @property
    def simulation(self) -> Simulation:
        """The present episode's `Simulation`, for its `snapshot` and its `map()`.

        The fast engine has none.
        """
        return self._on_reference("simulation").simulation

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
        seed = episode_seed(seed, self.np_random)
        self._episode.reset(seed)
        self._seed = seed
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
        episode = self._started
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r}: it must be a whole number from 0 to {self.wait}")
        charged_before = episode.cost_charged
        episode.step(int(action))
        reward = charged_before - episode.cost_charged
        return self._observation(), reward, episode.crew is None, False, self._info()

    def action_masks(self) -> np.ndarray:
        """Return which actions are allowed now.

        Returns
        -------
        numpy.ndarray
            A boolean for each action. Once no job has been given for 12 hours, a crew that could
            take one may do nothing else.
        """
        return self._started.mask()

    def orders(self) -> list[str]:
        """Return what each action but the last means now.

        Returns
        -------
        list
            The names that `Simulation.send` takes, such as "7-8" or "open S3". The actions of a job
            that is still hidden have "".
        """
        return self._started.orders()

    def render(self) -> Any:
        """Show the situation, in the way that `render_mode` says.

        Returns
        -------
        str or numpy.ndarray or None
            For "ansi", the hour, the free crew and the jobs left. For "rgb_array", the map as 480
            rows of 640 RGB pixels. With no mode, None.
        """
        if self.render_mode == "ansi":
            return self._on_reference("render_mode").text()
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
            If the episode has not ended, or is on the fast engine.
        """
        return self._on_reference("result()").simulation.result()

    def baseline(self, policy: Policy | str, seed: int) -> Result:
        """Run a policy on the damage and the truth of one episode.

        It decides at the same pauses as the agent, so that neither gains by timing alone.
        It runs on the reference, whichever engine the environment has.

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
        return self._setting.baseline(policy, seed)

    def __copy__(self) -> Self:
        """Return a deep copy, since one that shared the episode would move with it."""
        return copy.deepcopy(self)

    @property
    def _started(self) -> ReferenceEpisode | FastEpisode:
        if self._seed is None:
            raise InputError("call reset() first")
        return self._episode

    def _on_reference(self, wanted: str) -> ReferenceEpisode:
        episode = self._started
        if not isinstance(episode, ReferenceEpisode):
            raise InputError(_ONLY_ON_REFERENCE.format(wanted))
        return episode

    def _observation(self) -> Observation:
        observation = self._episode.observation()
        if self._setting.observes_mask:
            observation["action_mask"] = self._episode.mask().astype(np.int8)
        return observation

    def _info(self) -> dict[str, Any]:
        return {
            "seed": self._seed,
            "action_mask": self._episode.mask().astype(np.int8),
            "cost_so_far": self._episode.cost_so_far,
            "cost_charged": self._episode.cost_charged,
        }
