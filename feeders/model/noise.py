"""Turning draws from 0 to 1 into actual durations and weather."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from feeders.model.scenario import Noise


def unit_errors(noise: Noise, draws: np.ndarray) -> np.ndarray:
    """The errors, for a spread of 1, at these quantiles."""
    centred = 2 * draws - 1
    if noise.distribution == "triangular":
        return np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    if noise.distribution == "normal":
        return ndtri(np.clip(draws, 1e-9, 1 - 1e-9)) / np.sqrt(3)
    return centred


def lognormal_factors(sigma: float, draws: np.ndarray) -> np.ndarray:
    """With a mean of 1."""
    return np.exp(sigma * ndtri(np.clip(draws, 1e-9, 1 - 1e-9)) - sigma**2 / 2)


def actual_hours(noise: Noise, estimates: np.ndarray, draws: np.ndarray) -> np.ndarray:
    if noise.distribution == "lognormal":
        return estimates * lognormal_factors(noise.sigma, draws)
    hours = estimates + noise.duration_hours * unit_errors(noise, draws)
    return np.maximum(hours, np.minimum(estimates, noise.shortest_hours))


def chance_done_by(noise: Noise, estimate: float, hours: float) -> float:
    """Return the chance that work with this estimate takes no longer than `hours`."""

    def excess(draw: float) -> float:
        return float(actual_hours(noise, np.array(estimate), np.array(draw))) - hours

    if excess(0.0) >= 0:
        return 0.0
    if excess(1.0) <= 0:
        return 1.0
    return brentq(excess, 0.0, 1.0)
