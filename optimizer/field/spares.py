"""Filling a truck's empty space, so that a later replanning can give it another job."""

import numpy as np

from optimizer.field.draft import Draft
from optimizer.snapshot import Snapshot


def load_with_spares(snapshot: Snapshot, crew: int) -> tuple[float, ...]:
    """What the plan has a crew leave its depot with, and parts for the open jobs nearby.

    Spares come only from stock that no open job needs, so none is stranded in the wrong truck.
    """
    situation, index = snapshot.situation, snapshot.scenario.site_index
    call, *onward = snapshot.routes[snapshot.crews[crew].crew.name]
    planned = np.array(call.carry)
    jobs = np.array([index[job.damage.line] for job in snapshot.open_jobs("line")], dtype=int)
    unclaimed = Draft.following(snapshot, snapshot.routes).solution.unclaimed
    surplus = situation.stock.sum(axis=0) - situation.needs[jobs].sum(axis=0)
    spare = np.minimum(unclaimed[index[call.site] - len(snapshot.jobs)], surplus).clip(min=0)
    most = np.maximum(planned, situation.onboard[crew]) + spare

    first = index[onward[0].site if onward else call.site]
    nearby = situation.needs[jobs[np.argsort(situation.travel_hours[first, jobs], kind="stable")]]
    first_needs = situation.needs[first] if first < len(snapshot.jobs) else 0 * planned
    carry = planned
    # Another job after the planned ones, or else after the first, or else instead of it.
    for wanted in (*(planned + nearby), *(first_needs + nearby), *nearby):
        fuller = np.maximum(carry, wanted)
        if (fuller <= most).all() and fuller @ situation.sizes <= situation.capacity[crew]:
            carry = fuller
    return tuple(carry.tolist())
