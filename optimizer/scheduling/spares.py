"""Filling a truck's empty space, so that a later replanning can give it another job."""

import numpy as np

from optimizer.scheduling.draft import Draft


def load_with_spares(draft: Draft, crew: int) -> tuple[float, ...]:
    """What the plan in force has a crew leave its depot with, and parts for the open jobs nearby.

    Spares come only from stock that no open job needs, so none is stranded in the wrong truck.
    """
    known, situation, index = draft.known, draft.situation, draft.known.scenario.site_index
    call, *onward = known.routes[known.crews[crew].crew.name]
    planned, needs = np.array(call.carry), situation.parts[situation.last_task]
    jobs = np.flatnonzero([not job.repair.taken for job in known.jobs])
    unclaimed = draft.arrays.unclaimed[index[call.site] - len(known.jobs)]
    surplus = situation.stock.sum(axis=0) - needs[jobs].sum(axis=0)
    spare = np.minimum(unclaimed, surplus).clip(min=0)
    most = np.maximum(planned, situation.onboard[crew]) + spare

    first = index[onward[0].site if onward else call.site]
    nearby = needs[jobs[np.argsort(situation.travel_hours[first, jobs], kind="stable")]]
    first_needs = needs[first] if first < len(known.jobs) else 0 * planned
    carry = planned
    # Another job after the planned ones, or else after the first, or else instead of it.
    wishes = np.r_[planned + nearby, first_needs + nearby, nearby]
    while len(wishes):
        fuller = np.maximum(carry, wishes)
        fits = (fuller <= most).all(axis=1) & (fuller @ situation.sizes <= situation.capacity[crew])
        adds = fits & (fuller > carry).any(axis=1)
        carry, wishes = fuller[adds.argmax()] if adds.any() else carry, wishes[adds][1:]
    # Jobs that are yet to be assessed will need much what the others did.
    assessed = needs[[not job.repair.blind for job in known.jobs]]
    for _ in range(sum(job.repair.blind for job in known.jobs) if len(assessed) else 0):
        fuller = np.minimum(carry + np.ceil(assessed.mean(axis=0)), most)
        if fuller @ situation.sizes > situation.capacity[crew] or (fuller == carry).all():
            break
        carry = fuller
    return tuple(carry.tolist())
