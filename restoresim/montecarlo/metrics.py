"""The measures on which policies are compared. For each of them, lower is better."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from restoresim.montecarlo.statistics import (
    Estimate,
    describe,
    mean_interval,
    paired_difference,
    pooled_terms,
)

# The policy against which regret is measured.
YARDSTICK = "hindsight"


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    decimals: int

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})"

    def text(self, value: float, sign: str = "") -> str:
        return "n/a" if math.isnan(value) else f"{value:{sign}z,.{self.decimals}f}"

    def span(self, low: float, high: float, sign: str = "") -> str:
        return "none" if math.isnan(low) else f"{self.text(low, sign)} to {self.text(high, sign)}"


METRICS = {
    "total_cost": Metric("Total cost", "$", 0),
    "energy_not_served_kwh": Metric("Energy not served", "kWh", 0),
    "restoration_hours": Metric("Restoration time", "h", 2),
    "critical_outage_hours": Metric("Critical-load outage", "h", 2),
    "saidi_hours": Metric("SAIDI", "h", 2),
    "caidi_hours": Metric("CAIDI", "h", 2),
}
COST = METRICS["total_cost"]
PERCENT = Metric("Change", "%", 1)
CAIDI = "caidi_hours"


def mean_of(metric: str, runs: pd.DataFrame) -> Estimate:
    terms = _terms_of_mean(metric, runs)
    return mean_interval(terms[np.isfinite(terms)])


def statistics_of(metric: str, runs: pd.DataFrame) -> dict[str, float]:
    """The mean of a metric with its interval, and its spread and tail over these runs."""
    mean = mean_of(metric, runs)
    return describe(runs[metric]) | {"mean": mean.value, "ci_low": mean.low, "ci_high": mean.high}


def change_in(metric: str, runs: pd.DataFrame, baseline: pd.DataFrame) -> dict[str, float]:
    """The mean of a metric over `runs` less that over `baseline`, which met the same truths."""
    means = paired_difference(_terms_of_mean(metric, runs), _terms_of_mean(metric, baseline))
    run_by_run = paired_difference(runs[metric], baseline[metric])
    return means | {key: run_by_run[key] for key in ("runs", "win_rate", "tie_rate")}


def _terms_of_mean(metric: str, runs: pd.DataFrame) -> np.ndarray:
    """CAIDI is pooled: all the runs' customer-hours over all their customer interruptions."""
    if metric != CAIDI:
        return runs[metric].to_numpy()
    interruptions_per_customer = (runs["saidi_hours"] / runs[CAIDI]).fillna(0.0)
    return pooled_terms(runs[CAIDI], interruptions_per_customer)
