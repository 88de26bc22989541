"""The optional columns of the network's tables: which are read, and which are written."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from feeders.files.folder import Folder
from feeders.support.notes import quoted, warning
from feeders.tables.headings import column_key
from feeders.tables.table import Row


def read_rows(
    folder: Folder,
    table: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    from_format_3: Sequence[str],
    **options: Any,
) -> list[Row]:
    """Read a table as `Folder.rows` does, with optional columns that an older format lacks.

    Their names are everyday words. In an older folder such a column is the user's own, as is a
    generator's `phases` of 3, and it stays ignored with a warning.
    """
    if folder.format >= 3:
        return folder.rows(table, required, (*optional, *from_format_3), **options)
    rows = folder.rows(table, required, optional, **options)
    if not rows:
        return rows
    keys = set(map(column_key, from_format_3))
    own = [heading for heading in rows[0].table.others if column_key(heading) in keys]
    own = [heading for heading in own if any(heading in row.cells for row in rows)]
    if not own:
        return rows
    told = f"{quoted(own)} would be read only with format = 3 in the scenario's settings."
    folder.notes.append(warning(f"{rows[0].table.path.name}: {told}"))
    return [_without(row, own) for row in rows]


def _without(row: Row, columns: Sequence[str]) -> Row:
    cells = {column: text for column, text in row.cells.items() if column not in columns}
    return replace(row, cells=cells)


def if_used(records: Sequence[object], *columns: str) -> list[str]:
    """Return those of `columns` in which some record differs from its class's default."""
    return [
        column
        for column in columns
        if any(getattr(record, column) != getattr(type(record), column) for record in records)
    ]


def yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"
