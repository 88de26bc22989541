"""When the jobs of a storm fail and are reported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeders.model.scenario import Damage, Storm


def with_times(
    jobs: Sequence[Damage], storm: Storm, rng: np.random.Generator
) -> tuple[Damage, ...]:
    """Each job is late, and hidden, independently of the others. Times are rounded for tables."""
    timed = []
    for job in jobs:
        is_late, is_hidden = rng.random(2) < (storm.late_share, storm.hidden_share)
        failure_h = round(rng.random() * storm.failing_hours, 2)
        delay_hours = round(rng.exponential() * storm.report_hours, 2)
        fails_h = failure_h if is_late else 0.0
        reported_h = round(fails_h + delay_hours, 2) if is_hidden and delay_hours else None
        timed.append(replace(job, fails_h=fails_h, reported_h=reported_h))
    return tuple(timed)
