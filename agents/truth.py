"""How things really turn out. Only the crews and the weather look here, never a policy."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from feeders.model.noise import actual_hours, unit_errors
from feeders.model.scenario import REPAIR, Activity, Damage, Scenario
from optimizer.network.problem import Weather

_STREAMS = {"repair": 1, "clear": 2, "weather": 3, "assess": 4}


@dataclass(frozen=True)
class Truth:
    """Actual hours by damaged line, in place of those that the seed would draw."""

    repair_hours: Mapping[str, float] = field(default_factory=dict)
    clearing_hours: Mapping[str, float] = field(default_factory=dict)
    assess_hours: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class World:
    """Each draw is keyed by the seed and by its line or step, so every policy meets the same."""

    scenario: Scenario
    seed: int = 0
    noisy: bool = True
    truth: Truth = field(default_factory=Truth)

    def damage(self, site: str) -> Damage:
        return self.scenario.damage[self.scenario.site_index[site]]

    def hours(self, activity: Activity, site: str) -> float:
        damage, given = self.damage(site), getattr(self.truth, activity.hours_field)
        estimate = damage.hours(activity)
        if site in given:
            return float(given[site])
        if not self.noisy or not (estimate or activity is REPAIR):
            return estimate
        draws = self._draws(activity.name, zlib.crc32(self._keys[site].encode()))
        return float(actual_hours(self.scenario.noise, np.array(estimate), draws[0]))

    def weather(self, step: int, forecast: Weather) -> Weather:
        if not self.noisy:
            return forecast
        noise = self.scenario.noise
        demand, sun = unit_errors(noise, self._draws("weather", step)).tolist()
        return Weather(
            forecast.demand_factor * max(0.0, 1 + noise.demand * demand),
            forecast.irradiance_w_m2 * max(0.0, 1 + noise.irradiance * sun),
        )

    @cached_property
    def _keys(self) -> dict[str, str]:
        """No key may depend on a job that is learnt later, or that job would change the past."""
        keys, seen = {}, set()
        for damage in self.scenario.damage:
            place = damage.branch or damage.bus
            is_first = not damage.known_by_h and place not in seen
            keys[damage.line] = place if is_first else f"{place}/{damage.line}"
            if is_first:
                seen.add(place)
        return keys

    def _draws(self, stream: str, key: int) -> np.ndarray:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(_STREAMS[stream], key))
        return np.random.default_rng(seeds).random(2)
