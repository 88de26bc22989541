"""The columns that the resources head, in the tables of damage and depots."""

import re
from collections.abc import Sequence

from feeders.support.errors import InputError
from feeders.support.names import suggestion
from feeders.tables.headings import column_key
from feeders.tables.table import Row
from feeders.tables.units import words

# A heading with one of these words describes a ticket, and is no kind of part.
_OF_A_TICKET = re.compile(
    r"cust(omers?|s)?|affected|calls?|priority|severity|rank|ticket|incident|outage|order|id"
    r"|feeder|circuit|district|zone|kw"
)


def read_units(row: Row, resources: Sequence[str]) -> tuple[float, ...]:
    """Return a row's units of each named resource, with 0 for an empty cell."""
    return tuple(row.number(name, 0.0) for name in resources)


def free_columns(columns: Sequence[str], resources: Sequence[str]) -> list[str]:
    """Return those of `columns` that no resource is named like, since a resource comes first."""
    taken = set(map(column_key, resources))
    return [column for column in columns if column_key(column) not in taken]


def refuse_unknown_resources(rows: list[Row], resources: Sequence[str]) -> None:
    """Refuse an unknown column of small counts, which is probably a part that would be ignored."""
    if not rows:
        return
    table = rows[0].table
    for column in table.others:
        cells = [row.cells[column] for row in rows if column in row.cells]
        holds_counts = cells and all(cell.isdigit() and len(cell) <= 3 for cell in cells)
        describes_ticket = any(map(_OF_A_TICKET.fullmatch, words(column)))
        if holds_counts and not describes_ticket and not column.startswith("#"):
            raise InputError(
                f"{table.header_place}: column {column!r} is not in the resources table."
                f"{suggestion(column, resources)} To have it ignored, start its heading with #."
            )
