"""From the log of a run to the tables of its result."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from agents.log import Log
from agents.truth import World
from feeders.model.network import PHASE_NAMES
from feeders.model.scenario import ASSESS, CLEAR, REPAIR
from optimizer.network.problem import Problem
from optimizer.network.state import GridStep
from optimizer.operation.ending import obstacles
from restoresim.result import Result
from restoresim.results.event_rows import event_row
from restoresim.results.metrics import summarise
from restoresim.results.restoration import KEPT_OFF
from restoresim.schema import COLUMNS

# Finer digits are the solver's rounding. Times keep theirs: they decide which step a repair makes.
_DECIMALS = 8


def tabulate(
    problem: Problem,
    log: Log,
    settings: dict[str, Any],
    world: World,
    finish_h: Sequence[float] | None = None,
) -> Result:
    """`finish_h` is by job, for a log without crews."""
    scenario = problem.scenario
    if not all((last := log.steps[-1].step).served):
        scenario = replace(scenario, notes=(*scenario.notes, _kept_off(problem, last)))
    if finish_h is None:
        repaired = {v.site: v.finish_h for v in log.visits if v.activity == "repair"}
        finish_h = [repaired[damage.line] for damage in scenario.damage]
    known_h = {event.site: event.time_h for event in log.events if event.event == "report"}
    crew_order = {crew.name: index for index, crew in enumerate(scenario.crews)}
    rows: dict[str, list] = {
        "visits": sorted(log.visits, key=lambda visit: crew_order[visit.crew]),
        "pickups": log.pickups,
        "events": list(map(event_row, log.events)),
        "replans": log.replans,
        "routes": log.routes,
        "repairs": [
            (
                d.line,
                *(world.hours(activity, d.line) for activity in (REPAIR, CLEAR)),
                time_h,
                world.hours(ASSESS, d.line),
                known_h.get(d.line, 0.0),
            )
            for d, time_h in zip(scenario.damage, finish_h, strict=True)
        ],
    }
    tables = {
        name: pd.DataFrame(table, columns=list(COLUMNS[name])) for name, table in rows.items()
    }
    result = Result(
        scenario=scenario, settings=settings, summary={}, **tables, **_grid(problem, log)
    )
    result.summary.update(summarise(result))
    return result


def settings_of(
    command: str, problem: Problem, policy: str | None = None, seed: int = 0, noise: bool = False
) -> dict[str, Any]:
    options = asdict(problem.options)
    return {"command": command, "policy": policy, "seed": seed, "noise": noise, "options": options}


def timed(result: Result, started: float) -> Result:
    result.summary["wall_seconds"] = round(time.perf_counter() - started, 3)
    return result


def _kept_off(problem: Problem, last: GridStep) -> str:
    factors = problem.scenario.demand_factor
    light, peak = (obstacles(problem, last, factor) for factor in (min(factors), max(factors)))
    reasons = [
        f"With the load at bus {bus} on, {obstacle}."
        for bus in light
        if (obstacle := light[bus] or peak[bus])
    ] or [f"The dearest is at bus {next(iter(light))}, and would not fit beside the others."]
    off = last.served.count(False)
    return f"{KEPT_OFF} {off:,} load{'s' * (off > 1)} off with all repaired. {' '.join(reasons)}"


def _grid(problem: Problem, log: Log) -> dict[str, pd.DataFrame]:
    rows: dict[str, list] = {name: [] for name in ("grid", "switching", "dispatch", "taps")}
    nominal_kw, by_step = np.array([block.kw for block in problem.load_blocks]), []
    for step, surge, operations in log.steps:
        hour, kw = (
            step.step * problem.scenario.clock.step_hours,
            nominal_kw * step.weather.demand_factor,
        )
        by_step.append((kw, kw * step.served, kw * step.served * (surge - 1)))
        totals = (math.fsum(column.tolist()) for column in by_step[-1])
        rows["grid"].append((hour, *totals, *_figures(problem, step, len(operations))))
        rows["switching"] += [(hour, *row) for row in operations]
        rows["dispatch"] += [(hour, *row) for row in _dispatch(problem, step)]
        rows["taps"] += [(hour, *row) for row in _taps(problem, step)]
    tables = {name: pd.DataFrame(rows[name], columns=list(COLUMNS[name])) for name in rows}
    columns = (
        np.repeat(tables["grid"]["hour"].to_numpy(), len(nominal_kw)),
        list(problem.network.load_index) * len(by_step),
        np.array([done.step.served for done in log.steps], dtype=bool).ravel(),
        *np.concatenate(by_step, axis=1),
    )
    tables["loads"] = pd.DataFrame(dict(zip(COLUMNS["loads"], columns, strict=True)))
    for table in tables.values():
        floats = table.select_dtypes(float).columns.drop("hour", errors="ignore")
        table[floats] = table[floats].round(_DECIMALS) + 0.0  # adding zero clears a negative zero
    return tables


def _figures(problem: Problem, step: GridStep, operations: int) -> tuple:
    live_pu = step.voltage_pu[~np.isnan(step.voltage_pu)]
    return (
        sum(step.served),
        len(step.served),
        *((live_pu.min(), live_pu.max()) if live_pu.size else (math.nan, math.nan)),
        *step.weather,
        step.shed_cost(problem),
        operations * problem.scenario.costs.switch_operation,
    )


def _dispatch(problem: Problem, step: GridStep) -> list[tuple]:
    stored = dict(zip((b.name for b in problem.network.storage), step.stored_kwh, strict=True))
    to_neutral_pu = step.voltage_pu if step.to_neutral_pu is None else step.to_neutral_pu
    rows = []
    for source, kind, bus, phase, kw, kvar in step.outputs:
        kwh = stored[source] if kind == "storage" else math.nan
        pu = to_neutral_pu[problem.topology.node[bus, phase]]
        rows.append((source, kind, bus, PHASE_NAMES[phase], kw, kvar, kwh, pu))
    return rows


def _taps(problem: Problem, step: GridStep) -> list[tuple]:
    conductors = problem.power_flow.conductors
    return [
        (conductors[k].branch.name, PHASE_NAMES[conductors[k].phase], ratio)
        for k, ratio in step.ratios.items()
    ]
