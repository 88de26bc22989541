"""Finding a table in a file: its sheet, its title, its header and its row of units."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from feeders.support.errors import InputError
from feeders.support.notes import listed, quoted, warning
from feeders.tables.cells import clean, is_figure
from feeders.tables.headings import Headings, Score, column_key
from feeders.tables.merges import Merges
from feeders.tables.sheets import NumberedRow, RawSheet, read_sheets
from feeders.tables.units import KNOWN_UNITS, unit_key

# The header must be among this many first filled rows.
_TITLE_ROWS = 30
_COMMENTS_QUOTED = 10
_BRACKETED = re.compile(r"[(\[].*[)\]]")
# A row of dashes, or the fence around a table that was copied from Markdown.
_RULE = re.compile(r"[-–—]+|```\w*")
# What a row of units has beneath a column that has none.
NO_UNIT = frozenset(("", "text", "name", "id", "unit", "units", "none", "npera", "string"))
# A bus may be called `s`, and a depot `D`, without being a unit.
_NAMING = frozenset(("name", "bus", "depot", "from_bus", "to_bus", "from", "to", "configuration"))


@dataclass(frozen=True)
class Layout:
    """The parts of a table, as they were found in a file."""

    sheet: RawSheet
    title: str
    """The text above the header."""
    header: NumberedRow
    """The heading of each column. A header of several rows is joined into one."""
    units: list[str]
    """The text of each column's unit from a row of units or a merged heading, or `""`."""
    body: list[NumberedRow]
    """The rows beneath the header, with merged cells filled in."""


class _Candidate:
    """One way to read a file, with the early row that is most like a header."""

    def __init__(self, sheet: RawSheet, headings: Headings) -> None:
        self.sheet = sheet
        self._later_rows = _filled_rows(sheet)
        self._early_rows = list(itertools.islice(self._later_rows, _TITLE_ROWS))
        scores = [headings.score(row.cells) for row in self._early_rows]
        self.score = max(scores, default=Score(0, 0))
        self._header_index = scores.index(self.score) if self.score.known else -1

    @property
    def header(self) -> NumberedRow:
        return self._early_rows[self._header_index]

    @property
    def has_data(self) -> bool:
        return len(self._early_rows) > self._header_index + 1

    def above_header(self) -> list[NumberedRow]:
        return self._early_rows[: self._header_index]

    def below_header(self) -> Iterator[NumberedRow]:
        return itertools.chain(self._early_rows[self._header_index + 1 :], self._later_rows)


def find_layout(path: Path, name: str, headings: Headings, notes: list[str]) -> Layout:
    """Return the title, header, units and body of the table `name` in a file.

    The header is the early row that best matches `headings`. Whatever else the file holds, such as
    other sheets or comments, gets a warning in `notes`.
    """
    candidates = [_Candidate(sheet, headings) for sheet in read_sheets(path, name, notes)]
    chosen = _choose(candidates, path, name, headings)
    _warn_of_unread_data(chosen, candidates, path, notes)
    header = chosen.header
    above = chosen.above_header()
    # Files that were joined end to end repeat their header.
    body = [row for row in chosen.below_header() if row.cells != header.cells]

    # A header may have several rows, its tiers, and a row of units beneath them.
    merges = Merges(chosen.sheet.merges, headings)
    tiers = [*merges.tiers_above(above, header), header]
    units: list[str] = []
    while body and not units:
        row = body[0]
        if merges.divides_a_heading(tiers[-1], row):
            tiers.append(row)
        elif _is_units_row(row.cells, header.cells, headings):
            units = merges.units(row)
            notes.append(f"{path.name}, row {row.number}: was read as the columns' units.")
        elif merges.is_merged_with(header, row):
            tiers.append(row)
        else:
            break
        del body[0]

    if chosen.sheet.merges:
        header = NumberedRow(header.number, merges.headings(tiers))
        body = _without_banners(body, header.cells, merges, path, notes)
        body = merges.body(body, header.cells)
    width = len(header.cells)
    units = units[:width] + [""] * (width - len(units))
    for column, unit in merges.units_above(tiers, header.cells).items():
        units[column] = units[column] or unit
    _warn_of_comments(chosen.sheet, header.cells, path, notes)
    title = " ".join(cell for row in above for cell in row.cells if cell)
    return Layout(chosen.sheet, title, header, units, body)


