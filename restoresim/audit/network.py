"""The rules of the network: what may be switched and energised, and what may then flow."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from feeders.model.network import PHASE_NAMES
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, SLACK_KW, SLACK_PU, Violation


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation for each rule of the network that a step breaks."""
    for rule in (
        _switching, _locks, _isolation, _suspect_loads, _radiality, _energisation, _never_shed,
        _solvable, _balance, _ratings, _taps, _ganged_taps, _voltage_limits, _source_voltages,
    ):  # fmt: skip
        yield from rule(replay)


def _switching(replay: Replay) -> Iterator[Violation]:
    """Check that each switch operation changes the state of its switch.

    Rule (docs/model.md, "Cost"): each operation is paid for, so each row of
    switching.csv must be a real one.
    """
    closed = {switch.name: switch.normally_closed for switch in replay.scenario.network.switches}
    for row in replay.switching.itertuples():
        if closed[row.switch] == (row.action == "close"):
            state = "closed" if closed[row.switch] else "open"
            yield Violation("records", f"at hour {row.hour:g}, {row.switch} is {state} already")
        closed[row.switch] = row.action == "close"


def _locks(replay: Replay) -> Iterator[Violation]:
    """Check that no locked switch moves.

    Rule (docs/model.md, "The network"): a locked switch is never operated.
    """
    for row in replay.switching.itertuples():
        if replay.scenario.network.branch[row.switch].locked:
            yield Violation("lock", f"at hour {row.hour:g}, the locked {row.switch} is operated")


def _isolation(replay: Replay) -> Iterator[Violation]:
    """Check that damage is isolated, whether or not the control room knows of it.

    Rule (docs/model.md, "The network"): a zone with unrepaired damage is dead.
    """
    exposed = replay.energised & replay.damaged
    for step in np.flatnonzero(exposed.any(1)):
        energised_jobs = replay.broken[step] & replay.jobs_in(exposed[step])
        for job in compress(replay.scenario.damage, energised_jobs):
            yield Violation(
                "isolation", f"{replay.at(step)}, the zone of unrepaired {job.line} is energised"
            )


def _suspect_loads(replay: Replay) -> Iterator[Violation]:
    """Check that no load behind a ticket's device is served before the damage is found.

    Rule (docs/model.md, "Field work"): all behind the device is suspect, and no switching restores
    any of it. A site may still serve its own bus.
    """
    circuit = replay.circuit
    knowledge = replay.knowledge
    for number, job in enumerate(replay.scenario.damage):
        if not job.device:
            continue
        suspect = knowledge.reported[number, circuit.zone] & ~circuit.self_supplied
        first, end = replay.step_from([knowledge.from_h[number], knowledge.located_h[number]])
        served = replay.served[first:end] & ~replay.loads_within(~suspect)
        for step, load in np.argwhere(served)[:1]:
            yield Violation(
                "isolation",
                f"{replay.at(first + step)}, bus {replay.scenario.network.loads[load].bus} is "
                f"served behind {job.device}, before {job.line} is found",
            )


def _radiality(replay: Replay) -> Iterator[Violation]:
    """Check that the closed switches make no loop and no path between substations.

    Rule (docs/model.md, "The network"): each phase is radial in every step, and closed switches
    never join two substations.
    """
    for step in np.flatnonzero(replay.loops):
        yield Violation("radiality", f"{replay.at(step)}, the closed switches make a loop")
    for step in np.flatnonzero(~replay.radial):
        if buses := replay.joined_substations[step]:
            yield Violation(
                "radiality",
                f"{replay.at(step)}, the closed switches join the substations at buses "
                + " and ".join(buses),
            )


def _energisation(replay: Replay) -> Iterator[Violation]:
    """Check that every served load has a supply.

    Rule (docs/model.md, "The network"): a load is served only with all its phases live. A
    generator, hybrid or grid-forming site in a dead zone may serve its own bus.
    """
    supplied = replay.loads_within(replay.energised | replay.circuit.self_supplied)
    for step, load in np.argwhere(replay.served & ~supplied):
        bus = replay.scenario.network.loads[load].bus
        yield Violation("energisation", f"{replay.at(step)}, bus {bus} is served but not energised")


def _never_shed(replay: Replay) -> Iterator[Violation]:
    """Check that a served load is shed only with a `drop` event in the log.

    Rule (docs/model.md, "Served loads stay served"): once served, a load stays served. A load that
    a failure, a trip or a crew's opening cuts off is no breach, and a hybrid site on its own
    battery may go off at any time.
    """
    events = replay.result.events
    drops = events[events["event"] == "drop"]
    on_grid = replay.loads_within(replay.energised)
    on_grid_before = np.vstack([replay.still_on[0], on_grid[:-1]])
    for step, load in np.argwhere(replay.still_on & ~replay.served):
        bus = replay.scenario.network.loads[load].bus
        stays_on_grid = on_grid_before[step, load] and on_grid[step, load]
        if bus in replay.circuit.hybrid_buses and not stays_on_grid:
            continue
        logged_h = drops["time_h"][drops["site"] == bus]
        if not ((logged_h - replay.hours[step]).abs() <= SLACK_H).any():
            yield Violation("shedding", f"{replay.at(step)}, bus {bus} is shed with no drop event")


