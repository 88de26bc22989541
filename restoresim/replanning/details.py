"""What a row says in its `detail`, or in columns of their own: parts, estimates and the like."""

import re
from collections.abc import Mapping, Sequence

from feeders.support.names import Names, fold, suggestion
from feeders.tables.headings import column_key
from feeders.tables.table import Row

_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
# A comma between digits is a decimal one.
_BETWEEN_ITEMS = re.compile(r";|,(?!\d)|(?<!\d),")


def units_in(row: Row, parts: Sequence[str], text: str) -> dict[str, float]:
    """From text such as `3 A, 6 B` or `A=3, B=6`, which must hold nothing else."""
    units, rest = take_units(row, parts, text)
    if rest:
        example = parts[0] if parts else "pole"
        raise row.error(
            f"{rest[:50]!r} is not a number of a part, as in '2 {example}'."
            f"{suggestion(rest, parts)}"
        )
    return units


def take_units(row: Row, parts: Sequence[str], text: str) -> tuple[dict[str, float], str]:
    """The parts that the text starts with, and the rest of it."""
    names = "|".join(map(re.escape, sorted(parts, key=len, reverse=True))) or "(?!)"
    item = re.compile(
        r'(?i)[\s,;"]*(?:and )?'
        rf"(?:({names}) ?[=:x ] ?({_NUMBER})|({_NUMBER}) ?[x×]? ?({names})s?)"
        r'(?=[\s,;"]|$)"?'
    )
    units: dict[str, float] = {}
    position, spelling = 0, Names(parts)
    while found := item.match(text, position):
        part, amount = spelling(found[1] or found[4]), row.parse(found[2] or found[3], "detail")
        units[part], position = units.get(part, 0.0) + amount, found.end()
    return units, text[position:].strip(" ,;").removesuffix(".")


def read_detail(
    row: Row, words: Mapping[str, str], parts: Sequence[str] = ()
) -> tuple[Row, dict[str, float], list[str]]:
    """A row of just the columns of `words`, its parts, and the items that are neither.

    An item such as `repair 3h`, `3h repair` or `repair_hours=3` fills a column, whose other names
    are in `words`.
    """
    column_of = {column_key(w): c for c, others in words.items() for w in (c, *others.split())}
    cells = {c: row.text(c) for c in words if row.has(c) and c not in parts}
    units: dict[str, float] = {}
    others, text = [], row.text("detail") if row.has("detail") else ""
    while text:
        found, text = take_units(row, parts, text)
        units |= {part: units.get(part, 0.0) + count for part, count in found.items()}
        item, text = (*map(str.strip, _BETWEEN_ITEMS.split(text, maxsplit=1)), "")[:2]
        if named := _named(item, column_of):
            if named[0] in cells:
                raise row.error(f"gives {named[0]} twice.")
            cells[named[0]] = named[1]
        elif item:
            others.append(item)
    return Row(row.table, row.number_in_file, cells), units, others


def _named(item: str, column_of: Mapping[str, str]) -> tuple[str, str] | None:
    for gap in reversed(list(re.finditer(r"\s*[=:]\s*|\s+(?:of )?", item))):
        before, after = item[: gap.start()], item[gap.end() :]
        if after and column_key(before) in column_of:
            return column_of[column_key(before)], after
        if fold(before)[:1].isdigit() and column_key(after) in column_of:
            return column_of[column_key(after)], before.removesuffix(" of")
    return None
