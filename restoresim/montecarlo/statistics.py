"""Statistics of independent replications. Lower is better, and NaN means "cannot be said"."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

CONFIDENCE = 0.95
TAIL = 0.05
# Figures that agree to this relative precision differ only by rounding in the solver.
TIE = 1e-9


class Estimate(NamedTuple):
    """A figure with the ends of its confidence interval."""

    value: float
    low: float = math.nan
    high: float = math.nan


def mean_interval(values: ArrayLike) -> Estimate:
    """The mean with Student's interval, which takes at least two values."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan)
    mean = float(sample.mean())
    margin = _student(len(sample)) * float(sample.std(ddof=1)) / math.sqrt(len(sample))
    return Estimate(mean, mean - margin, mean + margin)


def ratio_interval(numerator: ArrayLike, denominator: ArrayLike) -> Estimate:
    """The ratio of two paired means, with Fieller's interval.

    There is no interval while the denominator's own interval includes zero.
    """
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    if not len(top) or bottom.mean() == 0:
        return Estimate(math.nan)
    ratio = float(top.mean() / bottom.mean())
    if len(top) < 2:
        return Estimate(ratio)
    spread = np.cov(top, bottom) * _student(len(top)) ** 2 / len(top)
    # The ends are the ratios r at which a t-test of top - r * bottom just rejects zero.
    square = bottom.mean() ** 2 - spread[1, 1]
    if square <= 0:
        return Estimate(ratio)
    middle = (top.mean() * bottom.mean() - spread[0, 1]) / square
    margin = math.sqrt(max(0.0, middle**2 - (top.mean() ** 2 - spread[0, 0]) / square))
    return Estimate(ratio, float(middle - margin), float(middle + margin))


def share_interval(hits: ArrayLike) -> Estimate:
    """The share that are true, with Clopper and Pearson's interval."""
    count, hit, tail = np.size(hits), np.count_nonzero(hits), (1 - CONFIDENCE) / 2
    low = betaincinv(hit, count - hit + 1, tail) if hit else 0.0
    high = betaincinv(hit + 1, count - hit, 1 - tail) if hit < count else 1.0
    return Estimate(hit / count, float(low), float(high))


def cvar(values: ArrayLike) -> float:
    """The mean of the worst 5%. A value that straddles the boundary counts in part."""
    worst_first = np.sort(np.asarray(values, dtype=float))[::-1]
    weights = np.clip(TAIL * len(worst_first) - np.arange(len(worst_first)), 0, 1)
    return float(np.average(worst_first, weights=weights))


def describe(values: ArrayLike) -> dict[str, float]:
    """The centre, spread and tail of one policy's figures, leaving out undefined ones."""
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    mean, count = mean_interval(sample), len(sample)
    return {
        "runs": count,
        "mean": mean.value,
        "ci_low": mean.low,
        "ci_high": mean.high,
        "std": float(sample.std(ddof=1)) if count > 1 else math.nan,
        "median": float(np.median(sample)) if count else math.nan,
        "p95": float(np.quantile(sample, 1 - TAIL)) if count else math.nan,
        "cvar95": cvar(sample) if count else math.nan,
    }


def paired_difference(values: ArrayLike, baseline: ArrayLike) -> dict[str, float]:
    """`values` minus `baseline`, run by run, over the runs in which both are defined."""
    pairs = np.array([values, baseline], dtype=float)
    ours, theirs = pairs[:, np.isfinite(pairs).all(axis=0)]
    tied = np.isclose(ours, theirs, rtol=TIE, atol=TIE)
    change = np.where(tied, 0.0, ours - theirs)
    mean, relative = mean_interval(change), ratio_interval(change, theirs)
    return {
        "runs": len(change),
        "difference": mean.value,
        "ci_low": mean.low,
        "ci_high": mean.high,
        "percent": 100 * relative.value,
        "percent_low": 100 * relative.low,
        "percent_high": 100 * relative.high,
        "win_rate": float(np.mean(change < 0)) if len(change) else math.nan,
        "tie_rate": float(np.mean(tied)) if len(change) else math.nan,
    }


def pooled_terms(ratios: ArrayLike, weights: ArrayLike) -> np.ndarray:
    """A term for each run, whose mean is the weighted mean of `ratios` (the delta method).

    The terms' spread gives its interval, and they can be paired run by run.
    A run of no weight may have no ratio. If no run has weight, every term is NaN.
    """
    ratio, weight = np.nan_to_num(np.asarray(ratios, float)), np.asarray(weights, float)
    if not weight.any():
        return np.full(len(weight), math.nan)
    pooled = np.average(ratio, weights=weight)
    return pooled + (ratio - pooled) * weight / weight.mean()


def _student(count: int) -> float:
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