def _filled_rows(sheet: RawSheet) -> Iterator[NumberedRow]:
    """Yield a sheet's rows with their cells cleaned, but for blank rows and ruled lines."""
    for number, raw_cells in enumerate(sheet.rows, 1):
        cells = [clean(cell) for cell in raw_cells]
        if any(cell and not _RULE.fullmatch(cell) for cell in cells):
            yield NumberedRow(number, cells)


def _choose(candidates: list[_Candidate], path: Path, name: str, headings: Headings) -> _Candidate:
    """Return the sheet or separator that holds the table.

    A sheet that is named for the table comes first. Then comes one with more of the required
    columns, then a filled one before a template, and then one with more known columns.
    """
    headed = [
        candidate
        for candidate in candidates
        if candidate.score.known and not candidate.sheet.hidden
    ]
    if not headed:
        expected = ", ".join(headings.wanted[:12])
        raise InputError(f"{path}: has no header row. Its columns should be: {expected}.")
    most_known = max(candidate.score.known for candidate in headed)

    def merit(candidate: _Candidate) -> tuple[bool, int, bool, int]:
        required, known = candidate.score
        is_named = column_key(candidate.sheet.title) == column_key(name)
        # Beside a travel matrix, a sheet of notes may mention a site or two.
        like_the_best = not headings.open_ended or 2 * known > most_known
        return is_named, required, candidate.has_data and like_the_best, known

    return max(headed, key=merit)


def _is_units_row(cells: list[str], header: list[str], headings: Headings) -> bool:
    """Return whether a row has a unit and no figure, and no name where a record has its own."""
    by_column = list(zip(map(headings.column, header), cells, strict=False))
    measured = [cell for column, cell in by_column if column not in _NAMING]
    if any(map(is_figure, cells)) or not any(unit_key(cell) in KNOWN_UNITS for cell in measured):
        return False
    # A record's name is in the first required column, or else in the first of all.
    if headings.required:
        name_column = headings.required[0]
        names = [cell for column, cell in by_column if column == name_column]
        if quantity := headings.quantities.get(name_column):
            names = [cell for cell in names if unit_key(cell) not in quantity.units]
    else:
        names = cells[:1]
    return all(unit_key(cell) in NO_UNIT or _BRACKETED.fullmatch(cell) for cell in names)


def _without_banners(
    body: list[NumberedRow], header: list[str], merges: Merges, path: Path, notes: list[str]
) -> list[NumberedRow]:
    """Return the rows without those that are one text merged across the table, with warnings."""
    records = []
    for row in body:
        if merges.is_banner(row, header):
            text = " ".join(filter(None, row.cells))[:200]
            message = f"{text!r} is merged across the table, and was ignored."
            notes.append(warning(f"{path.name}, row {row.number}: {message}"))
        else:
            records.append(row)
    return records


def _warn_of_unread_data(
    chosen: _Candidate, candidates: list[_Candidate], path: Path, notes: list[str]
) -> None:
    """Warn of other filled sheets, and of rows above the header that look like records."""
    titles = [other.sheet.title for other in candidates if other is not chosen and other.has_data]
    if unread := [title for title in titles if title and not title.startswith("#")]:
        message = f"only sheet {chosen.sheet.title!r} was read, and not {quoted(unread)}."
        notes.append(warning(f"{path.name}: {message}"))
    for number, cells in chosen.above_header():
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and any(map(is_figure, filled)):
            notes.append(warning(f"{path.name}, row {number}: is above the header, so ignored."))


def _warn_of_comments(sheet: RawSheet, header: list[str], path: Path, notes: list[str]) -> None:
    """Quote the sheet's comments, since one such as "really 6 h" may correct its cell."""
    set_aside = {column for column, text in enumerate(header) if text.startswith("#")}
    comments = [comment for comment in sheet.comments if comment.column not in set_aside]
    for comment in comments[:_COMMENTS_QUOTED]:
        message = f"the comment {comment.text[:200]!r} was ignored."
        notes.append(warning(f"{path.name}, cell {comment.cell}: {message}"))
    if more := [comment.cell for comment in comments[_COMMENTS_QUOTED:]]:
        notes.append(warning(f"{path.name}: more comments were ignored, in {listed(more)}."))
