"""A branch's impedance and charging as arrays, and back as the short numbers of a table."""

from dataclasses import replace

import numpy as np

from feeders.model.network import Branch, Matrix

_OHM_DECIMALS = 12
# Charging is a small difference of two large admittances, so further digits are noise.
_MICROSIEMENS_DECIMALS = 4


def rounded(value: float) -> float:
    """Eight significant digits: enough for any feeder, and short in a table."""
    return float(f"{value:.8g}") + 0.0


def impedance(branch: Branch) -> np.ndarray:
    if not branch.r_ohm:
        return np.zeros((len(branch.phases),) * 2, dtype=complex)
    return np.array(branch.r_ohm) + 1j * np.array(branch.x_ohm)


def charging(branch: Branch) -> np.ndarray:
    return np.array(branch.b_us) if branch.b_us else np.zeros((len(branch.phases),) * 2)


def with_impedance(branch: Branch, z_ohm: np.ndarray) -> Branch:
    if branch.kind == "switch":
        return branch
    r_ohm, x_ohm = (_symmetric(part, _OHM_DECIMALS) for part in (z_ohm.real, z_ohm.imag))
    return replace(branch, r_ohm=r_ohm, x_ohm=x_ohm)


def with_charging(branch: Branch, b_us: np.ndarray) -> Branch:
    table = _symmetric(b_us, _MICROSIEMENS_DECIMALS)
    return replace(branch, b_us=table if any(map(any, table)) else ())


def _symmetric(matrix: np.ndarray, decimals: int) -> Matrix:
    rows = np.round((matrix + matrix.T) / 2, decimals).tolist()
    return tuple(tuple(map(rounded, row)) for row in rows)
