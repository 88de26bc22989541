"""A log made whole: its rows in order, with what it leaves out assumed and said."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from feeders.scenario import SKILLS
from optimizer.field.events import Event
from optimizer.grid.problem import Problem
from restoresim.replanning.crews import CrewHistory
from restoresim.replanning.grid import GRID_EVENTS, SAME_MOMENT_H, GridHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry, FieldLog

_AT_ONE_SITE = ("depart", "arrive", "reveal", "revise", "start", "finish", "leave", "load")


def replay(problem: Problem, log: FieldLog, now_h: float) -> Journal:
    """All that is known at `now_h`. A contradiction is an InputError with its row."""
    journal = Journal(problem)
    past = [entry for entry in log.entries if entry.event.time_h <= now_h + SAME_MOMENT_H]
    crews = CrewHistory(journal)
    grid = GridHistory(journal, logs_switching=any(e.event.event == "switch" for e in past))
    past.sort(key=lambda entry: entry.event.time_h)
    for _, moment in groupby(past, key=lambda entry: round(entry.event.time_h, 6)):
        for place, event in _in_order(journal, list(moment)):
            grid.assume_steps_before(event.time_h)
            journal.place = place
            (grid if event.event in GRID_EVENTS else crews).add(event)
        crews.check_stock()
    decided = log.decided_h >= now_h - SAME_MOMENT_H
    grid.assume_steps_before(now_h + 2 * SAME_MOMENT_H * decided)
    grid.conclude()
    crews.conclude(now_h)
    if later := sum(
        e.event != "route" and e.time_h > now_h + SAME_MOMENT_H for _, e in log.entries
    ):
        journal.assume(
            f"Rows after {journal.at(now_h)} have not happened yet: {later} are left out."
        )
    return journal


def _in_order(journal: Journal, moment: list[Entry]) -> Iterator[Entry]:
    """The rows of one moment, however they were sorted: advice, then crews, then the grid.

    Each is chosen once the one before has been added, since it depends on where crews then are.
    """
    moment = list(_with_sites(moment))
    giving_up = {event.crew for _, event in moment if event.event in ("leave", "out")}
    kinds = {crew.name: SKILLS.index(crew.kind) for crew in journal.known.scenario.crews}
    first_row = {(e.crew, e.site): -n for n, (_, e) in enumerate(reversed(moment))}

    # Only the rows' own order can say where a crew went first, if its drives take no time.
    drives = Counter(event.crew for _, event in moment if event.event == "depart")

    def turn(event: Event) -> tuple:
        if event.event == "route":
            return (0,)
        if event.event in GRID_EVENTS:
            return 2, GRID_EVENTS.index(event.event)
        # A crew that gives a job up does so before another takes it.
        crew_turn = 1, kinds.get(event.crew, len(SKILLS)), event.crew not in giving_up
        if drives[event.crew] > 1:
            return crew_turn
        sites = [status.site for status in journal.known.crews if status.crew.name == event.crew]
        if event.event in ("out", "back"):
            return *crew_turn, bool(sites), bool(sites), 0, 1 + (event.event == "back")
        elsewhere = bool(event.site and sites) and event.site not in sites
        order = first_row[event.crew, event.site] if elsewhere else 0
        return *crew_turn, not sites, elsewhere, order, _AT_ONE_SITE.index(event.event)

    while moment:
        yield moment.pop(min(range(len(moment)), key=lambda n: turn(moment[n].event)))


def _with_sites(moment: list[Entry]) -> Iterator[Entry]:
    """A row with no site, typed after one that sends its crew somewhere, is about that place."""
    sent_to: dict[str, str] = {}
    for place, event in moment:
        if event.event == "depart":
            sent_to[event.crew] = event.site
        follows = not event.site and event.event in _AT_ONE_SITE
        yield Entry(place, event._replace(site=sent_to.get(event.crew, "")) if follows else event)
