"""The state of a storm that is being played: all that changes, in one block of memory.

Its arrays are views of that block, so a storm is saved or restored by one copy. Times are in hours
since the event, and work is in hours at speed 1. The control room knows a field unless it is
marked as *truth*. No rule may read those, and `optimizer.engine.futures` draws them all afresh.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import routine
from optimizer.engine.errands import REPAIRED
from optimizer.field.switchgear import Switchgear

TO_COME, HIDDEN, KNOWN = range(3)
"""The status of a job: it has yet to fail, has failed unnoticed, or keeps its region dead."""
FREE, AT_SITE, WORKING = range(3)
"""What a crew does when it is next due: it sets out, tries to start, or finishes."""
ALWAYS = 10**9
"""A step that is never reached."""
MOST_MOVES = 6
"""The longest switching order that a crew is given. A longer one is rarely worth its time."""


def record(**fields: type) -> np.dtype:
    """Return the type of an array whose entries have these fields."""
    return np.dtype(list(fields.items()), align=True)


CLOCK = record(
    now_h=float,
    step=int,  # The first grid step that has not been taken.
    is_step_due=bool,  # Whether anything has changed that the grid must answer in that step.
    failures_h=float,  # Truth: when a job next fails or is reported.
    aside_h=float,  # When work that has been set aside next finishes.
    review_h=float,  # When handovers are next considered, which is only after news.
    jobs=int,  # Truth: how many of the rows of `jobs` are in use.
    known_jobs=int,
    surprises=int,  # It rises with each piece of news that a plan could not have allowed for.
    cost=float,  # The dollars of load shed, as far as each group has paid.
    operations=int,  # How many times a switch has moved.
    last_repair_h=float,
    has_been_stuck=bool,  # Whether all crews have been recalled since work was last finished.
)
JOB = record(
    status=int,
    number=int,  # Its position in the scenario's damage, or NONE if a future has made it up.
    stage=int,  # Its first unfinished task, or REPAIRED.
    is_assessed=bool,
    open_work=int,  # The task for which a crew could set out now, or NONE.
    region=int,  # Until a patrol has found it, that is the region just behind its device.
    device=int,  # The edge that its ticket names, or NONE.
    priority=float,  # The weight of its priority class.
    earliest_h=float,  # When its clearing or repair may start.
    next_in_group=int,  # The next of the jobs that keep a region of its group dead, or NONE.
    helpers_sent=int,  # The crews that have been sent to help, and have not yet joined its team.
    team_size=int,
    counted_h=float,  # Until when the work of that team has been counted.
    finish_h=float,  # When that team will finish, or when the job was repaired.
    true_region=int,  # Truth, until it is found.
    fails_h=float,  # Truth.
    reported_h=float,  # Truth.
)
TASK = record(
    is_open=bool,  # Whether it is needed, unfinished, and in no crew's hands.
    is_done=bool,  # A task that is not needed counts as done.
    owner=int,  # The crew to which a dispatcher has assigned it, or NONE.
    aside_until_h=float,  # When it finishes by itself, if it has been set aside, or infinity.
    expected_hours=float,  # What the control room takes its hours to be.
    is_revealed=bool,
    worked_hours=float,
    certain_hours=float,  # The part of its hours that has no noise.
    least_quantile=float,  # The chance that it would have been finished by now.
    estimate_hours=float,  # Truth, until the job is assessed.
    hours=float,  # Truth, until it is revealed.
)
CREW = record(
    phase=int,
    due_h=float,  # When it next acts, or infinity if it waits for news.
    free_h=float,  # When it reaches its place, or comes into service.
    place=int,
    errand=int,  # What it does at that place, or WAIT.
    task=int,  # The errand at a job to which it is committed, or WAIT.
    move_count=int,  # How many of its `moves` it has yet to set out for.
    surprises=int,  # Those of the clock when it was given its errand.
    route_position=int,
)
PLACE = record(x=float, y=float, row=int)
"""A point of the map, and its row in the matrix of drives, or NONE."""
REGION = record(
    hidden_jobs=int,  # Truth.
    was_blocked=bool,  # In the last grid step.
    last_live_step=int,  # The last step in which it was live: −1 if none, and ALWAYS if it is.
    rank=float,  # Its place in the order of `ratio`. The lowest goes first.
    worth=float,  # The dollars an hour of load that an hour of work in it restores.
    repaired_h=float,  # When the crews that are at work will have repaired it, or infinity.
)
EDGE = record(
    was_closed=bool,  # In the last grid step.
    is_on_order=bool,  # Whether a crew has been sent to move it.
)
GROUP = record(
    off_cost=float,  # The dollars an hour of its load that was off in the last step.
    first_job=int,  # The first of the jobs that keep its regions dead, or NONE.
    paid_until=int,  # The step up to which its cost has been counted.
    hidden_jobs=int,  # Truth.
    stepped_key=int,  # Its hash in the last grid step, or 0 if the next must look at it anyway.
    ranked_key=int,  # Its hash when its regions' ranks were found, or 0 if they are out of date.
    valued_key=int,  # The same for their worths.
)


class Storm(NamedTuple):
    """The arrays of one storm. All but `memory` are views of that."""

    memory: np.ndarray
    clock: np.ndarray
    """One entry."""
    # By job. Those that are known come first, in the order in which they became known.
    jobs: np.ndarray
    tasks: np.ndarray
    """A column for each stage."""
    teams: np.ndarray
    """The crews at work on it, in the order in which they joined."""
    needs: np.ndarray
    """By resource, the units that have yet to be set aside for it. Truth, until it is assessed."""
    open_jobs: np.ndarray
    """By stage, how many jobs have that as their `open_work`."""
    # By crew
    crews: np.ndarray
    moves: np.ndarray
    """The rest of its switching order, with the next move last."""
    onboard: np.ndarray
    # By depot
    stock: np.ndarray
    places: np.ndarray
    """The depots, then the edges, and then the jobs."""
    # The grid
    gear: Switchgear
    regions: np.ndarray
    edges: np.ndarray
    groups: np.ndarray
    is_fed: np.ndarray
    """By region, whether a substation supplied it in the last step: at all, and normally."""
    island_ready: np.ndarray
    """The ready steps of the stepped group's regions and links, as of the last step."""
    served: np.ndarray
    battery_kwh: np.ndarray
    """These two are as in `Islands`."""


