"""Every kind of row that a log may hold, and how each is read as events.

To add a kind of row, write its reader here and give it a line in `KINDS`, at the end of this file.
If its event is new as well, `restoresim.replanning.history` says who takes each event in.
"""

import math
import re
from dataclasses import replace

from feeders.files.crew_table import crew_from_row
from feeders.files.times import hour_of_day
from feeders.model.scenario import MOMENT_H
from feeders.support.names import DASH, suggestion
from feeders.support.sizes import MAX_JOB_HOURS
from feeders.tables.quantities import QUANTITIES
from feeders.tables.table import Row
from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from restoresim.replanning.log import details
from restoresim.replanning.log.rows import Kind, LogRow
from restoresim.results.event_rows import with_detail

_HOW_FOUND = ("call", "trip", "attempt", "foreseen")
_NOT_A_RUNS_DETAIL = "its detail is not as a simulation writes it."
_AMOUNTS_OF_A_RUN = {"weather": {"demand_factor", "irradiance_w_m2"}, "step": {"cost"}}


def _read_nothing(row: LogRow) -> list[Event]:
    return []


def _read_crew_and_site(row: LogRow) -> list[Event]:
    return [row.to_event()]


def _read_departure(row: LogRow) -> list[Event]:
    work = details.work_named(row.text("detail", ""))
    return [row.to_event()._replace(names=(work,) if work else ())]


def _read_finish(row: LogRow) -> list[Event]:
    """Read a finish, whose work may be named by its own word, as `cleared` is, or by its detail."""
    work = details.work_finished(row.kind.name) or details.work_finished(row.text("detail", ""))
    return [row.to_event("finish", needs_crew=False)._replace(names=(work,) if work else ())]


def _read_estimate(row: LogRow) -> list[Event]:
    """Read a crew's estimate of its job into `amounts`.

    A run gives `hours` at speed 1. A person gives this crew's `total_h` or `remaining_h`, or the
    hour `until_h` at which it will be done. Only a run's hours and `actual_h` can be certain.
    """
    event = row.to_event()
    column = details.estimate_column(row)
    if column is None:
        raise row.error("gives no hours. Put the job's whole duration in estimate_h.")
    text = row.text(column)
    if column == "detail" and text.startswith("hours="):
        return [event._replace(amounts={"hours": _hours(row, column, text.removeprefix("hours="))})]
    if until := re.fullmatch(r"(?i)(?:done |ready )?(?:until|by|eta) (.+)", text):
        until_h = row.moments.next_h(row, until[1], row.time_h)
        if until_h < row.time_h - MOMENT_H:
            raise row.error(f"the time {until[1][:50]!r} is before that of its row.")
        return [event._replace(event="revise", amounts={"until_h": until_h})]
    if ":" in text:
        row.moments.assumptions.append(f"{text} is a duration. For a time, put 'until'.")
    text, says_more = re.subn(r"(?i)\s*\b(more|left|to go)\b", "", text)
    meaning = "remaining_h" if says_more or column == "remaining_h" else "total_h"
    name = event.event if column == "actual_h" else "revise"
    return [event._replace(event=name, amounts={meaning: _hours(row, column, text)})]


def _hours(row: Row, column: str, text: str) -> float:
    hours = row.measure(text, column, QUANTITIES["repair_hours"], row.table.units.get(column))
    if not 0 <= hours <= 2 * MAX_JOB_HOURS:
        raise row.error(f"{column} must be from 0 to {2 * MAX_JOB_HOURS:,} hours.")
    return hours


def _read_load(row: LogRow) -> list[Event]:
    """Read the parts loaded from a column each and from `detail`, or failing both the message."""
    event = row.to_event()
    parts = row.additions.parts
    units = details.parts_in_columns(row, parts)
    text = row.text("detail", "")
    if not (units or text):
        message = row.text("message", "")
        if from_a_run := re.fullmatch(r".* loads (.*) at .*", message):
            text = from_a_run[1]
        elif re.search(r"\d", message):
            text = message
    if text == "nothing":
        return [event]
    if rest := details.take_parts(row, parts, text, units):
        raise row.error(
            f"{rest[:50]!r} is not a number of a part, as in '2 {parts[0] if parts else 'pole'}'."
            f"{suggestion(rest, parts)}"
        )
    return [event._replace(amounts=units)]


def _read_report(row: LogRow) -> list[Event]:
    ticket, amounts, how = details.read_job(
        row, details.TICKET_COLUMNS, row.additions.parts, _HOW_FOUND
    )
    if row.has("site"):
        ticket.cells["site"] = row.text("site")
    job = row.additions.report(ticket, amounts, row.time_h, is_new=row.kind.name == "new damage")
    return [Event(row.time_h, "report", site=job, names=(how[0] if how else "call",))]


