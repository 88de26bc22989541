"""One step's flow by the scenario's own model, in the terms that the rules use."""

from typing import NamedTuple

import numpy as np

from feeders.model.scenario import Limits
from restoresim.audit import linear, phasors
from restoresim.audit.circuit import Circuit, joined_to


class Flow(NamedTuple):
    voltage_pu: np.ndarray
    """By node, and NaN if no root reaches it."""
    judged_pu: np.ndarray
    """The same as the limits see it: in AC, line to line at three-wire buses."""
    device_pu: np.ndarray
    """The same as a capacitor sees it."""
    carried_kva: np.ndarray
    """What each conductor's rating bounds: both parts of a linear flow, or a size in AC."""
    loss_kva: np.ndarray
    """By node, what the sources must give beyond the draws. A conductor's counts at its head."""


def solve(
    circuit: Circuit,
    limits: Limits,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
    banks_kvar: np.ndarray | None = None,
) -> Flow | None:
    """Solve a step, or return None if it has no solution.

    The `carrying` conductors form trees, each with one root. `banks_kvar` has, by node, the rating
    of capacitors that are on and that `drawn_kva` leaves out.
    """
    if banks_kvar is None:
        banks_kvar = np.zeros(len(drawn_kva))
    if limits.power_flow == "linear":
        lossy = None
        if limits.loss_correction:
            lossy = joined_to(circuit.substation, circuit.islands(carrying))[circuit.tail]
        ratio = _open_delta_as_ganged(circuit, carrying, ratio)
        drawn_kva = drawn_kva - 1j * banks_kvar
        flow_kva, pu = linear.solve(circuit, carrying, ratio, root_pu, drawn_kva, lossy)
        return Flow(pu, pu, pu, flow_kva, np.zeros_like(drawn_kva))
    solution = phasors.solve(circuit, carrying, ratio, root_pu, drawn_kva, banks_kvar)
    if solution is None:
        return None
    voltage, across_devices, loss_kva, into_tail, out_of_head = solution
    at_tail = np.where(carrying, voltage[circuit.tail], 0)
    at_head = np.where(carrying, voltage[circuit.head], 0)
    carried_kva = np.maximum(
        abs(into_tail) * np.maximum(1, abs(at_tail)), abs(out_of_head) * np.maximum(1, abs(at_head))
    )
    np.add.at(loss_kva, circuit.head, at_tail * into_tail.conj() - at_head * out_of_head.conj())
    return Flow(
        abs(voltage), circuit.judged_pu(voltage), abs(across_devices), carried_kva, loss_kva
    )


def _open_delta_as_ganged(circuit: Circuit, carrying: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The linear flow has no angles, so the common phase takes the ratio of the two units."""
    units = carrying & (circuit.common >= 0) & ~circuit.is_common
    ratio = ratio.copy()
    for common in np.flatnonzero(circuit.is_common):  # This stands if neither unit is energised.
        branch, _ = circuit.conductors[common]
        ratio[common] = np.clip(1.0, branch.min_ratio, branch.max_ratio)
    ratio[circuit.common[units]] = ratio[units]
    return ratio
