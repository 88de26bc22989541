"""The rules of fixed and switched capacitor banks: when they are on, and what they then give."""

from collections.abc import Iterator

import numpy as np

from feeders.model.network import PHASE_NAMES, Capacitor
from restoresim.audit.circuit import Circuit
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_KW, SLACK_PU, Violation, violations


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation wherever a fixed or switched bank gives the wrong reactive power."""
    for bank, given_kvar in recorded_kvar(replay).items():
        yield from violations("source", _gives_what_is_due(bank, given_kvar, replay))


def recorded_kvar(replay: Replay) -> dict[Capacitor, np.ndarray]:
    """Return the kvar that dispatch.csv records for each fixed or switched bank.

    Each array is by step and phase, and has 0 where the table has no row.
    """
    banks = [bank for bank in replay.scenario.network.capacitors if bank.control != "continuous"]
    given = {bank.name: np.zeros((len(replay.hours), 3)) for bank in banks}
    rows = replay.dispatch
    for row in rows[(rows["kind"] == "capacitor") & rows["source"].isin(given)].itertuples():
        given[row.source][row.step, PHASE_NAMES.index(row.phase)] = row.kvar
    return {bank: given[bank.name] for bank in banks}


def is_on(bank: Capacitor, given_kvar: np.ndarray) -> np.ndarray:
    """Return, by step, whether a bank is on, from its recorded kvar by step and phase.

    A fixed bank is always on. A switched one is on if it gives reactive power on any phase.
    """
    if bank.control == "fixed":
        return np.ones(len(given_kvar), dtype=bool)
    return abs(given_kvar).max(axis=1) > SLACK_KW


def fixed_kvar(circuit: Circuit) -> np.ndarray:
    """Return the total rating in kvar of the fixed banks at each node."""
    kvar = np.zeros(len(circuit.nodes))
    for bank in circuit.network.capacitors:
        if bank.control == "fixed":
            for phase in circuit.network.bus[bank.bus].phases:
                kvar[circuit.node[bank.bus, phase]] += bank.kvar[phase]
    return kvar


def _gives_what_is_due(bank: Capacitor, given_kvar: np.ndarray, replay: Replay) -> Iterator[str]:
    """Check that a bank that is on gives its rating on every energised phase.

    Rule (docs/model.md, "The network" and "Power flow"): a fixed bank is always on while live, and
    a switched one is on or off as a whole. In AC it gives its rating times the square of the
    per-unit voltage.
    """
    on = is_on(bank, given_kvar)
    for phase in replay.scenario.network.bus[bank.bus].phases:
        node = replay.circuit.node[bank.bus, phase]
        rating_kvar = bank.kvar[phase]
        if replay.ac:
            due_kvar = rating_kvar * replay.device_pu[:, node] ** 2
            slack_kvar = SLACK_KW + 2 * SLACK_PU * rating_kvar
        else:
            due_kvar = np.full(len(on), rating_kvar)
            slack_kvar = SLACK_KW
        wrong = abs(given_kvar[:, phase] - due_kvar) > slack_kvar
        for step in np.flatnonzero(wrong & on & replay.energised[:, node]):
            yield (
                f"{replay.at(step)}, the {bank.control} bank {bank.name} gives "
                f"{given_kvar[step, phase]:,.2f} kvar on phase {PHASE_NAMES[phase]}, "
                f"but {due_kvar[step]:,.2f} while it is on"
            )
