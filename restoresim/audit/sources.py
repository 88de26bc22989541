"""The rules of the sources: their ratings, sunshine, inverters and stored energy."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from feeders.model.network import PHASE_NAMES, Capacitor, Generator, Solar, Storage, Substation
from restoresim.audit.circuit import Source, sources_of
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW, Kind, Violation, violations

Bound = float | np.ndarray


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation for each row of dispatch.csv that its source could not have given."""
    sources = sources_of(replay.scenario.network)
    for (kind, name), rows in replay.dispatch.groupby(["kind", "source"], sort=False):
        source = sources[kind, name]
        needs_grid = ~_works_alone(source, replay)[rows["node"]]
        yield from violations("energisation", _silent_while_dead(rows[needs_grid]))
        match source:
            case Generator():
                yield from _generator(source, rows, replay)
            case Capacitor():
                yield from _capacitor(source, rows)
            case Solar():
                yield from _solar(source, rows, replay)
            case Storage():
                yield from violations("inverter", _storage_inverter(source, rows))
                yield from violations("storage", _stored_energy(source, rows, replay))
            case Substation():
                yield from violations("source", _no_backfeed(source, rows))


def _generator(generator: Generator, rows: pd.DataFrame, replay: Replay) -> Iterator[Violation]:
    """Check a generator's output on each phase.

    Rule (docs/model.md, "The network"): active and reactive power lie between 0 and its rating. In
    AC it may absorb as much reactive power as it can give.
    """
    yield from _active_power(rows, generator.kw_per_phase, replay)
    least_kvar = -generator.kvar_per_phase if replay.ac else 0
    yield from _within("source", rows, "kvar", least_kvar, generator.kvar_per_phase)


def _capacitor(bank: Capacitor, rows: pd.DataFrame) -> Iterator[Violation]:
    """Check that a bank gives no active power, and that a continuous one is within its rating.

    Rule (docs/model.md, "The network"): a continuous capacitor gives reactive power from 0 to its
    rating. `capacitors.check` sees to the reactive power of the other kinds.
    """
    yield from _within("source", rows, "kw", 0, 0)
    if bank.control == "continuous":
        rating_kvar = np.array([bank.kvar[PHASE_NAMES.index(phase)] for phase in rows["phase"]])
        yield from _within("source", rows, "kvar", 0, rating_kvar)


def _no_backfeed(substation: Substation, rows: pd.DataFrame) -> Iterator[str]:
    """Check that no active power flows back into a substation.

    Rule (docs/model.md, "The network"): a substation takes no active power back in total, though
    one phase may.
    """
    for hour, kw in rows["kw"].groupby(rows["hour"]).sum().items():
        if kw < -SLACK_KW:
            yield f"at hour {hour:g}, the substation at {substation.bus} takes {-kw:,.2f} kW back"


def _works_alone(source: Source, replay: Replay) -> np.ndarray:
    """Return, by node, whether the source may serve its own bus there while that is dead."""
    if isinstance(source, Storage):
        return replay.circuit.self_supplied
    if isinstance(source, Solar):
        works_alone = source.kind != "grid-tied"
    else:
        works_alone = isinstance(source, Generator)
    return np.full(len(replay.circuit.nodes), works_alone)


def _silent_while_dead(rows: pd.DataFrame) -> Iterator[str]:
    """Check that a source that needs the grid gives nothing on a dead phase.

    Rule (docs/model.md, "The network"): grid-tied PV is off unless something else energises its
    bus. Only a generator, hybrid or grid-forming site may work in a dead zone.
    """
    active = (rows["kw"].abs() > SLACK_KW) | (rows["kvar"].abs() > SLACK_KW)
    for row in rows[active & ~rows["energised"]].itertuples():
        yield (
            f"at hour {row.hour:g}, {row.source} runs on phase {row.phase}, which is not energised"
        )


def _within(
    kind: Kind, rows: pd.DataFrame, column: str, lowest: Bound, highest: Bound
) -> Iterator[Violation]:
    """Yield a violation of this kind for each row of dispatch.csv with `column` out of range."""
    value, low, high = np.broadcast_arrays(rows[column].to_numpy(), lowest, highest)
    for index in np.flatnonzero((value < low - SLACK_KW) | (value > high + SLACK_KW)):
        row = rows.iloc[index]
        yield Violation(
            kind,
            f"at hour {row['hour']:g}, {row['source']} gives {value[index]:,.2f} "
            f"{column.replace('kw', 'kW')} on phase {row['phase']}, "
            f"outside {low[index]:,.2f} to {high[index]:,.2f}",
        )


