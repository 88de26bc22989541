"""The routing decisions by name, so that they carry over from one model to the next."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from optimizer.milp.work import TRADES, Work
from optimizer.state.routes import Plan, Routes, site_of

END = -1
"""Where a route's last arc leads. The drive back to a depot costs nothing."""


class Arc(NamedTuple):
    """A crew's move to a job or to END, from a job or from where it is."""

    crew: int
    origin: int
    destination: int


class Reload(NamedTuple):
    """The depots that a line crew calls at on its way to a job."""

    job: int
    depots: tuple[int, ...]


Choice = Arc | Reload

Restriction = Callable[[Choice], bool | None]
"""Whether a choice must be made, must not be, or (None) is left to the solver."""


@dataclass(frozen=True)
class ArcPlan:
    chosen: frozenset[Choice]
    finish_h: tuple[float, ...]
    """By job, if no crew waits longer than it must."""
    plan: Plan


def unrestricted(choice: Choice) -> None:
    return None


def exactly(arc_plan: ArcPlan) -> Restriction:
    return arc_plan.chosen.__contains__


def only(jobs_of_crew: Mapping[int, Collection[int]]) -> Restriction:
    """Each crew keeps to its own jobs, in any order."""

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload) or choice.destination == END:
            return None
        return None if choice.destination in jobs_of_crew.get(choice.crew, ()) else False

    return restriction


def same_crews(arc_plan: ArcPlan) -> Restriction:
    jobs_of_crew: dict[int, set[int]] = {}
    for choice in arc_plan.chosen:
        if isinstance(choice, Arc):
            jobs_of_crew.setdefault(choice.crew, set()).add(choice.destination)
    return only(jobs_of_crew)


def same_order(work: Work, routes: Routes) -> Restriction:
    """The crews take these jobs in this order. Reloads, and jobs left out, are free."""
    arcs, placed = set(), set()
    for kind in TRADES:
        for crew in work.crews[kind]:
            stops = routes.get(work.scenario.crews[crew].name, ())
            sites = (work.scenario.site_index[site_of(stop)] for stop in stops)
            jobs = [site for site in sites if site in work.open[kind]]
            arcs |= {Arc(crew, a, b) for a, b in pairwise([work.site_of_crew[crew], *jobs])}
            placed |= {(kind, job) for job in jobs}

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload):
            return None
        kind = work.scenario.crews[choice.crew].kind
        return choice in arcs if (kind, choice.destination) in placed else None

    return restriction


def around(work: Work, arc_plan: ArcPlan, sample: Collection[int]) -> Restriction:
    """Step 16 of Algorithm 1: a path stays as it is unless it touches a sampled job or depot.

    A crew's route ends at its own depot, as in the paper.
    """
    came_from = {
        choice.destination: choice.origin
        for choice in arc_plan.chosen
        if isinstance(choice, Arc) and choice.crew in work.crews["line"]
    }

    def restriction(choice: Choice) -> bool | None:
        if isinstance(choice, Reload):
            touched = [came_from[choice.job], *choice.depots, choice.job]
        else:
            crew, origin, destination = choice
            touched = [origin, work.home_of_crew[crew] if destination == END else destination]
            if origin == work.site_of_crew[crew]:
                touched.append(work.home_of_crew[crew])
        return None if any(site in sample for site in touched) else choice in arc_plan.chosen

    return restriction
