"""Optional columns: those that only newer formats read, and those that are worth writing."""

from collections.abc import Mapping, Sequence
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
    only_from: Mapping[int, Sequence[str]],
    **options: Any,
) -> list[Row]:
    """Return a table's rows, with optional columns that are read only from some format on.

    `only_from` has those columns by that format. The other arguments go to `Folder.rows`.
    """
    for first_format, columns in only_from.items():
        if folder.format >= first_format:
            optional = (*optional, *columns)
    return without_newer(folder.rows(table, required, optional, **options), folder, only_from)


def without_newer(
    rows: list[Row], folder: Folder, only_from: Mapping[int, Sequence[str]]
) -> list[Row]:
    """Return the rows without the columns that are read only from a later format than the folder's.

    The names of those columns are everyday words. In an older folder such a column is the user's
    own, such as a generator's `phases` of 3, so it is ignored with a warning.
    """
    for first_format, columns in only_from.items():
        if folder.format >= first_format or not rows:
            continue
        keys = set(map(column_key, columns))
        own = [heading for heading in rows[0].table.others if column_key(heading) in keys]
        own = [heading for heading in own if any(heading in row.cells for row in rows)]
        if own:
            needed = f"format = {first_format} in the scenario's settings"
            message = f"{quoted(own)} would be read only with {needed}."
            folder.notes.append(warning(f"{rows[0].table.path.name}: {message}"))
            rows = [row.without(own) for row in rows]
    return rows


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
