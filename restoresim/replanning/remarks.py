"""Saying what a log's rows hold beyond what is read, so that nothing is dropped in silence."""

import re
from collections.abc import Iterator

from feeders.files.positions import POSITION
from feeders.tables.table import Row
from optimizer.state.events import Event
from restoresim.replanning.additions import (
    ADDED_COLUMNS,
    CREW_COLUMNS,
    FINDING_COLUMNS,
    TICKET_COLUMNS,
    Additions,
)
from restoresim.replanning.work_words import work_finished

_ESTIMATES = ("actual_h", "remaining_h", "estimate_h")
_READ = {
    "load": ("detail",),
    "report": (*TICKET_COLUMNS, "estimate_h", "detail"),
    "new damage": (*TICKET_COLUMNS, "estimate_h", "detail"),
    "assessed": (*FINDING_COLUMNS, "estimate_h", "detail"),
    "new crew": (*CREW_COLUMNS, "detail"),
    "attempt": ("detail",),
    "cut": ("detail",),
}
"""By kind of row, the columns that are read besides its time, event, crew and site."""
_WITH_PARTS = ("load", "report", "new damage", "assessed")
_ENDS_WORK = ("finish", "repaired", "cleared")
_BEARS_ON_SAFETY = (*_ENDS_WORK, "open", "close", "switch", "note")
_WRITTEN_BY_A_RUN = ("message", "estimate_h", "actual_h")
_WAY_OF_A_SWITCH = {"open": re.compile(r"(?i)open\w*"), "close": re.compile(r"(?i)clos\w*")}
_ONLY_TYPED = ("repaired", "cleared", "open", "close", "note", "new damage", "new crew")
_LONGEST_QUOTE = 200


def estimate_column(row: Row) -> str | None:
    """Return the one column from which a crew's estimate is read, of those that may hold it."""
    if row.text("detail", "").startswith("hours="):  # as a run writes it
        return "detail"
    return next(filter(row.has, (*_ESTIMATES, "detail")), None)


def note_unread_cells(row: Row, kind: str, event: Event, additions: Additions) -> None:
    """Warn of each cell that a row of this kind has no use for, and quote each remark."""
    is_a_runs = _is_written_by_a_run(row, kind)
    for column in _unread_columns(row, kind, event, additions):
        if column in POSITION:
            row.table.warn(f"{column} is read only in rows that report or assess damage.")
        elif not (is_a_runs and column in _WRITTEN_BY_A_RUN):
            row.warn(_not_read(row, column, kind))
    if row.has("message") and not is_a_runs:
        told = _not_read(row, "message", kind)
        if kind in _BEARS_ON_SAFETY:
            row.warn(told)
        elif not (kind == "load" and event.amounts and not row.has("detail")):
            additions.assumptions.append((event.time_h, f"In row {row.number_in_file}, {told}"))


def _is_written_by_a_run(row: Row, kind: str) -> bool:
    """People add rows to a run's events.csv too, and their words give them away."""
    has_a_runs_columns = all(column in row.table.columns for column in _WRITTEN_BY_A_RUN)
    return has_a_runs_columns and row.text("event") == kind and kind not in _ONLY_TYPED


def _unread_columns(row: Row, kind: str, event: Event, additions: Additions) -> Iterator[str]:
    parts = () if kind in _WITH_PARTS else additions.parts
    for column in dict.fromkeys((*_ESTIMATES, *ADDED_COLUMNS, "detail", *parts)):
        if not row.has(column) or column in _READ.get(kind, ()):
            continue
        if kind in _WITH_PARTS and column in additions.parts:
            continue
        if kind in ("revise", "reveal") and column == estimate_column(row):
            continue
        if column == "detail" and _is_all_in(event, row.text(column)):
            continue
        if column in ("branch", "bus") and _repeats_the_place(row.text(column), event, additions):
            continue
        yield column


def _is_all_in(event: Event, detail: str) -> bool:
    """Say whether a detail only names the work that was read, or the way that the switch went."""
    if event.event == "switch" and event.names:
        return bool(_WAY_OF_A_SWITCH[event.names[0]].fullmatch(detail))
    return event.names == (work_finished(detail),)


def _repeats_the_place(text: str, event: Event, additions: Additions) -> bool:
    if event.site not in additions.reported_h:
        return text == event.site
    return additions.lines.spots(text) == [additions.spot_at(event.site, event.time_h)]


def _not_read(row: Row, column: str, kind: str) -> str:
    """Return a sentence that quotes a cell, and says how to log what it may mean."""
    what = "the remark" if column in ("detail", "message") else column
    told = f"{what} {row.text(column)[:_LONGEST_QUOTE]!r} was not read."
    if column in ("branch", "bus"):
        return f"{told} Only an assessed row moves a job."
    if kind in _ENDS_WORK:
        return f"{told} The work counts as done for good: log any that is left as new damage."
    if kind in ("depart", "arrive", "start") and column != "message":
        return f"{told} Log an estimate as revised, and parts as loaded, in a row of its own."
    return told
