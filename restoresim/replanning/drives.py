"""The drives to new damage, which a travel matrix may not have."""

from dataclasses import replace

import numpy as np

from feeders.lines import LineFinder, spot_of
from feeders.scenario import Damage, Scenario
from feeders.travel import StraightLine, TravelMatrix


def with_job(scenario: Scenario, job: Damage) -> tuple[Scenario, str]:
    """The scenario with one more job, and what had to be assumed of the drives to it."""
    larger, matrix = replace(scenario, damage=(*scenario.damage, job)), scenario.travel
    if not isinstance(matrix, TravelMatrix) or job.line in matrix.sites:
        return larger, ""
    lines, spot = LineFinder(scenario.network), spot_of(job)
    beside = [other.line for other in scenario.damage if spot_of(other) == spot]
    beside += [s for s in matrix.sites if s not in scenario.sites and lines.spots(s) == [spot]]
    if beside:
        return replace(larger, travel=_extended(matrix, job.line, beside[0], 0.0)), ""
    xy = np.array(scenario.site_xy)
    distances = np.linalg.norm(xy - larger.site_xy[len(scenario.damage)], axis=1)
    apart = StraightLine().hours(scenario.sites, scenario.site_xy).sum()
    pace = scenario.travel_array.sum() / apart if apart else 0.0
    nearest, hours = scenario.sites[distances.argmin()], float(distances.min() * pace)
    told = (
        f"The travel matrix lacks {job.line}, so it is {hours * 60:.0f} minutes beyond {nearest}, "
        "the nearest site."
    )
    return replace(larger, travel=_extended(matrix, job.line, nearest, hours)), told


def _extended(matrix: TravelMatrix, site: str, by_way_of: str, hours: float) -> TravelMatrix:
    times_h = matrix.stated_hours([*matrix.sites, by_way_of])
    times_h[-1] += hours
    times_h[:, -1] += hours
    times_h[-1, -1] = 0.0
    return TravelMatrix((*matrix.sites, site), tuple(map(tuple, times_h.tolist())))
