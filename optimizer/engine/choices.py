"""All that a crew could be sent to do, for a policy that does not simply follow the rule."""

import math

import numpy as np

from feeders.support.sizes import NO_ROAD_HOURS
from optimizer.compiled import large_kernel
from optimizer.engine.errands import (
    HELP,
    OPEN,
    REPAIRED,
    SWITCHING_ORDER,
    WAIT,
    errand_of,
    work_and_target,
)
from optimizer.engine.handover import may_leave, worth_in_hand
from optimizer.engine.offers import update_offers
from optimizer.engine.play import Play, can, drive_hours, place_of_job
from optimizer.engine.rule import (
    needs_help,
    task_for,
    worth_of_help,
    worth_of_offer,
    worth_of_task,
)
from optimizer.engine.storm import KNOWN, WORKING
from optimizer.field.board import STEPPED
from optimizer.references import by_reference
from optimizer.scheduling.arrays import NONE


def choices(play: Play, crew: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a crew's possible errands, what each is worth, and the worth of its work in hand.

    The errands that are worth most come first. A worth is the dollars an hour of load that a
    crew-hour restores, by the rule. A crew at work that it may not leave has no choices.
    """
    most = 2 * len(play.storm.jobs) + len(play.territory.listing_group)
    errands = np.zeros(most, dtype=np.int64)
    worths = np.zeros(most)
    count, own_worth = _list_choices(play, crew, errands, worths)
    order = np.argsort(-worths[:count], kind="stable")
    return errands[order], worths[order], own_worth


@large_kernel
def _list_choices(
    play: Play, crew: int, errands: np.ndarray, worths: np.ndarray
) -> tuple[int, float]:
    play = by_reference(play)
    storm = play.storm
    own_job = NONE
    own_worth = 0.0
    if storm.crews[crew].phase == WORKING:
        if not may_leave(play, crew):
            return 0, math.inf
        own_job = work_and_target(storm.crews[crew].errand)[1]
        own_worth = worth_in_hand(play, crew)
    count = 0
    for row in range(storm.clock[0].known_jobs):
        errand = task_for(play, crew, row)
        if errand != WAIT:
            worths[count] = worth_of_task(play, crew, errand)
        elif row != own_job and can(play, crew, HELP) and needs_help(play, row):
            errand = errand_of(HELP, row)
            worths[count] = worth_of_help(play, crew, row)
        drive_h = drive_hours(play, storm.crews[crew].place, place_of_job(play, row))
        errands[count] = errand
        count += errand != WAIT and worths[count] > -math.inf and drive_h < NO_ROAD_HOURS
    for group in range(STEPPED, len(storm.groups) if can(play, crew, OPEN) else 0):
        update_offers(play, group)
        first = play.territory.manual_edges.first[group]
        for member in range(first, first + play.scratch.offers.offer_count[group]):
            offer = play.scratch.offers.listed[member]
            errands[count] = errand_of(SWITCHING_ORDER, offer)
            worths[count] = worth_of_offer(play, crew, offer)
            count += worths[count] > -math.inf
    return count, own_worth


def damaged_regions(play: Play) -> np.ndarray:
    """Return the regions of the known jobs that are left."""
    jobs = play.storm.jobs[: play.storm.clock["known_jobs"][0]]
    return np.unique(jobs["region"][(jobs["stage"] < REPAIRED) & (jobs["status"] == KNOWN)])
