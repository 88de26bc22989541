"""The binary routing decisions, and the ways of fixing some of them for a solve.

Decisions are named by crews and sites, so that a solution carries over from one model to the next.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from optimizer.milp.work import CREW_KINDS, RemainingWork
from optimizer.state.routes import Plan, Routes, site_of

END = -1
"""The destination of a route's last arc. The drive back to a depot costs nothing."""


class Arc(NamedTuple):
    """The paper's x: a crew drives from where it is, or from a job, to another job or to END."""

    crew: int
    origin: int
    destination: int


class Reload(NamedTuple):
    """The decision that a line crew calls at these depots on its way to a job."""

    job: int
    depots: tuple[int, ...]


Choice = Arc | Reload

Restriction = Callable[[Choice], bool | None]
"""A function that fixes a decision as True or False, or leaves it to the solver with None."""


@dataclass(frozen=True)
class ArcPlan:
    """A plan, together with the routing decisions that express it in the MILP."""

    chosen: frozenset[Choice]
    """The decisions whose variables are 1."""
    finish_h: tuple[float, ...]
    """By job, the hour at which it is repaired if no crew waits longer than it must."""
    plan: Plan
    """Each crew's stops, with what its truck loads at each depot."""


def fix_nothing(choice: Choice) -> None:
    """Leave a decision to the solver. This function is itself a restriction."""


def fix_all(arc_plan: ArcPlan) -> Restriction:
    """Return the restriction that allows only this plan."""
    return lambda choice: choice in arc_plan.chosen


def fix_assignment(jobs_of_crew: Mapping[int, Collection[int]]) -> Restriction:
    """Return the restriction that keeps each crew to these jobs, in any order."""

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload) or choice.destination == END:
            return None
        return None if choice.destination in jobs_of_crew.get(choice.crew, ()) else False

    return restriction


def fix_crews(arc_plan: ArcPlan) -> Restriction:
    """Return the restriction that keeps each crew to its jobs in this plan, in any order."""
    jobs_of_crew = defaultdict(set)
    for choice in arc_plan.chosen:
        if isinstance(choice, Arc):
            jobs_of_crew[choice.crew].add(choice.destination)
    return fix_assignment(jobs_of_crew)


def fix_order(work: RemainingWork, routes: Routes) -> Restriction:
    """Return the restriction to these routes, which leaves reloads and unrouted jobs free."""
    arcs = set()
    routed = set()
    for kind in CREW_KINDS:
        for crew in work.crews[kind]:
            stops = routes.get(work.scenario.crews[crew].name, ())
            sites = (work.scenario.site_index[site_of(stop)] for stop in stops)
            jobs = [site for site in sites if site in work.open[kind]]
            arcs |= {Arc(crew, *ends) for ends in pairwise([work.site_of_crew[crew], *jobs])}
            routed |= {(kind, job) for job in jobs}

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload):
            return None
        kind = work.scenario.crews[choice.crew].kind
        return choice in arcs if (kind, choice.destination) in routed else None

    return restriction


def neighbourhood(work: RemainingWork, arc_plan: ArcPlan, sample: Collection[int]) -> Restriction:
    """Return the restriction that fixes all of a plan but the arcs that touch the sampled sites.

    This is step 16 of the paper's Algorithm 1. As there, a route starts and ends at its own depot.
    """
    site_before = {
        choice.destination: choice.origin
        for choice in arc_plan.chosen
        if isinstance(choice, Arc) and choice.crew in work.crews["line"]
    }

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload):
            touched = [site_before[choice.job], *choice.depots, choice.job]
        else:
            crew, origin, destination = choice
            touched = [origin, destination]
            if origin == work.site_of_crew[crew] or destination == END:
                touched.append(work.home_of_crew[crew])
        return None if any(site in sample for site in touched) else choice in arc_plan.chosen

    return restriction