def _read_findings(row: LogRow) -> list[Event]:
    event = row.to_event(needs_crew=False)
    _, amounts, _ = details.read_job(row, details.FINDING_COLUMNS, row.additions.parts)
    return [event._replace(amounts=amounts)]


def _read_attempt(row: LogRow) -> list[Event]:
    """Read a failed attempt to energise, which also reports the jobs that it found."""
    sites = tuple(map(row.find_site, _names_listed(row)))
    for site in sites:
        if site not in row.additions.reported_h:
            raise row.error(f"an attempt finds damage, and {site} is a depot.")
    reports = [Event(row.time_h, "report", site=site, names=("attempt",)) for site in sites]
    return [*reports, Event(row.time_h, "attempt", names=sites)]


def _read_cut(row: LogRow) -> list[Event]:
    buses = tuple(_load_bus(row, text) for text in _names_listed(row))
    if not buses:
        raise row.error("names no load bus, in site or detail.")
    return [Event(row.time_h, "cut", names=buses)]


def _read_drop(row: LogRow) -> list[Event]:
    return [Event(row.time_h, "drop", site=_load_bus(row, row.text("site")))]


def _load_bus(row: LogRow, text: str) -> str:
    return details.known_name(row, "load bus", text, row.additions.scenario.network.load_index)


def _names_listed(row: Row) -> tuple[str, ...]:
    """Return the names in a row's site and its detail."""
    names = with_detail(Event(0.0, ""), row.text("detail")).names if row.has("detail") else ()
    return (row.text("site"), *names) if row.has("site") else names


def _read_switching(row: LogRow) -> list[Event]:
    """Read the operation of a switch. Its event has no `names` unless the row says which way."""
    message = row.text("message", "")
    from_a_run = re.fullmatch(r"Switch (.+) (?:opens|closes)", message)
    text = from_a_run[1] if from_a_run and not row.has("site") else row.text("site")
    switch = details.known_name(row, "switch", text, row.additions.scenario.network.switch_index)
    for words in (row.kind.name, row.text("detail", ""), message.replace(switch, "")):
        ways = set(re.findall(r"\b(open|clos)", words.casefold()))
        if len(ways) == 1:
            return [switch_event(row.time_h, switch, closes=ways == {"clos"})]
    return [Event(row.time_h, "switch", site=switch)]


def _read_new_crew(row: LogRow) -> list[Event]:
    name = row.text("crew")
    scenario = row.additions.scenario
    described, _, words = details.read_detail(row, details.CREW_COLUMNS)
    cells = {"name": name, **described.cells}
    if words and "kind" not in cells:
        cells["kind"] = words.pop(0)
    if words:
        raise row.error(f"{words[0][:50]!r} is none of {', '.join(details.CREW_COLUMNS)}.")
    if "kind" not in cells:
        raise row.error(f"say in detail what kind of crew {name} is: line, tree or assessor.")
    if row.has("site") or len(scenario.depots) == 1:
        cells.setdefault("depot", row.text("site") if row.has("site") else scenario.depots[0].name)
    if "depot" not in cells:
        raise row.error(f"site is empty. Name the depot that {name} starts from.")
    from_h = row.time_h
    if "available_h" in cells:
        from_h = max(row.moments.next_h(row, cells.pop("available_h"), row.time_h), row.time_h)
    crew = crew_from_row(_with_shift(replace(row, cells=cells)), scenario.depots)
    largest = max(
        (other.capacity for other in scenario.crews if other.kind == crew.kind), default=0
    )
    if largest and "capacity" not in cells:
        crew = replace(crew, capacity=largest)
        row.additions.assume(row.time_h, f"{name}'s truck carries {largest:g}, as others do.")
    row.additions.add_crew(replace(crew, available_h=from_h), row)
    return [Event(row.time_h, "join", name)]


def _with_shift(row: Row) -> Row:
    """Return the row with a shift such as `06:00-22:00` given as its start and its hours."""
    ends = DASH.split(row.text("shift_hours", "").replace(" to ", "-"))
    if len(ends) != 2 or not all(ends):
        return row
    start, end = (
        hour_of_day(replace(row, cells={"shift_start": text}), "shift_start") for text in ends
    )
    minutes = round((end - start) % 24 * 60) or 24 * 60
    return replace(row, cells=row.cells | {"shift_start": ends[0], "shift_hours": f"{minutes} min"})


