"""Optional columns: those that only newer formats read, and those that are worth writing."""

from collections.abc import Sequence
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
    """Return a table's rows, with optional columns that are read only from format 3 on.

    The names in `from_format_3` are everyday words. In an older folder such a column is the user's
    own, such as a generator's `phases` of 3, so it is ignored with a warning. The other arguments
    go to `Folder.rows`.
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
    message = f"{quoted(own)} would be read only with format = 3 in the scenario's settings."
    folder.notes.append(warning(f"{rows[0].table.path.name}: {message}"))
    return [row.without(own) for row in rows]


def if_used(records: Sequence[object], *columns: str) -> list[str]:
    """Return those of `columns` in which some record differs from its class's default."""
    return [
        column
        for column in columns
        if any(getattr(record, column) != getattr(type(record), column) for record in records)
    ]


def yes_or_no(flag: bool) -> str:
    """Return the word that stands for a flag in a table."""
    return "yes" if flag else "no"