def _solvable(replay: Replay) -> Iterator[Violation]:
    """Check that each radial step has a power flow, with a voltage for each island.

    Rule (docs/model.md, "Power flow"): a source holds the voltage of each island, and in AC no
    step is carried out unless it has a solution.
    """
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
    """Check that active and reactive power balance on each phase of each island.

    Rule (docs/model.md, "Power flow"): an island's sources supply its load, and in AC its losses.
    A site in a dead zone exports nothing, so each dead node must balance alone.
    """
    node_count = len(replay.circuit.nodes)
    needed = "load and losses" if replay.ac else "load"
    # Each dead node gets a label of its own, above those of the islands.
    own_label = node_count + np.arange(node_count)
    for step, drawn_kva in enumerate(replay.drawn_kva.copy()):
        if replay.solved[step]:
            drawn_kva += replay.loss_kva[step]
        elif replay.ac:
            drawn_kva[replay.energised[step]] = 0  # Their losses are unknown.
        labels = np.where(replay.energised[step], replay.island[step], own_label)
        for unit, power in (("kW", drawn_kva.real), ("kvar", drawn_kva.imag)):
            missing = np.bincount(labels, power)
            for label in np.flatnonzero(~(abs(missing) <= SLACK_KW)):
                preposition = "at" if label >= node_count else "in the island of"
                first_node = replay.circuit.name(int(np.argmax(labels == label)))
                yield Violation(
                    "balance",
                    f"{replay.at(step)}, supply {preposition} {first_node} "
                    f"differs from {needed} by {-missing[label]:+,.3f} {unit}",
                )


def _ratings(replay: Replay) -> Iterator[Violation]:
    """Check that no conductor carries more than its branch's rating.

    Rule (docs/model.md, "Power flow"): in AC a rating bounds the apparent power, and the current
    at 1 pu. In LinDistFlow it bounds the active and the reactive flow, each alone.
    """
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
    """Check that each regulator in use has a recorded ratio, and that every ratio is in range.

    Rule (docs/model.md, "The network"): a regulator may take any ratio within its tap range.
    """
    circuit = replay.circuit
    tap = replay.tap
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
    """Check that the regulators whose phases move together have one ratio.

    Rule (docs/model.md, "The network" and "Power flow"): a ganged regulator has one ratio for all
    phases. In LinDistFlow, so has an open delta.
    """
    for branch in replay.scenario.network.branches:
        is_linear_open_delta = branch.common_phase is not None and not replay.ac
        if not (branch.ganged or is_linear_open_delta):
            continue
        phases = [phase for phase in branch.phases if phase != branch.common_phase]
        taps = replay.tap[:, [replay.circuit.conductor[branch.name, phase] for phase in phases]]
        least = np.fmin.reduce(taps, axis=1)
        most = np.fmax.reduce(taps, axis=1)
        for step in np.flatnonzero(most - least > SLACK_PU):
            yield Violation(
                "voltage",
                f"{replay.at(step)}, {branch.name} needs one ratio for all phases, "
                f"and has from {least[step]:.5f} to {most[step]:.5f}",
            )


def _voltage_limits(replay: Replay) -> Iterator[Violation]:
    """Check every energised node's voltage, and name the worst node of each step that fails.

    Rule (docs/model.md, "Limits"): voltages stay within the scenario's limits. In AC a three-wire
    bus is judged line to line.
    """
    lowest, highest = replay.voltage_limits
    excess = np.maximum(lowest - replay.judged_pu, replay.judged_pu - highest)
    for step in np.flatnonzero((excess > SLACK_PU).any(1)):
        worst = int(np.nanargmax(excess[step]))
        bus_name, _ = replay.circuit.nodes[worst]
        bus = replay.scenario.network.bus[bus_name]
        between = " line to line" if replay.ac and bus.three_wire else ""
        yield Violation(
            "voltage",
            f"{replay.at(step)}, {replay.circuit.name(worst)} is at "
            f"{replay.judged_pu[step, worst]:.4f} pu{between}, outside {lowest:g} to {highest:g}",
        )


def _source_voltages(replay: Replay) -> Iterator[Violation]:
    """Check the voltages recorded at the sources against the audit's own power flow.

    Rule (docs/model.md, "Power flow"): voltages follow the scenario's `power_flow`, and
    dispatch.csv has them line to neutral.
    """
    rows = replay.dispatch[replay.solved[replay.dispatch["step"]]]
    rows = rows.assign(replayed_pu=replay.voltage_pu[rows["step"], rows["node"]])
    agree = np.isclose(
        rows["voltage_pu"], rows["replayed_pu"], rtol=0, atol=SLACK_PU, equal_nan=True
    )
    for row in rows[~agree].itertuples():
        yield Violation(
            "voltage",
            f"{replay.at(row.step)}, phase {row.phase} of {row.source} records a voltage of "
            f"{_pu(row.voltage_pu)}; the power flow gives {_pu(row.replayed_pu)}",
        )


def _pu(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:.5f}"