def _read_as_a_run_wrote_it(row: LogRow) -> list[Event]:
    """Read a row that only a simulation writes, and that means nothing without its detail."""
    if "detail" not in row.table.columns:
        return []
    is_route = row.kind.name == "route"
    event = row.to_event(needs_crew=is_route)
    try:
        event = with_detail(event, row.text("detail", ""))
    except ValueError:
        raise row.error(_NOT_A_RUNS_DETAIL) from None
    # No control room has hindsight.
    if event.event == "foresee" or not (row.has("detail") or is_route):
        return []
    is_complete = event.amounts.keys() == _AMOUNTS_OF_A_RUN.get(event.event, event.amounts.keys())
    if not (is_complete and all(0 <= amount < math.inf for amount in event.amounts.values())):
        raise row.error(_NOT_A_RUNS_DETAIL)
    if event.event == "charge":
        batteries = [battery.name for battery in row.additions.scenario.network.storage]
        for name in event.amounts:
            details.known_name(row, "battery", name, batteries)
    buses = tuple(_load_bus(row, bus) for bus in event.names)
    route = tuple(replace(stop, site=row.find_site(stop.site)) for stop in event.route)
    return [event._replace(names=buses, route=route)]


_IN_ITS_OWN_ROW = "Log an estimate as revised, and parts as loaded, in a row of its own."
_DONE_FOR_GOOD = "The work counts as done for good: log any that is left as new damage."
_TICKET = (*details.TICKET_COLUMNS, "estimate_h", "detail")

# fmt: off
KINDS = (
    # What crews do
    Kind("depart", "departs, departed, set out, sets out, dispatched, en route", _read_departure,
         hint=_IN_ITS_OWN_ROW),
    Kind("arrive", "arrives, arrived, on site", _read_crew_and_site, hint=_IN_ITS_OWN_ROW),
    Kind("start", "starts, started", _read_crew_and_site, hint=_IN_ITS_OWN_ROW),
    Kind("revise", "revises, revised, estimate, new estimate, revised estimate", _read_estimate,
         has_estimate=True),
    Kind("reveal", "", _read_estimate, has_estimate=True),
    Kind("finish", "finishes, finished, done, complete, completed", _read_finish,
         bears_on_safety=True, hint=_DONE_FOR_GOOD),
    Kind("cleared", "trees cleared", _read_finish,
         written_by="person", bears_on_safety=True, hint=_DONE_FOR_GOOD),
    Kind("repaired", "fixed", _read_finish,
         written_by="person", bears_on_safety=True, hint=_DONE_FOR_GOOD),
    Kind("leave", "abandon, abandoned, gave up", _read_crew_and_site),
    Kind("load", "loads, loaded, reload, reloaded", _read_load, ("detail",), has_parts=True),
    Kind("out", "out of service, unavailable", _read_crew_and_site),
    Kind("back", "in service, back in service, available", _read_crew_and_site),
    Kind("new crew", "join, joins, joined", _read_new_crew, (*details.CREW_COLUMNS, "detail"),
         adds=True, written_by="person"),
    # Damage discovery
    Kind("report", "reports, reported, damage, damage reported, ticket", _read_report, _TICKET,
         has_parts=True, adds=True),
    Kind("new damage", "new job, failed again", _read_report, _TICKET,
         has_parts=True, adds=True, written_by="person"),
    Kind("assessed", "assessment done, inspected", _read_findings,
         (*details.FINDING_COLUMNS, "estimate_h", "detail"), has_parts=True),
    Kind("attempt", "failed attempt, attempt failed", _read_attempt, ("detail",)),
    # The grid
    Kind("open", "opens, opened", _read_switching, written_by="person", bears_on_safety=True),
    Kind("close", "closes, closed", _read_switching, written_by="person", bears_on_safety=True),
    Kind("switch", "", _read_switching, bears_on_safety=True),
    Kind("cut", "cut off", _read_cut, ("detail",)),
    Kind("drop", "", _read_drop),
    # A simulation's own rows
    Kind("route", "", _read_as_a_run_wrote_it, written_by="run"),
    Kind("weather", "", _read_as_a_run_wrote_it, written_by="run"),
    Kind("step", "", _read_as_a_run_wrote_it, written_by="run"),
    Kind("serve", "", _read_as_a_run_wrote_it, written_by="run"),
    Kind("charge", "", _read_as_a_run_wrote_it, written_by="run"),
    Kind("foresee", "", _read_as_a_run_wrote_it, written_by="run"),
    # Comments
    Kind("replan", "", _read_nothing),
    Kind("solver", "", _read_nothing),
    Kind("note", "", _read_nothing, written_by="person", bears_on_safety=True),
)
# fmt: on

KIND_OF_WORD = {
    word: kind for kind in KINDS for word in (kind.name, *kind.synonyms.split(", ")) if word
}
"""The kind of row that each word of the `event` column means."""
