"""Finding a table in a file: its sheet, its title, its header and its row of units."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from feeders.support.errors import InputError
from feeders.support.notes import quoted, warning
from feeders.support.wording import listed
from feeders.tables.cells import clean, is_figure
from feeders.tables.headings import Headings, column_key
from feeders.tables.merges import Merges
from feeders.tables.sheets import NumberedRow, RawSheet, read_sheets
from feeders.tables.units import KNOWN_UNITS, unit_key

_TITLE_ROWS = 30
_COMMENTS_QUOTED = 10
# A row of dashes, or the fence around a table that was copied from Markdown.
_RULE = re.compile(r"[-–—]+|```\w*")
# What a row of units has beneath a column that has none.
NO_UNIT = frozenset(("", "text", "name", "id", "unit", "units", "none", "npera", "string"))
# A bus may be called `s`, and a depot `D`, without being a unit.
_NAMING = frozenset(("name", "bus", "depot", "from_bus", "to_bus", "from", "to", "configuration"))


@dataclass(frozen=True)
class Layout:
    """`title` is the text above the header. `units` has a cell for each heading."""

    sheet: RawSheet
    title: str
    header: NumberedRow
    units: list[str]
    body: list[NumberedRow]


class _Candidate:
    """One way to read a file, judged by the early row that is most like the header."""

    def __init__(self, sheet: RawSheet, headings: Headings) -> None:
        self.sheet = sheet
        cleaned = enumerate(([clean(cell) for cell in row] for row in sheet.rows), 1)
        self._rest = (line for line in cleaned if not _is_blank(line[1]))
        self.top = list(itertools.islice(self._rest, _TITLE_ROWS))
        scores = [headings.score(cells) for _, cells in self.top]
        self.score = max(scores, default=(0, 0))
        self.at = scores.index(self.score) if any(self.score) else -1

    @property
    def has_data(self) -> bool:
        return len(self.top) > self.at + 1

    def below_header(self) -> Iterator[NumberedRow]:
        return itertools.chain(self.top[self.at + 1 :], self._rest)


def find_layout(path: Path, name: str, headings: Headings, notes: list[str]) -> Layout:
    """The table called `name`. What else the file holds is told in `notes`."""
    candidates = [_Candidate(sheet, headings) for sheet in read_sheets(path, name, notes)]
    chosen = _choose(candidates, path, name, headings)
    unread = [c.sheet.title for c in candidates if c is not chosen and c.has_data]
    if unread := [title for title in unread if title and not title.startswith("#")]:
        told = f"only sheet {chosen.sheet.title!r} was read, and not {quoted(unread)}."
        notes.append(warning(f"{path.name}: {told}"))
    above, header = chosen.top[: chosen.at], chosen.top[chosen.at]
    for number, cells in above:
        if sum(map(bool, cells)) > 1 and any(map(is_figure, cells)):
            notes.append(warning(f"{path.name}, row {number}: is above the header, so ignored."))
    # Files that were joined end to end repeat their header.
    body = [line for line in chosen.below_header() if line[1] != header[1]]
    merges = Merges(chosen.sheet.merges, headings)
    tiers = [*merges.tiers_above(above, header), header]
    units: list[str] = []
    while body and not units:
        number, cells = body[0]
        if merges.divides_a_heading(tiers[-1], body[0]):
            tiers.append(body[0])
        elif _is_units_row(cells, header[1], headings):
            units = merges.units(body[0])
            notes.append(f"{path.name}, row {number}: was read as the columns' units.")
        elif merges.is_merged_with(header, body[0]):
            tiers.append(body[0])
        else:
            break
        del body[0]
    if chosen.sheet.merges:
        header = header[0], merges.headings(tiers)
        body = merges.body(_without_banners(body, header[1], merges, path, notes), header[1])
    units = [*units, *[""] * len(header[1])][: len(header[1])]
    for column, unit in merges.units_above(tiers, header[1]).items():
        units[column] = units[column] or unit
    _warn_of_comments(chosen.sheet, header[1], path, notes)
    title = " ".join(cell for _, cells in above for cell in cells if cell)
    return Layout(chosen.sheet, title, header, units, body)


def _warn_of_comments(sheet: RawSheet, header: list[str], path: Path, notes: list[str]) -> None:
    """A comment may correct its cell, as "really 6 h" does, so each is quoted."""
    set_aside = {column for column, text in enumerate(header) if text.startswith("#")}
    comments = [comment for comment in sheet.comments if comment.column not in set_aside]
    for comment in comments[:_COMMENTS_QUOTED]:
        told = f"the comment {comment.text[:200]!r} was ignored."
        notes.append(warning(f"{path.name}, cell {comment.cell}: {told}"))
    if more := [comment.cell for comment in comments[_COMMENTS_QUOTED:]]:
        notes.append(warning(f"{path.name}: more comments were ignored, in {listed(more)}."))


def _without_banners(
    body: list[NumberedRow], header: list[str], merges: Merges, path: Path, notes: list[str]
) -> list[NumberedRow]:
    records = []
    for number, cells in body:
        if merges.is_banner((number, cells), header):
            text = " ".join(filter(None, cells))[:200]
            told = f"{text!r} is merged across the table, and was ignored."
            notes.append(warning(f"{path.name}, row {number}: {told}"))
        else:
            records.append((number, cells))
    return records


def _is_blank(cells: list[str]) -> bool:
    return all(not cell or _RULE.fullmatch(cell) for cell in cells)


def _choose(candidates: list[_Candidate], path: Path, name: str, headings: Headings) -> _Candidate:
    """A sheet named for the table comes before others, and a filled one before a template."""

    def merit(candidate: _Candidate) -> tuple[bool, int, bool, int]:
        required, known = candidate.score
        named = column_key(candidate.sheet.title) == column_key(name)
        # A sheet of notes may mention a site or two.
        like_the_best = not headings.open_ended or 2 * known > most_known
        return named, required, candidate.has_data and like_the_best, known

    headed = [c for c in candidates if any(c.score) and not c.sheet.hidden]
    if not headed:
        expected = ", ".join(headings.wanted[:12])
        raise InputError(f"{path}: has no header row. Its columns should be: {expected}.")
    most_known = max(candidate.score[1] for candidate in headed)
    return max(headed, key=merit)


def _is_units_row(cells: list[str], header: list[str], headings: Headings) -> bool:
    """It has a unit and no figure, and nothing where a record would have its name."""
    by_column = list(zip(map(headings.column, header), cells, strict=False))
    measured = [cell for column, cell in by_column if column not in _NAMING]
    if any(map(is_figure, cells)) or not any(unit_key(cell) in KNOWN_UNITS for cell in measured):
        return False
    naming = cells[:1]
    for key in headings.required[:1]:
        naming = [cell for column, cell in by_column if column == key]
        if quantity := headings.quantities.get(key):
            naming = [cell for cell in naming if unit_key(cell) not in quantity.units]
    return all(unit_key(cell) in NO_UNIT or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in naming)
