"""Whether the durations and weather that a result records are those that its seed draws."""

import math
import zlib
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from feeders.model.scenario import Damage
from restoresim.audit.jobs import HOURS, outcomes
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.results.restoration import Restoration

_STREAM = {"repair_hours": 1, "clearing_hours": 2, "weather": 3, "assess_hours": 4}


def check(result: Restoration) -> Iterator[Violation]:
    seed = result.settings.get("seed")
    if _is_noisy(result) and (type(seed) is not int or seed < 0):
        yield Violation("records", f"settings.json: the seed {seed!r} is not a whole number from 0")
        return
    yield from violations("weather", _weather(result))
    if result.settings.get("command") != "operate":
        yield from violations("duration", _durations(result))


def _is_noisy(result: Restoration) -> bool:
    return result.settings.get("command") == "run" and bool(result.settings.get("noise", True))


def _origin(result: Restoration) -> str:
    return f"seed {result.settings['seed']} draws" if _is_noisy(result) else "the forecast is"


def _quantiles(result: Restoration, stream: str, key: int) -> list[float]:
    """Two draws, as docs/model.md states."""
    seeds = np.random.SeedSequence(result.settings["seed"], spawn_key=(_STREAM[stream], key))
    return np.random.Generator(np.random.PCG64(seeds)).random(2).tolist()


def _standard_normal(quantile: float) -> float:
    return NormalDist().inv_cdf(min(max(quantile, 1e-9), 1 - 1e-9))


def _errors(result: Restoration, stream: str, key: int) -> list[float]:
    """Two errors for a spread of 1."""
    if not _is_noisy(result):
        return [0.0, 0.0]
    quantiles = _quantiles(result, stream, key)
    match result.scenario.noise.distribution:
        case "triangular":
            return [
                math.sqrt(2 * q) - 1 if q < 0.5 else 1 - math.sqrt(2 - 2 * q) for q in quantiles
            ]
        case "normal":
            return [_standard_normal(q) / math.sqrt(3) for q in quantiles]
    return [2 * q - 1 for q in quantiles]


def _weather(result: Restoration) -> Iterator[str]:
    scenario = result.scenario
    for step, row in enumerate(result.grid.itertuples()):
        hour = scenario.clock.hour_of_day(step)
        demand_error, sun_error = _errors(result, "weather", step)
        for column, error in (
            ("demand_factor", scenario.noise.demand * demand_error),
            ("irradiance_w_m2", scenario.noise.irradiance * sun_error),
        ):
            recorded = getattr(row, column)
            drawn = getattr(scenario, column)[hour] * max(0, 1 + error)
            if abs(recorded - drawn) > 1e-5:
                yield (
                    f"at hour {row.hour:g}, {column} is {recorded:g}, "
                    f"but {_origin(result)} {drawn:g}"
                )


def _durations(result: Restoration) -> Iterator[str]:
    actuals = outcomes(result)
    for damage in result.scenario.damage:
        for column in HOURS.values():
            due, origin = _chosen_hours(result, column, damage.line), "it was fixed at"
            if due is None:
                due, origin = _drawn_hours(result, column, damage), _origin(result)
            actual = actuals.at[damage.line, column]
            if not abs(actual - due) <= SLACK_H:
                yield f"{column} of {damage.line} is {actual:g}, but {origin} {due:g}"


def _drawn_hours(result: Restoration, column: str, damage: Damage) -> float:
    noise, estimate = result.scenario.noise, getattr(damage, column)
    if not _is_noisy(result) or (column != "repair_hours" and not estimate):
        return estimate  # Noise adds no trees or assessment to a job that has none.
    key = _key(result, damage)
    if noise.distribution == "lognormal":
        z = _standard_normal(_quantiles(result, column, key)[0])
        return estimate * math.exp(noise.sigma * z - noise.sigma**2 / 2)
    error, _ = _errors(result, column, key)
    return max(estimate + noise.duration_hours * error, min(estimate, noise.shortest_hours))


def _key(result: Restoration, damage: Damage) -> int:
    place = damage.branch or damage.bus
    there = (d for d in result.scenario.damage if place == (d.branch or d.bus))
    at_once = [job for job in there if not job.known_by_h]
    is_first = bool(at_once) and at_once[0] is damage
    return zlib.crc32((place if is_first else f"{place}/{damage.line}").encode())


def _chosen_hours(result: Restoration, column: str, line: str) -> float | None:
    """The duration that the caller fixed by hand, if any."""
    entry: object = result.settings
    for key in ("truth", column, line):
        entry = entry.get(key) if isinstance(entry, dict) else None
    return float(entry) if isinstance(entry, int | float) and abs(entry) < 1e300 else None
