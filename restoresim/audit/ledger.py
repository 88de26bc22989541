"""Every figure of loads.csv, grid.csv and summary.json, added up again."""

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np

from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW, SLACK_PU, Kind, Violation


def check(replay: Replay) -> Iterator[Violation]:
    by_load = _load_figures(replay)
    by_step = _grid_figures(replay, by_load)
    yield from _check_loads(replay, by_load)
    yield from _check_grid(replay, by_step)
    yield from _check_summary(replay, _totals(replay, by_step) | _outage_figures(replay))
    yield from _check_bound(replay)


def _load_figures(replay: Replay) -> dict[str, np.ndarray]:
    demand_kw = np.outer(replay.factor, [sum(load.kw) for load in replay.scenario.network.loads])
    return {
        "demand_kw": demand_kw,
        "served_kw": demand_kw * replay.served,
        "cold_load_kw": demand_kw * replay.cold * (replay.surge - 1),
    }


def _grid_figures(replay: Replay, by_load: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    scenario, steps = replay.scenario, len(replay.hours)
    priority = np.array([load.priority for load in scenario.network.loads])
    shed_kwh = (by_load["demand_kw"] - by_load["served_kw"]) * scenario.clock.step_hours
    operations = np.bincount(replay.step_of(replay.result.switching["hour"]), minlength=steps)
    return {
        **{column: values.sum(1) for column, values in by_load.items()},
        "load_buses_served": replay.served.sum(1),
        "load_buses": np.full(steps, len(priority)),
        "min_voltage_pu": np.fmin.reduce(replay.judged_pu, axis=1),
        "max_voltage_pu": np.fmax.reduce(replay.judged_pu, axis=1),
        "shed_cost": shed_kwh @ priority * scenario.costs.shed_per_kwh,
        "switching_cost": operations * scenario.costs.switch_operation,
    }


def _totals(replay: Replay, by_step: dict[str, np.ndarray]) -> dict[str, float]:
    result, step_hours = replay.result, replay.scenario.clock.step_hours
    return {
        "total_cost": by_step["shed_cost"].sum() + by_step["switching_cost"].sum(),
        "shed_cost": by_step["shed_cost"].sum(),
        "switching_cost": by_step["switching_cost"].sum(),
        "energy_served_kwh": by_step["served_kw"].sum() * step_hours,
        "energy_not_served_kwh": (by_step["demand_kw"] - by_step["served_kw"]).sum() * step_hours,
        "switch_operations": len(result.switching),
        "last_repair_h": max(result.repairs["finish_h"], default=0.0),
        "solver_failures": (result.events["event"] == "solver").sum(),
    }


def _outage_figures(replay: Replay) -> dict[str, float]:
    loads, step_hours = replay.scenario.network.loads, replay.scenario.clock.step_hours
    off_hours = (~replay.served).sum(0) * step_hours
    customers = np.array([load.customers for load in loads])
    critical = np.array([load.critical for load in loads], dtype=bool)
    figures = {
        "restored": replay.served[-1].all(),
        "critical_outage_hours": _mean(off_hours, critical),
        "saidi_hours": _mean(off_hours, customers),
        "caidi_hours": _caidi_hours(replay, off_hours, customers),
    }
    if figures["restored"]:
        last_off = max(np.flatnonzero(~replay.served.all(1)), default=-1)
        figures["restoration_hours"] = (last_off + 1) * step_hours
    return figures


def _caidi_hours(replay: Replay, off_hours: np.ndarray, customers: np.ndarray) -> float:
    """There is none if no customer was interrupted. Formats 1 and 2 then wrote 0."""
    if interruptions := _interruptions(replay) @ customers:
        return off_hours @ customers / interruptions
    return 0.0 if replay.result.summary.get("format") in (1, 2) else math.nan


def _interruptions(replay: Replay) -> np.ndarray:
    """By load. Format 1 counted no more than one."""
    served = replay.served
    counts = ~served[0] + (served[:-1] & ~served[1:]).sum(0)
    return counts.clip(max=1) if replay.result.summary.get("format") == 1 else counts


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.average(values, weights=weights)) if weights.sum() else 0.0


def _kind(figure: str) -> Kind:
    if figure.endswith("_cost"):
        return "cost"
    if figure.endswith("_pu"):
        return "voltage"
    return "cold-load" if figure == "cold_load_kw" else "figures"


def _differ(figure: str, recorded: np.ndarray | float, replayed: np.ndarray | float) -> np.ndarray:
    slack = SLACK_PU if figure.endswith(("_pu", "_h", "_hours")) else SLACK_KW
    # The relative part covers a demand factor that was rounded to six decimals.
    return ~np.isclose(recorded, replayed, rtol=2e-6, atol=slack, equal_nan=True)


def _check_loads(replay: Replay, by_load: dict[str, np.ndarray]) -> Iterator[Violation]:
    for column, replayed in by_load.items():
        recorded = replay.by_load(column)
        for step, load in np.argwhere(_differ(column, recorded, replayed)):
            bus = replay.scenario.network.loads[load].bus
            place = f"{replay.at(step)}, bus {bus} in loads.csv"
            yield _mismatch(place, column, recorded[step, load], replayed[step, load])


def _check_grid(replay: Replay, by_step: dict[str, np.ndarray]) -> Iterator[Violation]:
    for column, replayed in by_step.items():
        recorded = replay.result.grid[column].to_numpy()
        known = replay.solved if column.endswith("_pu") else True
        for step in np.flatnonzero(_differ(column, recorded, replayed) & known):
            yield _mismatch(f"{replay.at(step)}, grid.csv", column, recorded[step], replayed[step])


def _check_summary(replay: Replay, figures: dict[str, float]) -> Iterator[Violation]:
    for key, replayed in figures.items():
        recorded = _number(replay.result.summary.get(key))
        if _differ(key, recorded, float(replayed)):
            yield _mismatch("summary.json", key, recorded, replayed)


def _check_bound(replay: Replay) -> Iterator[Violation]:
    summary = replay.result.summary
    if "lower_bound" not in summary and replay.result.settings.get("command") != "plan":
        return
    if all(key in summary and summary[key] is None for key in ("lower_bound", "gap")):
        return  # The plan claims no bound.
    bound, cost, gap = (_number(summary.get(key)) for key in ("lower_bound", "total_cost", "gap"))
    expected = (cost - bound) / cost if cost else 0.0
    if not bound <= cost + SLACK_KW:
        yield Violation(
            "bound", f"the lower bound of {bound:,.2f} is not below the cost, {cost:,.2f}"
        )
    elif not abs(gap - expected) <= 1e-5:
        yield Violation("bound", f"the gap is {gap:g}, but the bound and cost make {expected:g}")


def _number(value: object) -> float:
    """NaN for what is missing, is not a number, or is too large for a float."""
    try:
        return float(value) if isinstance(value, Real | np.bool_) else math.nan
    except OverflowError:
        return math.nan


def _mismatch(place: str, figure: str, recorded: float, replayed: float) -> Violation:
    has, gives = ("nothing" if math.isnan(x) else f"{x:,.8g}" for x in (recorded, float(replayed)))
    return Violation(_kind(figure), f"{place} has {has} for {figure}; the replay gives {gives}")
