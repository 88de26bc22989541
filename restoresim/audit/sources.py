"""What each source may give: ratings, sunshine, inverters and stored energy."""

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
    sources = sources_of(replay.scenario.network)
    for (kind, name), rows in replay.dispatch.groupby(["kind", "source"], sort=False):
        source = sources[kind, name]
        needs_grid = ~_works_alone(source, replay)[rows["node"]]
        yield from violations("energisation", _silent_while_dead(rows[needs_grid]))
        match source:
            case Generator():
                yield from _active_power(rows, source.kw_per_phase, replay)
                least_kvar = -source.kvar_per_phase if replay.ac else 0
                yield from _within("source", rows, "kvar", least_kvar, source.kvar_per_phase)
            case Capacitor():
                yield from _within("source", rows, "kw", 0, 0)
                if source.control == "continuous":
                    rating = np.array([source.kvar[PHASE_NAMES.index(p)] for p in rows["phase"]])
                    yield from _within("source", rows, "kvar", 0, rating)
            case Solar():
                yield from _solar(source, rows, replay)
            case Storage():
                yield from violations("inverter", _storage_inverter(source, rows))
                yield from violations("storage", _stored_energy(source, rows, replay))
            case Substation():
                yield from violations("source", _no_backfeed(source, rows))


def _no_backfeed(substation: Substation, rows: pd.DataFrame) -> Iterator[str]:
    for hour, kw in rows["kw"].groupby(rows["hour"]).sum().items():
        if kw < -SLACK_KW:
            yield f"at hour {hour:g}, the substation at {substation.bus} takes {-kw:,.2f} kW back"


def _works_alone(source: Source, replay: Replay) -> np.ndarray:
    """By node, whether it may serve its own bus there while that is not energised."""
    if isinstance(source, Storage):
        return replay.circuit.self_supplied
    alone = (
        source.kind != "grid-tied" if isinstance(source, Solar) else isinstance(source, Generator)
    )
    return np.full(len(replay.circuit.nodes), alone)


def _silent_while_dead(rows: pd.DataFrame) -> Iterator[str]:
    active = (rows["kw"].abs() > SLACK_KW) | (rows["kvar"].abs() > SLACK_KW)
    for row in rows[active & ~rows["energised"]].itertuples():
        yield (
            f"at hour {row.hour:g}, {row.source} runs on phase {row.phase}, which is not energised"
        )


def _within(
    kind: Kind, rows: pd.DataFrame, column: str, lowest: Bound, highest: Bound
) -> Iterator[Violation]:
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
    stray_kw = replay.stray_kw[rows["step"], rows["node"]]
    yield from _within("source", rows, "kw", 0 - stray_kw, np.maximum(most_kw, stray_kw))


def solar_limits(pv: Solar, replay: Replay) -> tuple[np.ndarray, np.ndarray]:
    """By step, the most kW and kvar that it can give on a phase."""
    phases = len(replay.scenario.network.phases_of(pv))
    irradiance = replay.result.grid["irradiance_w_m2"].to_numpy()
    available_kw = (pv.kw * irradiance / 1000).clip(0, pv.kva)
    return available_kw / phases, np.sqrt(pv.kva**2 - available_kw**2) / phases


def _solar(pv: Solar, rows: pd.DataFrame, replay: Replay) -> Iterator[Violation]:
    kw, kvar = (limit[rows["step"]] for limit in solar_limits(pv, replay))
    yield from _active_power(rows, kw, replay)
    yield from _within("inverter", rows, "kvar", -kvar, kvar)


def _storage_inverter(battery: Storage, rows: pd.DataFrame) -> Iterator[str]:
    totals = rows[["kw", "kvar"]].abs().groupby(rows["hour"]).sum()
    for hour, kw, kvar in totals.itertuples():
        active, reactive = min(battery.kw, battery.kva), battery.kva
        if max(kw - active, kvar - reactive, kw + kvar - math.sqrt(2) * battery.kva) > SLACK_KW:
            yield (
                f"at hour {hour:g}, {battery.name} carries {kw:,.2f} kW and {kvar:,.2f} kvar, "
                f"beyond its {battery.kw:g} kW and {battery.kva:g} kVA"
            )


def _stored_energy(battery: Storage, rows: pd.DataFrame, replay: Replay) -> Iterator[str]:
    steps, step_hours = len(replay.hours), replay.scenario.clock.step_hours
    step, kw = rows["step"].to_numpy(), rows["kw"].to_numpy()
    out_kw = np.bincount(step, kw.clip(min=0), steps)
    in_kw = np.bincount(step, (-kw).clip(min=0), steps)
    gain_kwh = (in_kw * battery.efficiency - out_kw / battery.efficiency) * step_hours
    stored_kwh = battery.initial_charge * battery.kwh + gain_kwh.cumsum()
    slack_kwh = SLACK_KW * (1 + step_hours * np.arange(steps))  # Rounding adds up over the steps.
    lowest, highest = battery.min_charge * battery.kwh, battery.max_charge * battery.kwh

    for both in np.flatnonzero(np.minimum(in_kw, out_kw) > SLACK_KW):
        yield f"{replay.at(both)}, {battery.name} charges and discharges"
    for beyond in np.flatnonzero(abs(stored_kwh - stored_kwh.clip(lowest, highest)) > slack_kwh):
        yield (
            f"{replay.at(beyond)}, {battery.name} is left with {stored_kwh[beyond]:,.2f} kWh, "
            f"outside {lowest:,.2f} to {highest:,.2f}"
        )
    agree = abs(rows["stored_kwh"] - stored_kwh[step]) <= slack_kwh[step]
    for row in rows[~agree].drop_duplicates("step").itertuples():
        yield (
            f"{replay.at(row.step)}, {battery.name} records {row.stored_kwh:,.2f} kWh; "
            f"its charging and discharging leave {stored_kwh[row.step]:,.2f}"
        )
