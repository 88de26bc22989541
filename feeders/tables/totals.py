"""Rows that sum up the rows above them, and are no records."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from feeders.errors import InputError
from feeders.notes import warning
from feeders.tables.cells import DASHES, is_figure

if TYPE_CHECKING:
    from feeders.tables.table import Row

_LABEL = re.compile(
    r"(?i)\b((sub)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|average|mean)\b|合計|合计"
)
# A total is often rounded.
_TOLERANCE = 0.005


def without_totals(
    rows: Iterable[Row], is_record: Callable[[Row], bool], notes: list[str]
) -> list[Row]:
    """`is_record` keeps the crew, line or bus that really is called Total."""
    records: list[Row] = []
    group_start = 0
    for row in rows:
        if not _is_labelled(row):
            records.append(row)
            continue
        place = f"{row.table.path.name}, row {row.number_in_file}"
        if is_record(row):
            if records and _adds_up(row, records):
                told = f"{row.label!r} was read like any other row. Delete it if it is a total."
                notes.append(warning(f"{place}: {told}"))
            records.append(row)
            continue
        if _adds_up(row, records) or _adds_up(row, records[group_start:]):
            notes.append(f"{place}: {row.label!r} is the sum of the rows above.")
        else:
            told = f"{row.label!r} was ignored, and is not the sum of the rows above."
            notes.append(warning(f"{place}: {told}"))
        group_start = len(records)
    return records


def _is_labelled(row: Row) -> bool:
    if not _LABEL.search(row.label):
        return False
    others = row.table.others
    _, *rest = row.cells.items()
    return all(is_figure(text) or text in DASHES or column in others for column, text in rest)


def _adds_up(total: Row, records: list[Row]) -> bool:
    _, *columns = total.cells
    try:
        return all(
            math.isclose(
                total.number(column, 0.0),
                sum(record.number(column, 0.0) for record in records),
                rel_tol=_TOLERANCE,
            )
            for column in columns
            # A formula that was never computed has no figure to compare.
            if column not in total.table.others and not total.cells[column].startswith("=")
        )
    except InputError:
        return False
