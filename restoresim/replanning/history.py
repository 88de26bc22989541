"""A log made whole: its rows in order, with what it leaves out assumed and said."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from feeders.scenario import ASSESS, SKILLS
from optimizer.field.events import Event
from optimizer.grid.problem import Problem
from restoresim.replanning.crews import CrewHistory
from restoresim.replanning.grid import GRID_EVENTS, SAME_MOMENT_H, GridHistory
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry, FieldLog

_AT_ONE_SITE = ("depart", "arrive", "reveal", "revise", "start", "finish", "leave", "load")
_NEWS = ("join", "report")


def replay(problem: Problem, log: FieldLog, now_h: float) -> Journal:
    """All that is known at `now_h`. A contradiction is an InputError with its row."""
    journal = Journal(problem, log.scenario)
    entries = (*log.entries, *_unlogged_reports(journal, log))
    past = [entry for entry in entries if entry.event.time_h <= now_h + SAME_MOMENT_H]
    for time_h, assumption in log.additions.assumptions:
        if time_h <= now_h + SAME_MOMENT_H:
            journal.assume(assumption)
    crews = CrewHistory(journal)
    grid = GridHistory(journal, logs_switching=any(e.event.event == "switch" for e in past))
    past.sort(key=lambda entry: entry.event.time_h)
    for _, moment in groupby(past, key=lambda entry: round(entry.event.time_h, 6)):
        _add_moment(crews, grid, list(moment))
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


def _unlogged_reports(journal: Journal, log: FieldLog) -> Iterator[Entry]:
    """The scenario's, at their own times."""
    logged = {(event.site, event.time_h) for _, event in log.entries if event.event == "report"}
    for job in log.scenario.damage:
        time_h = job.known_by_h
        if time_h and not any(s == job.line and h <= time_h + SAME_MOMENT_H for s, h in logged):
            told = f"{job.line} was reported at {journal.at(time_h)}, as the scenario has it."
            yield Entry(str(log.path), Event(time_h, "report", "", job.line, told, names=("call",)))


def _add_moment(crews: CrewHistory, grid: GridHistory, moment: list[Entry]) -> None:
    """News comes first, since the other rows may be about it."""
    journal, time_h = crews.journal, moment[0].event.time_h
    grid.assume_steps_before(time_h)
    jobs_before, moment = len(journal.known.jobs), list(_with_sites(moment))
    for place, event in moment:
        journal.place = place
        if event.event == "join":
            journal.join(event.crew)
        elif event.event == "report":
            crews.jobs.report(event)
    for _, event in moment:
        if event.event not in GRID_EVENTS:
            crews.jobs.require_reported(event)
    rest = list(_after_findings(crews, [e for e in moment if e.event.event not in _NEWS]))
    for place, event in _in_order(journal, rest):
        journal.place = place
        (grid if event.event in GRID_EVENTS else crews).add(event)
    crews.check_stock()
    new = journal.known.jobs[jobs_before:]
    if new and all(job.damage.fails_h <= time_h + SAME_MOMENT_H for job in new):
        grid.assume_cuts(time_h)


def _after_findings(crews: CrewHistory, moment: list[Entry]) -> Iterator[Entry]:
    """Take in the `assessed` rows. Each then stands for its assessment's finish, if no row does."""
    journal = crews.journal
    site_of = {status.crew.name: status.site for status in journal.known.crews}
    finished = {e.site or site_of.get(e.crew) for _, e in moment if e.event == "finish"}
    for place, event in moment:
        if event.event != "assessed":
            yield Entry(place, event)
            continue
        journal.place, site = place, event.site or site_of.get(event.crew)
        if not site:
            raise journal.error("site is empty.")
        crews.jobs.assessed(event._replace(site=site))
        job = journal.known.job(site)
        if job and job.assessment.finish_h is None and site not in finished and not event.names:
            there = [s for s in journal.known.crews if (s.site, s.activity) == (site, ASSESS)]
            crew = event.crew or (there[0].crew.name if there else "")
            finished.add(site)
            yield Entry(place, Event(event.time_h, "finish", crew, site, names=(ASSESS.name,)))


def _in_order(journal: Journal, moment: list[Entry]) -> Iterator[Entry]:
    """The rows of one moment, however they were sorted: advice, then crews, then the grid.

    Each is chosen once the one before has been added, since it depends on where crews then are.
    """
    giving_up = {event.crew for _, event in moment if event.event in ("leave", "out")}
    kinds = {crew.name: SKILLS.index(crew.kind) for crew in journal.known.scenario.crews}
    first_row = {(e.crew, e.site): -n for n, (_, e) in enumerate(reversed(moment))}

    # Only the rows' own order can say where a crew went first, if its drives take no time.
    drives = Counter(event.crew for _, event in moment if event.event == "depart")
    # The same goes for one that assesses a job and turns to its repair.
    assessing = {(s.crew.name, s.site) for s in journal.known.crews if s.activity == ASSESS}
    drives.update(
        e.crew for _, e in moment if e.event == "depart" and (e.crew, e.site) in assessing
    )
    # Others may be waiting for the assessment, whoever does it.
    kinds |= dict.fromkeys((crew for crew, _ in assessing), 0)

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
        follows = not event.site and event.event in (*_AT_ONE_SITE, "assessed")
        yield Entry(place, event._replace(site=sent_to.get(event.crew, "")) if follows else event)
