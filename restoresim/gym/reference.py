"""An episode on the reference simulation."""

import numpy as np

from restoresim.gym.layout import LONGEST_WAIT_HOURS, Observation, drive_hours
from restoresim.gym.setting import Setting


class ReferenceEpisode:
    """A `Simulation` whose free crews take turns to be given an action. `reset` starts it."""

    crew: str | None
    """The name of the crew whose turn it is, or None once the episode has ended."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._layout = setting.layout

    def reset(self, seed: int) -> None:
        """Start afresh, with the damage and the truth of a seed."""
        self.simulation = self._setting.simulation_of(seed)
        self.cost_charged = 0.0
        self._last_job_h = 0.0
        known_jobs = len(self.simulation.snapshot.jobs)
        self._cost_per_job = self.simulation.expected_cost / max(known_jobs, 1)
        self._find_next_crew(waiting=set())

    def step(self, action: int) -> None:
        """Carry out an action, simulate until another crew needs one, and charge for that."""
        if self.crew is not None:
            mask = self.mask()
            if not mask[action]:
                action = self._nearest_job(mask)
            if action != self._layout.wait:
                self.simulation.send(self.crew, self.orders()[action])
            if action < self._layout.jobs:
                self._last_job_h = self.simulation.now_h
            self._find_next_crew(self._waiting | {self.crew})
        self.cost_charged = float(self._expected_cost())

    @property
    def cost_so_far(self) -> float:
        """The dollars that the outage has cost until now."""
        return float(self.simulation.snapshot.cost_so_far)

    def mask(self) -> np.ndarray:
        """Return, by action, whether it is allowed."""
        mask = np.array([*(order in self._choices for order in self.orders()), True])
        is_overdue = self.simulation.now_h - self._last_job_h >= LONGEST_WAIT_HOURS
        if is_overdue and mask[: self._layout.jobs].any():
            mask[self._layout.jobs :] = False
        return mask

    def orders(self) -> list[str]:
        """Return what each action but the last means now."""
        snapshot = self.simulation.snapshot
        return self._layout.orders([job.damage.line for job in snapshot.jobs], snapshot.grid.closed)

    def observation(self) -> Observation:
        """Return what the agent sees."""
        return self._layout.observe(self.simulation.snapshot, self.crew, self._choices)

    def text(self) -> str:
        """Return the hour, the free crew and the jobs left, as text."""
        simulation = self.simulation
        heading = f"Hour {simulation.now_h:.2f}, ${self.cost_so_far:,.0f} so far."
        if self.crew is None:
            return f"{heading} The run is done.\n"
        orders = self.orders()
        jobs = simulation.jobs()
        actions = [orders.index(job) if job in self._choices else "" for job in jobs.index]
        jobs.insert(0, "action", actions)
        table = jobs.to_string(float_format="{:,.1f}".format)
        return f"{heading} {self.crew} is free.\n{table}\n"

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

    def _nearest_job(self, mask: np.ndarray) -> int:
        """Return the action of the nearest job that is allowed, or else that of waiting."""
        snapshot = self.simulation.snapshot
        orders = self.orders()
        allowed: list[int] = np.flatnonzero(mask[: self._layout.jobs]).tolist()
        return min(
            allowed,
            key=lambda job: drive_hours(snapshot, self.crew, orders[job]),
            default=self._layout.wait,
        )
