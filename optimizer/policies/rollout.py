"""The policy `rollout`, which tries its choices by playing sampled storms to their end."""

import numpy as np

from feeders.model.scenario import MOMENT_H
from feeders.model.work import HELP, MOVES
from optimizer.engine.engine import Engine
from optimizer.engine.ledger import new_ledger
from optimizer.engine.lookahead import Lookahead, Weighing
from optimizer.engine.size import play_size, tries_choices
from optimizer.engine.storm import AT_SITE
from optimizer.engine.territory import Survey
from optimizer.policies.anticipate import Anticipate
from optimizer.policies.reoptimize import Reoptimize
from optimizer.policies.searching import task_uncertainty
from optimizer.snapshot import Snapshot
from optimizer.state.routes import LEAVE, Plan, Routes, Stop

# The ledger has room for this many errands for each job and each switch. Any more are left out.
_ERRANDS_PER_PLACE = 16


class _QuickAnticipate(Anticipate):
    """`anticipate` with fewer moves, which leaves time to try choices."""

    effort = 0.3


class Rollout:
    """The policy that looks ahead, with crews that react to what each sampled future shows them.

    Its crews either keep to the routes of the search, or follow a searched order of the damaged
    zones, whichever costs less in those futures. Each decision that falls before the next
    replanning is then taken by trying its choices. A large storm is left to `reoptimize`.
    """

    def __init__(self) -> None:
        self.weighings: list[Weighing] = []
        """For advice, the choices of each crew's next decision and what they came to."""
        self._search = _QuickAnticipate()
        self._large_search = Reoptimize()
        self._lookahead: Lookahead | None = None
        self._survey: Survey | None = None
        self._last_knowledge: object = None
        self._keeps_routes = True

    def plan(self, snapshot: Snapshot) -> Routes:
        """Return routes that start with the choices that cost least in the sampled futures."""
        repaired = [job.repair.finish_h is not None for job in snapshot.jobs]
        if not tries_choices(play_size(snapshot.problem, repaired.count(False))):
            return self._large_search.plan(snapshot)
        knowledge = task_uncertainty(snapshot), repaired
        has_news = knowledge != self._last_knowledge
        self._last_knowledge = knowledge

        options = snapshot.problem.options
        lookahead = self._lookahead or Lookahead(options.search_seed, options.effort)
        engine = Engine.at(snapshot, self._survey)
        self._lookahead = lookahead
        self._survey = engine.survey
        lookahead.attach(engine)
        plan = self._routes_to_keep(snapshot, engine, lookahead, has_news)
        if plan:
            engine.keep_to(plan)
        else:
            engine.resume_errands()
            if has_news:
                engine.review_handovers()

        crews = engine.play.storm.crews
        free_h = np.where(crews["phase"] == AT_SITE, np.inf, crews["due_h"])
        places = len(snapshot.jobs) + len(snapshot.scenario.network.manual_switches)
        engine.set_ledger(new_ledger(dispatches=_ERRANDS_PER_PLACE * places))
        if snapshot.problem.purpose == "run":
            until_h = snapshot.now_h + snapshot.scenario.clock.replan_minutes / 60 - MOMENT_H
            has_overruled = lookahead.decide_until(engine, until_h, searches_order=False)
        else:  # These routes are to be followed further, so no crew is left without one.
            until_h = snapshot.now_h
            self.weighings = lookahead.weigh_next_errands(engine)
            has_overruled = any(w.costs.sum(axis=1).argmin() for w in self.weighings)
        if plan and not has_overruled:
            return plan
        return _routes_played(engine, snapshot, free_h < until_h, until_h)

    def _routes_to_keep(
        self, snapshot: Snapshot, engine: Engine, lookahead: Lookahead, has_news: bool
    ) -> Plan:
        """Return the search's plan if crews are to keep to it, and otherwise an empty one.

        While the order does better, routes are searched only when the order is.
        """
        is_review = has_news and lookahead.is_due(engine)
        if is_review:
            lookahead.search_order(engine)
        if not (self._keeps_routes or is_review):
            return {}
        plan = snapshot.draft(self._search.plan(snapshot)).completed().plan()
        if has_news:
            self._keeps_routes = lookahead.prefers_routes(engine, plan)
        return plan if self._keeps_routes else {}


def _routes_played(
    engine: Engine, snapshot: Snapshot, comes_free: np.ndarray, until_h: float
) -> Routes:
    """Return the errands in an engine's ledger as routes.

    A crew that `comes_free` before `until_h` but is not sent by then gets no route. With one it
    would set out at once.
    """
    ledger = engine.play.ledger
    dispatches = ledger.dispatches[: ledger.dispatch_count[0]]
    routes: dict[str, list[Stop]] = {}
    for crew, status in enumerate(snapshot.crews):
        own = dispatches[dispatches["crew"] == crew]
        stops = [engine.stop_of(errand) for errand in own["errand"].tolist()]
        stops = _without_later_field_work(stops)
        first_h = own["time_h"].min(initial=np.inf)
        task = snapshot.task_in_hand(status)
        if task and snapshot.may_hand_over(task) and first_h <= snapshot.now_h:
            stops.insert(0, Stop(status.site, activity=LEAVE))
        routes[status.crew.name] = [] if comes_free[crew] and first_h >= until_h else stops
    return routes


def _without_later_field_work(stops: list[Stop]) -> list[Stop]:
    """Return a route without the switching and the help that come after its first task at a job.

    Those rest on damage that is yet to be found. A draft that could not play one of them would plan
    all the switching afresh, and so drop the first too.
    """
    extras = [activity.name for activity in (HELP, *MOVES)]
    tasks = (n for n, stop in enumerate(stops) if stop.activity not in (None, *extras))
    first_task = next(tasks, len(stops))
    later = [stop for stop in stops[first_task:] if stop.activity not in extras]
    return stops[:first_task] + later
