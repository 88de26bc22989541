"""A Gymnasium environment, in which a step gives the next free crew a job or lets it wait.

Importing this registers `restoresim/Restoration-v0`.
"""

from pathlib import Path
from typing import Any

import numpy as np

from feeders.model.scenario import ACTIVITIES, SKILLS, Noise, Scenario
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
from restoresim.result import Result
from restoresim.results.run_notes import unused_settings
from restoresim.simulation import Simulation

try:
    import gymnasium
    from gymnasium import spaces
    from gymnasium.envs.registration import WrapperSpec
except ImportError as error:
    raise ImportError("restoresim.gym needs Gymnasium: pip install 'gymnasium>=1.1'") from error

JOB_FEATURES = (
    "known", "allowed", *(f"{activity.name}_hours" for activity in ACTIVITIES), "tasks_taken",
    "drive_hours", "cut_off_share", "jobs_left_in_zone",
)  # fmt: skip
CREW_FEATURES = (*SKILLS, "speed", "now_h", "hour_of_day", "crews_busy")
# Well within the patience of a run, so that no agent can stall one.
_LONGEST_WAIT_HOURS = 12

Observation = dict[str, np.ndarray]


class RestorationEnv(gymnasium.Env):
    """Action n is the nth job to become known, and the last action is to wait.

    With `storm`, each episode draws that many damaged lines. `options` are the optimizer's.
    With `mask_in_observation`, the observation has the allowed actions as its `action_mask`.

    A step's reward is the fall in the expected total cost, which starts from zero.
    So an episode's rewards sum to minus its cost, and a delay is paid for when it is caused.
    Paid for hour by hour instead, an outage would look cheapest to a discounting agent that stalls.
    """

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
        self.wait = len(self._scenario_of(0).damage)
        self.action_space = spaces.Discrete(self.wait + 1)
        shapes = {"jobs": (self.wait, len(JOB_FEATURES)), "crew": (len(CREW_FEATURES),)}
        observed: dict[str, spaces.Space] = {
            name: spaces.Box(0, MAX_NUMBER, shape, np.float32) for name, shape in shapes.items()
        }
        if mask_in_observation:
            observed["action_mask"] = spaces.MultiBinary(self.wait + 1)
        self.observation_space = spaces.Dict(observed)
        self._simulation: Simulation | None = None

    @property
    def simulation(self) -> Simulation:
        """Of this episode, for its `snapshot` and `map()`."""
        if self._simulation is None:
            raise InputError("call reset() first")
        return self._simulation

    def reset(
        self, *, seed: int | None = None, options: dict | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`seed` is that of `simulate`. Without one, the next is drawn, and is in the info."""
        if options:
            gymnasium.logger.warn("reset takes no options, and ignores them. Give them to make.")
        seed = None if seed is None else checked_seed(seed)  # Gymnasium refuses NumPy's integers.
        super().reset(seed=seed)
        self._seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._simulation = self._episode(self._seed)
        self._paid = self._progress_h = 0.0
        known_jobs = len(self._simulation.snapshot.jobs)
        self._cost_per_job = self._simulation.expected_cost / max(known_jobs, 1)
        self._find_next_crew(waiting=set())
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """An action that the mask rules out is taken as the nearest job that it allows."""
        simulation = self.simulation
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r}: it must be a whole number from 0 to {self.wait}")
        if self.crew is not None:
            lines = [job.damage.line for job in simulation.snapshot.jobs]
            if not (mask := self.action_masks())[action]:
                allowed: list[int] = np.flatnonzero(mask[:-1]).tolist()
                action = min(allowed, key=lambda n: self._drive_hours(lines[n]))
            if action != self.wait:
                simulation.send(self.crew, lines[action])
                self._progress_h = simulation.now_h
            self._find_next_crew(self._waiting | {self.crew})
        paid, self._paid = self._paid, self._expected_cost()
        return self._observation(), float(paid - self._paid), simulation.done, False, self._info()

    def action_masks(self) -> np.ndarray:
        """By action, whether it is allowed."""
        mask, jobs = np.zeros(self.wait + 1, dtype=bool), self.simulation.snapshot.jobs
        mask[: len(jobs)] = [job.damage.line in self._choices for job in jobs]
        waited_h = self.simulation.now_h - self._progress_h
        mask[-1] = self.crew is None or waited_h < _LONGEST_WAIT_HOURS
        return mask

    def render(self) -> Any:
        """The jobs left as text, or the map as rows of RGB pixels, according to `render_mode`."""
        if self.render_mode == "ansi":
            return self._text()
        if self.render_mode == "rgb_array":
            from restoresim.figures.pixels import pixels  # Plotly is slow to load.

            return pixels(self.simulation.map())
        gymnasium.logger.warn("Nothing is drawn without render_mode='ansi' or 'rgb_array'.")
        return None

    def result(self) -> Result:
        """Of the episode that has ended."""
        return self.simulation.result()

    def baseline(self, policy: Policy | str, seed: int) -> Result:
        """A policy's run on the damage and truth of the episode with this seed.

        It decides at the same pauses as the agent, so that neither gains by timing alone.
        """
        if policy is None:  # the episode would wait for orders
            checked_policy(policy)
        return self._episode(checked_seed(seed), policy).finish()

    def _episode(self, seed: int, policy: Policy | str | None = None) -> Simulation:
        case = self._scenario_of(seed)
        return Simulation(case, policy, seed=seed, pause_on_news=True, **self._settings)

    def _scenario_of(self, seed: int) -> Scenario:
        case = self._scenario
        return case if self._storm is None else draw_storm(case, self._storm, seed)

    def _find_next_crew(self, waiting: set[str]) -> None:
        """Each free crew is asked once at each pause."""
        simulation = self.simulation
        while not (
            simulation.done or (free := [c for c in simulation.free_crews if c not in waiting])
        ):
            simulation.advance()
            waiting = set()
        self.crew, self._waiting = None if simulation.done else free[0], waiting
        self._choices = set(simulation.choices(self.crew)) if self.crew else set()

    def _expected_cost(self) -> float:
        """The estimate, with a reserve for each job that is yet to be reported or assessed.

        Without it news would be bad on average, and an agent could gain by putting it off.
        """
        seen_jobs = sum(not job.repair.blind for job in self.simulation.snapshot.jobs)
        return self.simulation.expected_cost + (self.wait - seen_jobs) * self._cost_per_job

    def _text(self) -> str:
        simulation = self.simulation
        heading = f"Hour {simulation.now_h:.2f}, ${simulation.snapshot.cost_so_far:,.0f} so far."
        if self.crew is None:
            return f"{heading} The run is done.\n"
        actions = {job.damage.line: number for number, job in enumerate(simulation.snapshot.jobs)}
        jobs = simulation.jobs()
        jobs.insert(
            0, "action", [actions[job] if job in self._choices else "" for job in jobs.index]
        )
        table = jobs.to_string(float_format="{:,.1f}".format)
        return f"{heading} {self.crew} is free.\n{table}\n"

    def _drive_hours(self, line: str) -> float:
        snapshot = self.simulation.snapshot
        return snapshot.travel_hours(snapshot.status(self.crew).site, line) if self.crew else 0.0

    def _observation(self) -> Observation:
        snapshot = self.simulation.snapshot
        problem, zones = snapshot.problem, snapshot.problem.zone_of_job
        left = [
            z for z, job in zip(zones, snapshot.jobs, strict=True) if job.repair.finish_h is None
        ]
        left_in_zone = np.bincount(np.array(left, int), minlength=problem.topology.zone_count)
        shares = problem.cut_off_cost / (problem.load_table.cost.sum() or 1)
        jobs = np.zeros((self.wait, len(JOB_FEATURES)), dtype=np.float32)
        for row, job, zone in zip(jobs, snapshot.jobs, zones, strict=False):
            line, tasks = job.damage.line, [task for task in job.tasks if task.finish_h is None]
            hours = {task.activity: task.hours for task in tasks}
            row[:] = (
                1, line in self._choices, *(hours.get(activity, 0) for activity in ACTIVITIES),
                sum(task.taken for task in tasks), self._drive_hours(line), shares[zone],
                left_in_zone[zone],
            )  # fmt: skip
        crew = np.zeros(len(CREW_FEATURES), dtype=np.float32)
        if self.crew:
            own, now_h = snapshot.status(self.crew).crew, snapshot.now_h
            busy = np.mean([status.busy for status in snapshot.crews])
            hour = (snapshot.scenario.clock.start_hour + now_h) % 24
            skills = [float(own.kind == skill) for skill in SKILLS]
            crew[:] = [*skills, own.speed, now_h, hour, float(busy)]
        observation: Observation = {"jobs": jobs, "crew": crew}
        if self._observes_mask:
            observation["action_mask"] = self.action_masks().astype(np.int8)
        return observation

    def _info(self) -> dict[str, Any]:
        return {
            "seed": self._seed,
            "action_mask": self.action_masks().astype(np.int8),
            "cost_so_far": float(self.simulation.snapshot.cost_so_far),
            "cost_charged": float(self._paid),
        }


class _Forwarding(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Passes on `action_masks` and the environment's other members, as Gymnasium's do not."""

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
