"""What the policies that search have in common: when they search, and from which plan."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from optimizer.field.draft import FieldDraft
from optimizer.policies.list_scheduling import Ratio
from optimizer.scheduling.draft import Draft
from optimizer.search import tuning
from optimizer.search.field_search import FieldSearch
from optimizer.search.multistart import improve, search_from_scratch
from optimizer.search.search import Candidate, Search
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


def search_for(snapshot: Snapshot) -> type[Search]:
    """Return the kind of search that can time and price a snapshot's routes."""
    return FieldSearch if snapshot.has_field_work else Search


def task_uncertainty(snapshot: Snapshot) -> list[tuple[bool, bool]]:
    """Return, for each task of a job, whether its hours are revealed and whether it is blind."""
    return [(task.revealed, task.blind) for job in snapshot.jobs for task in job.tasks]


by_rank = attrgetter("rank")
"""The sort key that puts the best `Candidate` first."""


class SearchingPolicy:
    """A policy that searches at the start, and again whenever its estimates change.

    The plan in force is its adaptive memory: each later search starts from that incumbent, which
    stays unless it is beaten. A subclass gives the objective by overriding `search`.
    """

    effort = 1.0
    """Multiplies the moves, together with the option of the same name."""
    knows_the_truth = False
    """Whether it is told every job and duration at the start, so that nothing surprises it."""

    def __init__(self) -> None:
        self._last_knowledge: object = None
        self._searches = 0

    def plan(self, snapshot: Snapshot) -> Routes:
        """Return the best routes found, or those in force if no job or estimate has changed."""
        known_now = self.knowledge(snapshot), len(snapshot.jobs), len(snapshot.foreseen)
        if snapshot.routes and known_now == self._last_knowledge:
            return snapshot.routes
        # The routes in force, with any task that they leave out given to the first free crew.
        incumbent = snapshot.draft(snapshot.routes).completed()
        # The search needs every task on a route. If some can go to no crew yet, it must wait.
        self._last_knowledge = None if incumbent.unassigned() else known_now
        is_stuck = snapshot.has_field_work and incumbent.is_deadlocked()
        has_nothing_to_plan = not snapshot.crews or all(task.taken for task in snapshot.tasks)
        if incumbent.unassigned() or is_stuck or has_nothing_to_plan:
            return incumbent.plan()
        return self.choose(snapshot, self.propose(snapshot, incumbent)).draft.plan()

    def knowledge(self, snapshot: Snapshot) -> object:
        """Return a value that changes whenever news of a task could change the best routes."""
        if snapshot.has_field_work:  # Tasks come and go there, and their hours change, as planned.
            return task_uncertainty(snapshot)
        return [(task.hours, task.blind) for task in snapshot.tasks]

    def search(self, snapshot: Snapshot, rng: np.random.Generator) -> Search:
        """Return a new search with this policy's objective."""
        raise NotImplementedError

    def propose(self, snapshot: Snapshot, incumbent: Draft) -> list[Candidate]:
        """Search, and return the incumbent followed by the plans that were found."""
        return self._run(self.search, snapshot, incumbent)

    def choose(self, snapshot: Snapshot, candidates: list[Candidate]) -> Candidate:
        """Return the candidate to follow. Of equally good ones, it is the first."""
        return min(candidates, key=by_rank)

    def _run(
        self,
        search_of: Callable[[Snapshot, np.random.Generator], Search],
        snapshot: Snapshot,
        incumbent: Draft,
    ) -> list[Candidate]:
        """Search by one objective, and again for as long as the best plan overloads a tie."""

        def new_search() -> Search:
            self._searches += 1
            seed = snapshot.problem.options.search_seed
            return search_of(snapshot, np.random.default_rng([seed, self._searches]))

        effort = self.effort * snapshot.problem.options.effort
        search = new_search()
        # The routes in a log that is given for advice need not come from any search.
        if snapshot.routes and snapshot.problem.purpose != "advice":
            improve(search, _plan_to_improve(search, incumbent), effort)
        else:
            start = _starting_plan(search, incumbent)
            # A long search is not to be spent on ties that cannot carry their load.
            if search.size > tuning.LARGE_STORM_TASKS and _finds_tie_limit(search, start):
                search = new_search()
            is_final = self.knows_the_truth or snapshot.problem.purpose == "plan"
            starts = [start.draft, *_plans_that_switch_first(snapshot)]
            search_from_scratch(search, starts, effort, is_final)

        found = search.best()
        while found and _finds_tie_limit(search, found[0]):
            search = new_search()
            earlier = [search.evaluate(candidate.draft) for candidate in found]
            improve(search, min(earlier, key=by_rank).draft, effort * tuning.RELEARNING_EFFORT)
            found = sorted([*search.best(), *earlier], key=by_rank)
        return [search.evaluate(incumbent), *found]


def _starting_plan(search: Search, incumbent: Draft) -> Candidate:
    """Return the better of the incumbent and the plan of the rule `ratio`."""
    by_ratio = search.snapshot.draft().completed(Ratio().urgency(search.snapshot), Ratio.patience_h)
    complete = [draft for draft in (incumbent, by_ratio) if not draft.unassigned()]
    return min(map(search.evaluate, complete), key=by_rank)


def _plan_to_improve(search: Search, incumbent: Draft) -> Draft:
    """Return the incumbent, or with field work a rule's plan if that is better.

    A switching order pays only once all its moves are in place, so single moves rarely find one.
    """
    snapshot = search.snapshot
    if not snapshot.has_field_work:
        return incumbent
    switched = snapshot.draft(incumbent.plan()).with_switching_by_rule(Ratio().urgency(snapshot))
    rivals = map(search.evaluate, (switched, *_plans_that_switch_first(snapshot)))
    return min((_starting_plan(search, incumbent), *rivals), key=by_rank).draft


def _plans_that_switch_first(snapshot: Snapshot) -> list[Draft]:
    """Return the plan of `ratio` with all the switching that restores any load, if crews switch.

    The search drops what is not worth its time more easily than it finds what is.
    """
    draft = snapshot.draft() if snapshot.scenario.network.manual_switches else None
    if not isinstance(draft, FieldDraft):
        return []
    draft.completed_switching_first(Ratio().urgency(snapshot), Ratio.patience_h)
    return [] if draft.unassigned() else [draft]


def _finds_tie_limit(search: Search, candidate: Candidate) -> bool:
    """Check a plan by power flows, and say whether a tie carries less than the search assumed."""
    snapshot = search.snapshot
    ties = snapshot.pricer.ties
    version = ties.version
    if search.prices_outage:
        ties.may_hold_load_back(snapshot.problem, snapshot.grid, candidate.ready)
    return ties.version > version
