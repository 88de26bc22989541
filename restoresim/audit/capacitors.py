"""Fixed and switched capacitor banks: when they are on, and what they then give."""

from collections.abc import Iterator

import numpy as np

from feeders.model.network import PHASE_NAMES, Capacitor
from restoresim.audit.circuit import Circuit
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW, SLACK_PU, Violation, violations


def check(replay: Replay) -> Iterator[Violation]:
    for bank, given_kvar in recorded_kvar(replay).items():
        yield from violations("source", _gives_what_is_due(bank, given_kvar, replay))


def recorded_kvar(replay: Replay) -> dict[Capacitor, np.ndarray]:
    """Return what each fixed or switched bank gives, by step and phase. No row counts as 0."""
    banks = [bank for bank in replay.scenario.network.capacitors if bank.control != "continuous"]
    given = {bank.name: np.zeros((len(replay.hours), 3)) for bank in banks}
    rows = replay.dispatch
    for row in rows[(rows["kind"] == "capacitor") & rows["source"].isin(given)].itertuples():
        given[row.source][row.step, PHASE_NAMES.index(row.phase)] = row.kvar
    return {bank: given[bank.name] for bank in banks}


def is_on(bank: Capacitor, given_kvar: np.ndarray) -> np.ndarray:
    """By step, whether a bank is on: a fixed one always, and a switched one if it gives any."""
    return np.logical_or((abs(given_kvar) > SLACK_KW).any(axis=1), bank.control == "fixed")


def fixed_kvar(circuit: Circuit) -> np.ndarray:
    """Return the rating of the fixed banks at each node."""
    kvar = np.zeros(len(circuit.nodes))
    for bank in circuit.network.capacitors:
        if bank.control == "fixed":
            for phase in circuit.network.bus[bank.bus].phases:
                kvar[circuit.node[bank.bus, phase]] += bank.kvar[phase]
    return kvar


def _gives_what_is_due(bank: Capacitor, given_kvar: np.ndarray, replay: Replay) -> Iterator[str]:
    on = is_on(bank, given_kvar)
    for phase in replay.scenario.network.bus[bank.bus].phases:
        node, rating = replay.circuit.node[bank.bus, phase], bank.kvar[phase]
        pu = replay.device_pu[:, node] if replay.ac else np.ones(len(on))
        due_kvar = rating * pu**2
        slack_kvar = SLACK_KW + (2 * SLACK_PU * rating if replay.ac else 0)
        wrong = abs(given_kvar[:, phase] - due_kvar) > slack_kvar
        for step in np.flatnonzero(wrong & on & replay.energised[:, node]):
            yield (
                f"{replay.at(step)}, the {bank.control} bank {bank.name} gives "
                f"{given_kvar[step, phase]:,.2f} kvar on phase {PHASE_NAMES[phase]}, "
                f"but {due_kvar[step]:,.2f} while it is on"
            )