def _active_power(rows: pd.DataFrame, most_kw: Bound, replay: Replay) -> Iterator[Violation]:
    """Check that a generator or PV system gives between 0 and `most_kw` on each phase.

    Rule (docs/model.md, "Islands with capacitors or cables"): the source that holds an island's
    voltage may also give or take the active power that line charging moves between phases.
    """
    stray_kw = replay.stray_kw[rows["step"], rows["node"]]
    yield from _within("source", rows, "kw", 0 - stray_kw, np.maximum(most_kw, stray_kw))


def solar_limits(pv: Solar, replay: Replay) -> tuple[np.ndarray, np.ndarray]:
    """Return the most kW and the most kvar that a PV system can give on a phase, by step."""
    phases = len(replay.scenario.network.phases_of(pv))
    irradiance = replay.result.grid["irradiance_w_m2"].to_numpy()
    available_kw = (pv.kw * irradiance / 1000).clip(0, pv.kva)
    return available_kw / phases, np.sqrt(pv.kva**2 - available_kw**2) / phases


def _solar(pv: Solar, rows: pd.DataFrame, replay: Replay) -> Iterator[Violation]:
    """Check a PV system's output against the sunshine and its inverter.

    Rule (docs/model.md, "The network"): PV may be curtailed, is split evenly over its phases, and
    has the reactive power that its inverter has left.
    """
    kw_by_step, kvar_by_step = solar_limits(pv, replay)
    most_kvar = kvar_by_step[rows["step"]]
    yield from _active_power(rows, kw_by_step[rows["step"]], replay)
    yield from _within("inverter", rows, "kvar", -most_kvar, most_kvar)


def _storage_inverter(battery: Storage, rows: pd.DataFrame) -> Iterator[str]:
    """Check a battery's power, summed over its phases, against its inverter.

    Rule (docs/model.md, "The network"): its rating is shared among its phases, within the octagon
    that stands for the circle of its kVA.
    """
    totals = rows[["kw", "kvar"]].abs().groupby(rows["hour"]).sum()
    for hour, kw, kvar in totals.itertuples():
        excess_kw = kw - min(battery.kw, battery.kva)
        excess_kvar = kvar - battery.kva
        beyond_diagonal = kw + kvar - math.sqrt(2) * battery.kva
        if max(excess_kw, excess_kvar, beyond_diagonal) > SLACK_KW:
            yield (
                f"at hour {hour:g}, {battery.name} carries {kw:,.2f} kW and {kvar:,.2f} kvar, "
                f"beyond its {battery.kw:g} kW and {battery.kva:g} kVA"
            )


def _stored_energy(battery: Storage, rows: pd.DataFrame, replay: Replay) -> Iterator[str]:
    """Check that a battery's stored energy follows from its dispatch, and stays in its range.

    Rule (docs/model.md, "The network"): storage charges or discharges, but not both in one step.
    """
    step_count = len(replay.hours)
    step_hours = replay.scenario.clock.step_hours
    row_steps = rows["step"].to_numpy()
    kw = rows["kw"].to_numpy()
    out_kw = np.bincount(row_steps, kw.clip(min=0), step_count)
    in_kw = np.bincount(row_steps, (-kw).clip(min=0), step_count)
    gain_kwh = (in_kw * battery.efficiency - out_kw / battery.efficiency) * step_hours
    stored_kwh = battery.initial_charge * battery.kwh + gain_kwh.cumsum()
    slack_kwh = SLACK_KW * (1 + step_hours * np.arange(step_count))  # Rounding adds up.
    lowest = battery.min_charge * battery.kwh
    highest = battery.max_charge * battery.kwh

    for step in np.flatnonzero(np.minimum(in_kw, out_kw) > SLACK_KW):
        yield f"{replay.at(step)}, {battery.name} charges and discharges"
    outside_kwh = abs(stored_kwh - stored_kwh.clip(lowest, highest))
    for step in np.flatnonzero(outside_kwh > slack_kwh):
        yield (
            f"{replay.at(step)}, {battery.name} is left with {stored_kwh[step]:,.2f} kWh, "
            f"outside {lowest:,.2f} to {highest:,.2f}"
        )
    agree = abs(rows["stored_kwh"] - stored_kwh[row_steps]) <= slack_kwh[row_steps]
    for row in rows[~agree].drop_duplicates("step").itertuples():
        yield (
            f"{replay.at(row.step)}, {battery.name} records {row.stored_kwh:,.2f} kWh; "
            f"its charging and discharging leave {stored_kwh[row.step]:,.2f}"
        )
