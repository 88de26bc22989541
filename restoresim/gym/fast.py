"""Episodes on the fast engine: many at once, or one."""

import copy
from typing import Self

import numpy as np

from feeders.support.errors import RunError
from optimizer.engine.episodes import NO_ACTION, PROGRESS, Episodes, Seen
from optimizer.scheduling.arrays import NONE
from restoresim.gym.arena import Arena
from restoresim.gym.layout import SWITCH_FEATURES, Observation
from restoresim.gym.setting import Setting


class FastEpisodes:
    """Some episodes of one setting. Each must be `reset` before the first `step`."""

    def __init__(self, setting: Setting, count: int) -> None:
        self._arena = Arena(setting)
        self._scenarios = [setting.scenario] * count
        actions = setting.layout.wait + 1
        self._state = Episodes(
            progress=np.zeros(count, dtype=PROGRESS),
            memories=np.zeros((count, self._arena.memory_words), dtype=np.int64),
            drives_h=np.zeros((count, 0, 0)),
            errands=np.zeros((count, actions), dtype=np.int64),
            masks=np.zeros((count, actions), dtype=bool),
        )
        self.seeds = [0] * count

    @property
    def progress(self) -> np.ndarray:
        """By episode, its `PROGRESS`."""
        return self._state.progress

    @property
    def masks(self) -> np.ndarray:
        """By episode and action, whether it is allowed. The next step overwrites it."""
        return self._state.masks

    def reset(self, index: int, seed: int) -> None:
        """Give one episode the storm of a seed. The next step starts it, and takes no action."""
        self._scenarios[index] = scenario = self._arena.setting.scenario_of(seed)
        self.seeds[index] = seed
        self.progress[index] = 0
        drives_h = self._arena.new_storm(scenario, seed, self._state.memories[index])
        places = len(drives_h)
        if (more := places - self._state.drives_h.shape[1]) > 0:
            padded = np.pad(self._state.drives_h, ((0, 0), (0, more), (0, more)))
            self._state = self._state._replace(drives_h=padded)
        self._state.drives_h[index, :places, :places] = drives_h

    def step(self, actions: np.ndarray) -> Observation:
        """Take an action in each episode, and return new arrays of what is then seen in each."""
        shapes = self._arena.setting.layout.shapes
        no_switches = (0, len(SWITCH_FEATURES))
        seen = {
            name: np.zeros((len(actions), *shapes.get(name, no_switches)), dtype=np.float32)
            for name in Seen._fields
        }
        self._arena.step(self._state, actions, Seen(**seen))
        if self.progress["is_stuck"].any():
            seed = self.seeds[self.progress["is_stuck"].argmax()]
            raise RunError(f"in the episode with seed {seed}, no crew can do the work that is left")
        return {name: seen[name] for name in shapes}

    def orders(self, index: int) -> list[str]:
        """Return what each action but the last means now, in one episode."""
        return self._arena.orders(self._scenarios[index], self._state.memories[index])

    def __deepcopy__(self, memo: dict) -> Self:
        """Return a copy that shares what never changes."""
        other = copy.copy(self)
        other._scenarios = list(self._scenarios)
        other._state = Episodes(*(array.copy() for array in self._state))
        other.seeds = list(self.seeds)
        return other


class FastEpisode:
    """One episode, with the members of `ReferenceEpisode`. `reset` starts it."""

    def __init__(self, setting: Setting) -> None:
        self._episodes = FastEpisodes(setting, 1)
        self._crews = [crew.name for crew in setting.scenario.crews]

    def reset(self, seed: int) -> None:
        """Start afresh, with the damage and the truth of a seed."""
        self._episodes.reset(0, seed)
        self.step(NO_ACTION)

    def step(self, action: int) -> None:
        """Carry out an action, play until another crew needs one, and charge for that."""
        self._seen = self._episodes.step(np.array([action], dtype=np.int64))
        progress = self._episodes.progress[0]
        self.crew = None if progress["crew"] == NONE else self._crews[progress["crew"]]
        self.cost_so_far = float(progress["cost_so_far"])
        self.cost_charged = float(progress["cost_charged"])

    def mask(self) -> np.ndarray:
        """Return, by action, whether it is allowed."""
        return self._episodes.masks[0].copy()

    def orders(self) -> list[str]:
        """Return what each action but the last means now."""
        return self._episodes.orders(0)

    def observation(self) -> Observation:
        """Return what the agent sees."""
        return {name: array[0] for name, array in self._seen.items()}