class Sizes(NamedTuple):
    """How many of each thing a storm has room for."""

    jobs: int
    team: int
    crews: int
    depots: int
    resources: int
    regions: int
    edges: int
    groups: int
    island_parts: int
    cold_steps: int
    blocks: int
    batteries: int


def empty_storm(sizes: Sizes) -> Storm:
    """Return a storm whose memory is all zeros."""
    layout: dict[str, tuple[type | np.dtype, tuple[int, ...]]] = {
        "clock": (CLOCK, (1,)),
        "jobs": (JOB, (sizes.jobs,)),
        "tasks": (TASK, (sizes.jobs, REPAIRED)),
        "teams": (int, (sizes.jobs, sizes.team)),
        "needs": (float, (sizes.jobs, sizes.resources)),
        "open_jobs": (int, (REPAIRED,)),
        "crews": (CREW, (sizes.crews,)),
        "moves": (int, (sizes.crews, MOST_MOVES)),
        "onboard": (float, (sizes.crews, sizes.resources)),
        "stock": (float, (sizes.depots, sizes.resources)),
        "places": (PLACE, (sizes.depots + sizes.edges + sizes.jobs,)),
        "regions": (REGION, (sizes.regions,)),
        "edges": (EDGE, (sizes.edges,)),
        "groups": (GROUP, (sizes.groups,)),
        "is_fed": (bool, (sizes.regions, 2)),
        "island_ready": (int, (sizes.island_parts,)),
        "served": (float, (sizes.cold_steps + 1, sizes.blocks)),
        "battery_kwh": (float, (sizes.batteries,)),
        # The fields of `Switchgear`
        "closed": (bool, (sizes.edges,)),
        "isolates_from_h": (float, (sizes.edges,)),
        "damage": (int, (sizes.regions,)),
        "foreseen_damage": (int, (sizes.regions,)),
        "blocked": (bool, (sizes.regions,)),
        "unblocked_h": (float, (sizes.regions,)),
        "key": (int, (sizes.groups,)),
    }
    words = [np.dtype(kind).itemsize * np.prod(shape) // 8 + 1 for kind, shape in layout.values()]
    memory = np.zeros(sum(words), dtype=np.int64)
    offsets = 8 * np.cumsum([0, *words[:-1]])
    views = {
        name: np.ndarray(shape, kind, buffer=memory.data, offset=offset)
        for (name, (kind, shape)), offset in zip(layout.items(), offsets, strict=True)
    }
    gear = Switchgear(*(views.pop(name) for name in Switchgear._fields))
    return Storm(memory=memory, gear=gear, **views)


@routine
def copy_memory(source: np.ndarray, target: np.ndarray) -> None:
    """Copy the memory of one storm over that of another."""
    for word in range(len(source)):
        target[word] = source[word]
