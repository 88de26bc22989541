"""The finishing times of repairs that a user gives to `operate`, in a table or a mapping."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from feeders.checks.rules import Range
from feeders.model.lines import LineFinder, spot_of
from feeders.model.scenario import Damage, Scenario
from feeders.support.errors import InputError
from feeders.support.names import Names
from feeders.support.sizes import MAX_STEPS
from feeders.tables.table import Row, Table


def read_repairs(
    path: Path | str, scenario: Scenario, notes: list[str] | None = None
) -> dict[str, float]:
    """Return the finishing time of each job from a table, in hours since the start, by its label.

    The table has the columns `line` and `finish_h`. What was ignored or guessed in it is added to
    `notes`. A job that is missing, unknown or repeated raises an InputError.
    """
    spelling = Names(scenario.sites)
    lines = LineFinder(scenario.network)

    def names_a_line(row: Row) -> bool:
        text = row.text("line", "")
        return spelling(text) in scenario.site_index or bool(lines.spots(text))

    # A result's own repairs.csv has the real times too, if its scenario has [clock] start.
    spare = ("finish_time", "known_time")
    table = Table(
        Path(path), ("line", "finish_h"), spare=spare, name="repairs", is_record=names_a_line
    )
    if any(":" in row.text("finish_h") for row in table):
        table.warn("finish_h was read as the time since the start, not as a time of day.")
    if notes is not None:
        notes += table.notes
    given = ((row.place, row.text("line"), row.number("finish_h")) for row in table)
    return _times_by_job(given, scenario, str(path))


def finish_times(repairs: Mapping[str, float], scenario: Scenario) -> dict[str, float]:
    """Return finishing times that were given in Python, checked and keyed by the jobs' labels.

    Times are in hours since the start. A key may name a job's line in any way that a table may.
    """
    given = ((f"repairs[{line!r}]", str(line), finish_h) for line, finish_h in repairs.items())
    return _times_by_job(given, scenario, "repairs")


def _times_by_job(
    given: Iterable[tuple[str, str, float]], scenario: Scenario, source: str
) -> dict[str, float]:
    """Return the finishing time of every job, in the scenario's order.

    `given` has triples of where an entry was written, the job that it names, and its time.
    """
    jobs = {job.line: job for job in scenario.damage}
    spelling = Names(jobs)
    lines = LineFinder(scenario.network)
    allowed = Range(0, MAX_STEPS * scenario.clock.step_hours)
    found: dict[str, float] = {}

    def job_of(text: str, place: str) -> Damage:
        """Return the job that `text` names. A line that is named again means its next job."""
        named = jobs.get(spelling(text))
        if named and named.line not in found:
            return named
        spot = spot_of(named) if named else lines.locate(text, place)
        jobs_there = [job for job in scenario.damage if spot_of(job) == spot]
        if not jobs_there:
            raise InputError(f"{place}: line {text!r} is not damaged in this scenario.")
        untimed = [job for job in jobs_there if job.line not in found]
        if not untimed or (named and named is not jobs_there[0]):
            raise InputError(f"{place}: line {text!r} appears twice.")
        return untimed[0]

    for place, text, finish_h in given:
        job = job_of(text, place)
        if fault := allowed.fault(finish_h):
            raise InputError(f"{place}: finish_h {fault}.")
        if finish_h < job.fails_h:
            raise InputError(f"{place}: finish_h is before {job.line!r} fails, at {job.fails_h:g}.")
        found[job.line] = float(finish_h)
    if missing := [line for line in jobs if line not in found]:
        raise InputError(f"{source}: has no finishing time for {', '.join(missing)}.")
    return {line: found[line] for line in jobs}
