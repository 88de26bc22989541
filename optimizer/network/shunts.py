"""Line charging in the pi model, with half of a line's shunt susceptance at each end."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.network.wiring import Wiring


class Shunts(NamedTuple):
    """A sparse susceptance matrix, in arrays that compiled code can read."""

    at: np.ndarray
    """By entry, the node at which its current is drawn."""
    across: np.ndarray
    """By entry, the node whose voltage drives that current."""
    susceptance: np.ndarray
    """By entry, in kvar at 1 pu. The current is j × susceptance × voltage."""


def charging_matrix(wiring: Wiring) -> sparse.coo_array:
    """Return the nodal susceptance matrix of all line charging, in kvar at 1 pu."""
    conductors, columns = np.nonzero(wiring.charging)
    at = wiring.ends[conductors].ravel()
    across = wiring.ends[wiring.coupled[conductors, columns]].ravel()
    halves = np.repeat(wiring.charging[conductors, columns], 2)
    matrix = sparse.coo_array((halves, (at, across)), shape=(len(wiring.phasor),) * 2)
    matrix.sum_duplicates()
    return matrix


def charging_currents(wiring: Wiring, volts: np.ndarray) -> np.ndarray:
    """Return each conductor's charging current in kVA at 1 pu, in a row for each of its two ends.

    `volts` has each node's phasor in pu, and zero where it is de-energised.
    """
    coupled_volts = volts[wiring.ends][wiring.coupled]
    # The indices are k for the conductor, c for the coupled conductor and e for the end.
    return 1j * np.einsum("kc,kce->ek", wiring.charging, coupled_volts)
