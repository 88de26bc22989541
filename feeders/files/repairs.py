"""Given finishing times: when each damaged line is back."""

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
    """The `finish_h` of each damaged `line` in a table, keyed as the scenario spells the line.

    What was ignored or guessed in the file is added to `notes`.
    """
    spelling, lines = Names(scenario.sites), LineFinder(scenario.network)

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
    return _match(given, scenario, str(path))


def finish_times(repairs: Mapping[str, float], scenario: Scenario) -> dict[str, float]:
    """The same for times given in Python."""
    given = ((f"repairs[{line!r}]", str(line), finish_h) for line, finish_h in repairs.items())
    return _match(given, scenario, "repairs")


def _match(
    given: Iterable[tuple[str, str, float]], scenario: Scenario, source: str
) -> dict[str, float]:
    jobs = {job.line: job for job in scenario.damage}
    spelling, lines = Names(jobs), LineFinder(scenario.network)
    allowed = Range(0, MAX_STEPS * scenario.clock.step_hours)
    found: dict[str, float] = {}

    def job_of(text: str, place: str) -> Damage:
        """A place that is named again means the next job there."""
        named = jobs.get(spelling(text))
        if named and named.line not in found:
            return named
        spot = spot_of(named) if named else lines.locate(text, place)
        there = [job for job in scenario.damage if spot_of(job) == spot]
        if not there:
            raise InputError(f"{place}: line {text!r} is not damaged in this scenario.")
        left = [job for job in there if job.line not in found]
        if not left or (named and named is not there[0]):
            raise InputError(f"{place}: line {text!r} appears twice.")
        return left[0]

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
