"""How well a fast study's checks agree with the reference, in words and formatted tables."""

import math
from collections.abc import Iterator

import pandas as pd

from restoresim.montecarlo.findings import StudyRuns
from restoresim.montecarlo.metrics import COST, METRICS, PERCENT
from restoresim.montecarlo.replication import Failure
from restoresim.montecarlo.statistics import paired_difference
from restoresim.montecarlo.study import FAST
from restoresim.montecarlo.varying import cell_text

CLEAR_GAP_PERCENT = 3
"""Means disagree if they are further apart than this, and the interval excludes zero."""
WIDE_GAP_PERCENT = 10
"""Means that are further apart than this disagree, whatever the interval."""
RUNS_SHOWN = 6

_ADVICE = "Confirm what matters with --engine reference, or raise --checks to learn more."


def caution(study_runs: StudyRuns) -> str:
    """Return the sentences that say that a fast study is an approximation. Others have none."""
    if study_runs.study.engine != FAST:
        return ""
    count = study_runs.checks["run"].nunique()
    replications = "1 replication was" if count == 1 else f"{count} replications were"
    checked = f"{replications} checked against the reference simulation."
    if not count:
        checked = "No replication was checked against the reference simulation. --checks does that."
    return (
        "These figures are an approximation. The fast engine runs no power flow in its steps, "
        f"takes the weather as forecast, and plays a simpler form of each policy. {checked}"
    )


def warnings(study_runs: StudyRuns) -> Iterator[str]:
    """Yield a sentence for each way in which the checks disagree with the reference, or failed."""
    for check in study_runs.reference_runs:
        if isinstance(check, Failure):
            yield f"The reference failed in the check of {check}"
    if disagreements := [*_gaps(study_runs), *_reversals(study_runs), *_unrestored(study_runs)]:
        found = "; ".join(disagreements)
        yield f"The fast engine disagrees with the reference in the checks: {found}. {_ADVICE}"


def _gaps(study_runs: StudyRuns) -> Iterator[str]:
    """Yield a phrase for each policy's cost, or measure with a target, that is too far off."""
    for key in dict.fromkeys(("total_cost", *study_runs.goal.target)):
        for policy, checks in study_runs.checks.groupby("policy", sort=False):
            gap = _gap(checks, key)
            size = abs(gap["percent"])
            is_clear = gap["ci_low"] > 0 or gap["ci_high"] < 0
            if size > (CLEAR_GAP_PERCENT if is_clear else WIDE_GAP_PERCENT):
                side = "higher" if gap["percent"] > 0 else "lower"
                yield f"its {key} under {policy} is {size:.1f}% {side}"


def _reversals(study_runs: StudyRuns) -> Iterator[str]:
    """Yield a phrase for each policy that the two engines put on opposite sides of the baseline."""
    if study_runs.checks.empty:
        return
    baseline = study_runs.goal.baseline
    means = study_runs.checks.groupby("policy", sort=False)[["total_cost", "total_cost_reference"]]
    costs = means.mean()
    least_dollars = costs.loc[baseline, "total_cost_reference"] * CLEAR_GAP_PERCENT / 100
    for policy, (fast, reference) in (costs - costs.loc[baseline]).iterrows():
        if fast * reference < 0 and abs(fast - reference) > least_dollars:
            side = "dearer" if fast > 0 else "cheaper"
            yield f"it finds {policy} {side} than {baseline}, and the reference finds the opposite"


def _unrestored(study_runs: StudyRuns) -> Iterator[str]:
    checks = study_runs.checks
    if count := int((checks["restored"] != checks["restored_reference"]).sum()):
        yield f"in {count} of {len(checks)} runs, only one of the two restores all load"


def _gap(checks: pd.DataFrame, key: str) -> dict[str, float]:
    """Return the paired statistics of a metric on the fast engine, minus the reference's."""
    return paired_difference(checks[key], checks[f"{key}_reference"])


def cost_table(study_runs: StudyRuns) -> pd.DataFrame:
    """Return both engines' costs in each of the first checks, and their means in all, as text."""
    study = study_runs.study
    cells = []
    for policy, checks in study_runs.checks.groupby("policy", sort=False):
        for row in checks.head(RUNS_SHOWN).itertuples():
            run = f"{row.run} at {cell_text(study.checked_cell(row.run))}".removesuffix(" at ")
            cells.append((policy, run, *_side_by_side(row.total_cost, row.total_cost_reference)))
        if len(checks) > 1:
            means = checks["total_cost"].mean(), checks["total_cost_reference"].mean()
            cells.append((policy, f"Mean of {len(checks)}", *_side_by_side(*means)))
    return pd.DataFrame(cells, columns=["Policy", "Run", "Fast", "Reference", "%"])


def _side_by_side(fast_cost: float, reference_cost: float) -> tuple[str, str, str]:
    percent = 100 * (fast_cost / reference_cost - 1) if reference_cost else math.nan
    return COST.text(fast_cost), COST.text(reference_cost), PERCENT.text(percent, "+")


def metric_table(study_runs: StudyRuns) -> pd.DataFrame:
    """Return both engines' means of each metric over the checks, and their gap, as text."""
    cells = []
    for policy, checks in study_runs.checks.groupby("policy", sort=False):
        for key, metric in METRICS.items():
            pairs = checks[[key, f"{key}_reference"]].dropna()
            gap = _gap(pairs, key)
            means = map(metric.text, pairs.mean())
            interval = PERCENT.span(gap["percent_low"], gap["percent_high"], "+")
            cells.append(
                (policy, metric.title, *means, PERCENT.text(gap["percent"], "+"), interval)
            )
    columns = ["Policy", "Measure", "Fast", "Reference", "%", "95% interval"]
    return pd.DataFrame(cells, columns=columns)
