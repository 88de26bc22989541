"""Saying what a log's rows hold beyond what is read, so that nothing is dropped in silence."""

import re

from feeders.files.positions import POSITION
from optimizer.state.events import Event
from restoresim.replanning.log import details
from restoresim.replanning.log.rows import LogRow

_COLUMNS_OF_A_RUN = ("message", "estimate_h", "actual_h")
_WAY_OF_A_SWITCH = {"open": r"(?i)open\w*", "close": r"(?i)clos\w*"}
_LONGEST_QUOTE = 200


def note_unread_cells(row: LogRow, event: Event) -> None:
    """Warn of each cell that a row has no use for, given the event read from it. Quote remarks."""
    kind = row.kind
    # People add rows to a run's events.csv too, and their words give them away.
    is_from_a_run = (
        all(column in row.table.columns for column in _COLUMNS_OF_A_RUN)
        and row.text("event") in (kind.name, event.event)
        and kind.written_by != "person"
    )
    for column in _unread_columns(row, event):
        if column in POSITION:
            row.table.warn(f"{column} is read only in rows that report or assess damage.")
        elif column in ("branch", "bus"):
            row.warn(_not_read(row, column, "Only an assessed row moves a job."))
        elif not (is_from_a_run and column in _COLUMNS_OF_A_RUN):
            row.warn(_not_read(row, column, kind.hint))
    if row.has("message") and not is_from_a_run and "message" not in kind.columns:
        may_list_the_parts = (
            kind.name in ("load", "delivery") and event.amounts and not row.has("detail")
        )
        if kind.bears_on_safety:
            row.warn(_not_read(row, "message", kind.hint))
        elif not may_list_the_parts:
            remark = _not_read(row, "message")
            row.additions.assume(row.time_h, f"In row {row.number_in_file}, {remark}")


def _unread_columns(row: LogRow, event: Event) -> list[str]:
    parts = row.additions.parts
    columns = (*details.ESTIMATE_COLUMNS, *details.TICKET_COLUMNS, *details.CREW_COLUMNS, "detail")
    filled = dict.fromkeys(filter(row.has, (*columns, *parts)))
    return [column for column in filled if not _is_read(row, column, event)]


def _is_read(row: LogRow, column: str, event: Event) -> bool:
    """Return whether a cell was read, or says nothing that the event does not."""
    kind = row.kind
    text = row.text(column)
    if column in kind.columns or (kind.has_parts and column in row.additions.parts):
        return True
    if kind.has_estimate and column == details.estimate_column(row):
        return True
    if column == "detail" and event.event in ("switch", "trip") and event.names:
        return bool(re.fullmatch(_WAY_OF_A_SWITCH[event.names[0]], text))
    if column == "detail":
        return event.names == (details.work_finished(text),)
    if column in ("branch", "bus") and event.site in row.additions.reported_h:
        return row.additions.lines.spots(text) == [row.additions.spot_at(event.site, row.time_h)]
    return column in ("branch", "bus") and text == event.site


def _not_read(row: LogRow, column: str, hint: str = "") -> str:
    """Return a sentence that quotes a cell, followed by any hint of how to log what it means."""
    what = "the remark" if column in ("detail", "message") else column
    return f"{what} {row.text(column)[:_LONGEST_QUOTE]!r} was not read. {hint}".strip()
