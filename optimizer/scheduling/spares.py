"""Filling a truck's empty space, so that a later replanning can give it another job."""

import numpy as np

from optimizer.scheduling.draft import Draft


def load_with_spares(draft: Draft, crew: int) -> tuple[float, ...]:
    """Return the units of each resource that a crew leaves its depot with, spares included.

    The crew's route in force must start at that depot, and go on to another stop. Spares come only
    from stock that no open job needs, so that none is stranded on the wrong truck.
    """
    known = draft.known
    situation = draft.situation
    call, *onward = known.routes[known.crews[crew].crew.name]
    next_site = next((stop.site for stop in onward if known.job(stop.site)), call.site)
    planned = np.array(call.carry)

    open_repairs = situation.last_task[[not job.repair.taken for job in known.jobs]]
    surplus = situation.stock.sum(axis=0) - situation.parts[open_repairs].sum(axis=0)
    unclaimed = draft.arrays.unclaimed[known.scenario.depot_index[call.site]]
    spare = np.minimum(unclaimed, surplus).clip(min=0)
    most = np.maximum(planned, situation.onboard[crew]) + spare

    def fits(load: np.ndarray) -> np.ndarray:
        return (load <= most).all(axis=-1) & (load @ situation.sizes <= situation.capacity[crew])

    # Each wish is a load that would serve one more job, and the truck takes all that it can.
    carry = planned
    wishes = _loads_for_another_job(draft, planned, next_site, open_repairs)
    while len(wishes):
        fuller = np.maximum(carry, wishes)
        is_gain = fits(fuller) & (fuller > carry).any(axis=1)
        if not is_gain.any():
            break
        carry = fuller[is_gain][0]
        wishes = wishes[is_gain][1:]

    # Each unassessed job will need much what the assessed ones did.
    is_unassessed = situation.blind[situation.last_task]
    assessed_needs = situation.parts[situation.last_task[~is_unassessed]]
    if len(assessed_needs):
        for _ in range(is_unassessed.sum()):
            fuller = np.minimum(carry + np.ceil(assessed_needs.mean(axis=0)), most)
            if not fits(fuller) or (fuller == carry).all():
                break
            carry = fuller
    return tuple(carry.tolist())


def _loads_for_another_job(
    draft: Draft, planned: np.ndarray, next_site: str, open_repairs: np.ndarray
) -> np.ndarray:
    """Return a row for each load that would let a crew do one of the open repairs, best first.

    The repair comes after all the planned jobs, or else after the next one, or else in its place.
    Within each of those, the repairs nearest to the crew's next site come first.
    """
    situation = draft.situation
    origin = draft.known.scenario.site_index[next_site]
    drives_h = situation.travel_hours[origin, situation.site[open_repairs]]
    needs = situation.parts[open_repairs[np.argsort(drives_h, kind="stable")]]
    next_job = draft.known.job(next_site)
    next_needs = np.array(next_job.repair.parts or 0.0) if next_job else 0.0
    return np.vstack([planned + needs, next_needs + needs, needs])
