"""One step's flow by the scenario's own model, in the terms that the rules use."""

from typing import NamedTuple

import numpy as np

from feeders.scenario import Limits
from restoresim.audit import linear, phasors
from restoresim.audit.circuit import Circuit, joined_to


class Flow(NamedTuple):
    voltage_pu: np.ndarray
    """By node, and NaN if no root reaches it."""
    carried_kva: np.ndarray
    """What each conductor's rating bounds: both parts of a linear flow, or a size in AC."""
    loss_kva: np.ndarray
    """What the sources must give for each conductor."""


def solve(
    circuit: Circuit,
    limits: Limits,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
) -> Flow | None:
    """The `carrying` conductors form trees, each with one root. None if there is no solution."""
    if limits.power_flow == "linear":
        lossy = None
        if limits.loss_correction:
            lossy = joined_to(circuit.substation, circuit.islands(carrying))[circuit.tail]
        flow_kva, pu = linear.solve(circuit, carrying, ratio, root_pu, drawn_kva, lossy)
        return Flow(pu, flow_kva, np.zeros_like(flow_kva))
    if (solution := phasors.solve(circuit, carrying, ratio, root_pu, drawn_kva)) is None:
        return None
    current, voltage = solution
    pu = abs(voltage)
    larger_end = np.fmax(ratio * np.fmax(1, pu[circuit.tail]), np.fmax(1, pu[circuit.head]))
    return Flow(pu, abs(current) * larger_end, circuit.impedance_pu @ current * np.conj(current))
