"""One step's power flow, by LinDistFlow or in AC, in the terms that the rules use."""

from typing import NamedTuple

import numpy as np

from feeders.model.scenario import Limits
from restoresim.audit import linear, phasors
from restoresim.audit.circuit import Circuit, joined_to


class Flow(NamedTuple):
    """The figures of a solved step. A node that no root reaches has NaN for its voltages."""

    voltage_pu: np.ndarray
    """By node, the magnitude of the voltage to neutral."""
    judged_pu: np.ndarray
    """By node, the voltage that the limits apply to: in AC, line to line at a three-wire bus."""
    device_pu: np.ndarray
    """By node, the voltage across a capacitor there."""
    carried_kva: np.ndarray
    """By conductor, what its rating bounds: the complex flow, or in AC a magnitude."""
    loss_kva: np.ndarray
    """By node, what the sources must give beyond the load. A conductor's loss is at its head."""


def solve(
    circuit: Circuit,
    limits: Limits,
    carrying: np.ndarray,
    ratio: np.ndarray,
    root_pu: dict[int, float],
    drawn_kva: np.ndarray,
    banks_kvar: np.ndarray | None = None,
) -> Flow | None:
    """Solve a step by the power flow that `limits` names, or return None if it has no solution.

    The `carrying` conductors must form trees, each with one node in `root_pu`, which gives that
    node's voltage. `ratio` is by conductor, and `drawn_kva` by node. `banks_kvar` has, by node,
    the rating of the capacitors that are on and that `drawn_kva` leaves out.
    """
    if banks_kvar is None:
        banks_kvar = np.zeros(len(drawn_kva))
    if limits.power_flow == "ac":
        solution = phasors.solve(circuit, carrying, ratio, root_pu, drawn_kva, banks_kvar)
        return None if solution is None else _ac_figures(circuit, carrying, solution)
    lossy = None
    if limits.loss_correction:
        fed_by_substation = joined_to(circuit.substation, circuit.islands(carrying))
        lossy = fed_by_substation[circuit.tail]
    ratio = _open_delta_as_ganged(circuit, carrying, ratio)
    drawn_kva = drawn_kva - 1j * banks_kvar
    flow_kva, pu = linear.solve(circuit, carrying, ratio, root_pu, drawn_kva, lossy)
    return Flow(pu, pu, pu, flow_kva, np.zeros_like(drawn_kva))


def _ac_figures(circuit: Circuit, carrying: np.ndarray, solution: phasors.Phasors) -> Flow:
    """Return the voltages, loadings and losses that follow from the phasors of an AC solution."""
    tail_voltage = np.where(carrying, solution.voltage[circuit.tail], 0)
    head_voltage = np.where(carrying, solution.voltage[circuit.head], 0)
    # A rating bounds the current at 1 pu and the apparent power, so the greater one counts.
    at_tail_kva = abs(solution.into_tail) * np.maximum(1, abs(tail_voltage))
    at_head_kva = abs(solution.out_of_head) * np.maximum(1, abs(head_voltage))
    entering_kva = tail_voltage * solution.into_tail.conj()
    leaving_kva = head_voltage * solution.out_of_head.conj()
    loss_kva = solution.shifted_kva.copy()
    np.add.at(loss_kva, circuit.head, entering_kva - leaving_kva)
    return Flow(
        voltage_pu=abs(solution.voltage),
        judged_pu=circuit.judged_pu(solution.voltage),
        device_pu=abs(solution.across_devices),
        carried_kva=np.maximum(at_tail_kva, at_head_kva),
        loss_kva=loss_kva,
    )


def _open_delta_as_ganged(circuit: Circuit, carrying: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Return the ratios with each open delta's common phase at the ratio of its two units.

    LinDistFlow has no angles, so it cannot regulate one phase against another.
    """
    units = carrying & circuit.is_open_delta_unit
    ratio = ratio.copy()
    for common in np.flatnonzero(circuit.is_common):  # This stands if neither unit is energised.
        branch, _ = circuit.conductors[common]
        ratio[common] = np.clip(1.0, branch.min_ratio, branch.max_ratio)
    ratio[circuit.common[units]] = ratio[units]
    return ratio
