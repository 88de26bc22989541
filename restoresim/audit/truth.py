"""The rules of chance: a result's durations and weather must be those that its seed draws."""

import math
import zlib
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from feeders.model.scenario import Damage
from restoresim.audit.jobs import DURATION_COLUMN, outcomes
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.results.restoration import Restoration

_STREAM = {"repair_hours": 1, "clearing_hours": 2, "weather": 3, "assess_hours": 4}


def check(result: Restoration) -> Iterator[Violation]:
    """Draw the weather and the durations again, and yield a violation for each that differs."""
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
    """Return the words with which a message says where a due value comes from."""
    return f"seed {result.settings['seed']} draws" if _is_noisy(result) else "the forecast is"


def _quantiles(result: Restoration, stream: str, key: int) -> list[float]:
    """Return the first two uniform draws of a random stream, for the key of a job or a step."""
    seeds = np.random.SeedSequence(result.settings["seed"], spawn_key=(_STREAM[stream], key))
    return np.random.Generator(np.random.PCG64(seeds)).random(2).tolist()


def _standard_normal(quantile: float) -> float:
    return NormalDist().inv_cdf(min(max(quantile, 1e-9), 1 - 1e-9))


def _errors(result: Restoration, stream: str, key: int) -> list[float]:
    """Return a stream's first two errors for a spread of 1, or zeros if there is no noise."""
    if not _is_noisy(result):
        return [0.0, 0.0]
    distribution = result.scenario.noise.distribution
    return [_error_at(quantile, distribution) for quantile in _quantiles(result, stream, key)]


def _error_at(quantile: float, distribution: str) -> float:
    if distribution == "triangular":
        if quantile < 0.5:
            return math.sqrt(2 * quantile) - 1
        return 1 - math.sqrt(2 - 2 * quantile)
    if distribution == "normal":  # It has the variance of the uniform distribution on -1 to 1.
        return _standard_normal(quantile) / math.sqrt(3)
    return 2 * quantile - 1


def _weather(result: Restoration) -> Iterator[str]:
    """Check the demand factor and the irradiance of each step.

    Rule (docs/model.md, "Random draws"): each is the forecast with an error that depends only
    on the seed and the step.
    """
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
    """Check the true hours of each job's assessment, clearing and repair.

    Rule (docs/model.md, "Random draws"): each is the estimate with noise that depends only on
    the seed and the job, unless the caller fixed it with `Truth`.
    """
    actuals = outcomes(result)
    for damage in result.scenario.damage:
        for column in DURATION_COLUMN.values():
            due = _fixed_hours(result, column, damage.line)
            origin = "it was fixed at"
            if due is None:
                due = _drawn_hours(result, column, damage)
                origin = _origin(result)
            actual = actuals.at[damage.line, column]
            if not abs(actual - due) <= SLACK_H:
                yield f"{column} of {damage.line} is {actual:g}, but {origin} {due:g}"


def _drawn_hours(result: Restoration, column: str, damage: Damage) -> float:
    """Return the hours that the seed draws for one of a job's durations."""
    noise = result.scenario.noise
    estimate = getattr(damage, column)
    if not _is_noisy(result) or (column != "repair_hours" and not estimate):
        return estimate  # Noise adds no trees or assessment to a job that has none.
    key = _job_key(result, damage)
    if noise.distribution == "lognormal":
        z = _standard_normal(_quantiles(result, column, key)[0])
        return estimate * math.exp(noise.sigma * z - noise.sigma**2 / 2)
    error, _ = _errors(result, column, key)
    return max(estimate + noise.duration_hours * error, min(estimate, noise.shortest_hours))


def _job_key(result: Restoration, damage: Damage) -> int:
    """Return the key of a job's random streams, which is the CRC-32 of a name.

    The first job at a branch or bus that is known at hour 0 goes by the name of that place alone.
    A ticket goes by its device and its own name, so that its draws tell nothing of its place.
    """
    if damage.device:
        return zlib.crc32(f"{damage.device}/{damage.line}".encode())
    place = damage.branch or damage.bus
    jobs_there = (job for job in result.scenario.damage if place == (job.branch or job.bus))
    first_known_at_start = next((j for j in jobs_there if not (j.known_by_h or j.device)), None)
    name = place if damage is first_known_at_start else f"{place}/{damage.line}"
    return zlib.crc32(name.encode())


def _fixed_hours(result: Restoration, column: str, line: str) -> float | None:
    """Return the hours that the caller fixed with `Truth`, or None if the settings have none."""
    entry: object = result.settings
    for key in ("truth", column, line):
        entry = entry.get(key) if isinstance(entry, dict) else None
    return float(entry) if isinstance(entry, int | float) and abs(entry) < 1e300 else None
