"""Whether the durations and weather that a result records are those that its seed draws."""

import math
import zlib
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from feeders.scenario import Damage
from restoresim.audit.report import SLACK_H, Violation, violations
from restoresim.results.restoration import Restoration

_STREAM = {"repair_hours": 1, "clearing_hours": 2, "weather": 3}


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


def _errors(result: Restoration, stream: str, key: int) -> list[float]:
    """Two errors for a spread of 1, drawn as docs/model.md states."""
    if not _is_noisy(result):
        return [0.0, 0.0]
    seeds = np.random.SeedSequence(result.settings["seed"], spawn_key=(_STREAM[stream], key))
    quantiles = np.random.Generator(np.random.PCG64(seeds)).random(2).tolist()
    match result.scenario.noise.distribution:
        case "triangular":
            return [
                math.sqrt(2 * q) - 1 if q < 0.5 else 1 - math.sqrt(2 - 2 * q) for q in quantiles
            ]
        case "normal":
            normal = NormalDist(sigma=math.sqrt(1 / 3))
            return [normal.inv_cdf(min(max(q, 1e-9), 1 - 1e-9)) for q in quantiles]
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
    actuals = result.repairs.set_index("line")
    for damage in result.scenario.damage:
        for column in ("repair_hours", "clearing_hours"):
            due, origin = _chosen_hours(result, column, damage.line), "it was fixed at"
            if due is None:
                due, origin = _drawn_hours(result, column, damage), _origin(result)
            actual = actuals.at[damage.line, column]
            if not abs(actual - due) <= SLACK_H:
                yield f"{column} of {damage.line} is {actual:g}, but {origin} {due:g}"


def _drawn_hours(result: Restoration, column: str, damage: Damage) -> float:
    noise, estimate = result.scenario.noise, getattr(damage, column)
    if column == "clearing_hours" and not estimate:
        return 0.0  # Noise adds no trees to a line that has none.
    error, _ = _errors(result, column, zlib.crc32(damage.branch.encode()))
    return max(estimate + noise.duration_hours * error, min(estimate, noise.shortest_hours))


def _chosen_hours(result: Restoration, column: str, line: str) -> float | None:
    """The duration that the caller fixed by hand, if any."""
    entry: object = result.settings
    for key in ("truth", column, line):
        entry = entry.get(key) if isinstance(entry, dict) else None
    return float(entry) if isinstance(entry, int | float) and abs(entry) < 1e300 else None
