"""What draws a current in proportion to its voltage: line charging, and banks of capacitors."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.network.wiring import Wiring


class Shunts(NamedTuple):
    """Each entry draws j × `susceptance` × the voltage of `across`, at the node `at`."""

    at: np.ndarray
    across: np.ndarray
    susceptance: np.ndarray


def charging_matrix(wiring: Wiring) -> sparse.coo_array:
    """Return the susceptance of all line charging, by node and node."""
    conductors, columns = np.nonzero(wiring.charging)
    at = wiring.ends[conductors].ravel()
    across = wiring.ends[wiring.beside[conductors, columns]].ravel()
    halves = np.repeat(wiring.charging[conductors, columns], 2)
    matrix = sparse.coo_array((halves, (at, across)), shape=(len(wiring.phasor),) * 2)
    matrix.sum_duplicates()
    return matrix


def charging_currents(wiring: Wiring, volts: np.ndarray) -> np.ndarray:
    """Return what line charging draws at each conductor's two ends. Dead nodes have 0 volts."""
    return 1j * np.einsum("kc,kce->ek", wiring.charging, volts[wiring.ends][wiring.beside])
