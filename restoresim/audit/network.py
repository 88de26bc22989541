"""The rules of the network: what may be energised, and what then flows."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from feeders.model.network import PHASE_NAMES
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, SLACK_KW, SLACK_PU, Violation


def check(replay: Replay) -> Iterator[Violation]:
    for rule in (
        _switching, _locks, _isolation, _radiality, _energisation, _never_shed, _solvable,
        _balance, _ratings, _taps, _ganged_taps, _voltage_limits, _source_voltages,
    ):  # fmt: skip
        yield from rule(replay)


def _switching(replay: Replay) -> Iterator[Violation]:
    closed = {switch.name: switch.normally_closed for switch in replay.scenario.network.switches}
    for row in replay.switching.itertuples():
        if closed[row.switch] == (row.action == "close"):
            state = "closed" if closed[row.switch] else "open"
            yield Violation("records", f"at hour {row.hour:g}, {row.switch} is {state} already")
        closed[row.switch] = row.action == "close"


def _locks(replay: Replay) -> Iterator[Violation]:
    for row in replay.switching.itertuples():
        if replay.scenario.network.branch[row.switch].locked:
            yield Violation("lock", f"at hour {row.hour:g}, the locked {row.switch} is operated")


def _isolation(replay: Replay) -> Iterator[Violation]:
    exposed = replay.energised & replay.damaged
    for step in np.flatnonzero(exposed.any(1)):
        for job in compress(
            replay.scenario.damage, replay.broken[step] & replay.jobs_in(exposed[step])
        ):
            yield Violation(
                "isolation", f"{replay.at(step)}, the zone of unrepaired {job.line} is energised"
            )


def _radiality(replay: Replay) -> Iterator[Violation]:
    for step in np.flatnonzero(replay.loops):
        yield Violation("radiality", f"{replay.at(step)}, the closed switches make a loop")
    for step in np.flatnonzero(~replay.radial):
        if buses := replay.joined[step]:
            yield Violation(
                "radiality",
                f"{replay.at(step)}, the closed switches join the substations at buses "
                + " and ".join(buses),
            )


def _energisation(replay: Replay) -> Iterator[Violation]:
    supplied = replay.loads_within(replay.energised | replay.circuit.self_supplied)
    for step, load in np.argwhere(replay.served & ~supplied):
        bus = replay.scenario.network.loads[load].bus
        yield Violation("energisation", f"{replay.at(step)}, bus {bus} is served but not energised")


def _never_shed(replay: Replay) -> Iterator[Violation]:
    events = replay.result.events
    drops = events[events["event"] == "drop"]
    # Its first row is for the moment after the storm.
    on_grid = np.vstack([replay.still_on[0], replay.loads_within(replay.energised)])
    for step, load in np.argwhere(replay.still_on & ~replay.served):
        bus = replay.scenario.network.loads[load].bus
        if bus in replay.circuit.hybrid_buses and not on_grid[[step, step + 1], load].all():
            continue
        logged_h = drops["time_h"][drops["site"] == bus]
        if not ((logged_h - replay.hours[step]).abs() <= SLACK_H).any():
            yield Violation("shedding", f"{replay.at(step)}, bus {bus} is shed with no drop event")


def _solvable(replay: Replay) -> Iterator[Violation]:
    for step in np.flatnonzero(replay.radial):
        unknown = [node for node, pu in replay.root_pu[step].items() if np.isnan(pu)]
        if unknown:
            where = replay.circuit.name(unknown[0])
            yield Violation(
                "voltage", f"{replay.at(step)}, the island of {where} records no voltage"
            )
        elif not replay.solved[step]:
            yield Violation(
                "voltage", f"{replay.at(step)}, the AC power flow has no solution: it collapses"
            )


def _balance(replay: Replay) -> Iterator[Violation]:
    """An energised island balances as a whole. A dead node exports nothing, so balances alone."""
    nodes = len(replay.circuit.nodes)
    needed = "load and losses" if replay.ac else "load"
    for step, drawn in enumerate(replay.drawn_kva.copy()):
        if replay.solved[step]:
            drawn += replay.loss_kva[step]
        elif replay.ac:
            drawn[replay.energised[step]] = 0  # Their losses are unknown.
        pool = np.where(replay.energised[step], replay.island[step], nodes + np.arange(nodes))
        for unit, power in (("kW", drawn.real), ("kvar", drawn.imag)):
            missing = np.bincount(pool, power)
            for label in np.flatnonzero(~(abs(missing) <= SLACK_KW)):
                where = replay.circuit.name(int(np.argmax(pool == label)))
                yield Violation(
                    "balance",
                    f"{replay.at(step)}, supply {'at' if label >= nodes else 'in the island of'} "
                    f"{where} differs from {needed} by {-missing[label]:+,.3f} {unit}",
                )


def _ratings(replay: Replay) -> Iterator[Violation]:
    largest = np.maximum(abs(replay.carried_kva.real), abs(replay.carried_kva.imag))
    limit = replay.circuit.by_conductor("rating_kva")
    for step, conductor in np.argwhere(largest > limit + SLACK_KW):
        branch, phase = replay.circuit.conductors[conductor]
        yield Violation(
            "rating",
            f"{replay.at(step)}, phase {PHASE_NAMES[phase]} of {branch.name} carries "
            f"{largest[step, conductor]:,.2f}, above its rating of {branch.rating_kva:,.2f} kVA",
        )


def _taps(replay: Replay) -> Iterator[Violation]:
    circuit, tap = replay.circuit, replay.tap
    lowest, highest = circuit.ratio_range
    in_use = replay.energised[:, circuit.tail] & replay.closed & (lowest < highest)
    in_range = (tap >= lowest - SLACK_PU) & (tap <= highest + SLACK_PU)
    for step, conductor in np.argwhere((in_use | ~np.isnan(tap)) & ~in_range):
        branch, phase = circuit.conductors[conductor]
        yield Violation(
            "voltage",
            f"{replay.at(step)}, phase {PHASE_NAMES[phase]} of {branch.name} needs a ratio from "
            f"{lowest[conductor]:g} to {highest[conductor]:g}, and has {_pu(tap[step, conductor])}",
        )


def _ganged_taps(replay: Replay) -> Iterator[Violation]:
    """A ganged regulator has one ratio. In the linear flow, so has an open-delta one."""
    for branch in replay.scenario.network.branches:
        if not (branch.ganged or (branch.common_phase is not None and not replay.ac)):
            continue
        phases = [phase for phase in branch.phases if phase != branch.common_phase]
        taps = replay.tap[:, [replay.circuit.conductor[branch.name, phase] for phase in phases]]
        least, most = np.fmin.reduce(taps, axis=1), np.fmax.reduce(taps, axis=1)
        for step in np.flatnonzero(most - least > SLACK_PU):
            yield Violation(
                "voltage",
                f"{replay.at(step)}, {branch.name} needs one ratio for all phases, "
                f"and has from {least[step]:.5f} to {most[step]:.5f}",
            )


def _voltage_limits(replay: Replay) -> Iterator[Violation]:
    lowest, highest = replay.voltage_limits
    excess = np.maximum(lowest - replay.judged_pu, replay.judged_pu - highest)
    for step in np.flatnonzero((excess > SLACK_PU).any(1)):
        worst = int(np.nanargmax(excess[step]))
        bus = replay.scenario.network.bus[replay.circuit.nodes[worst][0]]
        between = " line to line" if replay.ac and bus.three_wire else ""
        yield Violation(
            "voltage",
            f"{replay.at(step)}, {replay.circuit.name(worst)} is at "
            f"{replay.judged_pu[step, worst]:.4f} pu{between}, outside {lowest:g} to {highest:g}",
        )


def _source_voltages(replay: Replay) -> Iterator[Violation]:
    rows = replay.dispatch[replay.solved[replay.dispatch["step"]]]
    rows = rows.assign(replayed_pu=replay.voltage_pu[rows["step"], rows["node"]])
    agree = np.isclose(rows["voltage_pu"], rows["replayed_pu"], 0, SLACK_PU, equal_nan=True)
    for row in rows[~agree].itertuples():
        yield Violation(
            "voltage",
            f"{replay.at(row.step)}, phase {row.phase} of {row.source} records a voltage of "
            f"{_pu(row.voltage_pu)}; the power flow gives {_pu(row.replayed_pu)}",
        )


def _pu(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:.5f}"
