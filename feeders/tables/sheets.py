"""The raw cells of a CSV or Excel file, whatever program saved it."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from feeders.support.errors import InputError
from feeders.support.sizes import MAX_GRAPHML_MB, MAX_ROWS, MAX_TABLE_MB
from feeders.tables.cells import clean
from feeders.tables.decoding import decode, read_bytes
from feeders.tables.durations import clock_text

_SEPARATORS = ",;\t|"
# The first bytes of an old Excel file, and of a new one, which is a zip archive.
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_XLSX_MARK = b"PK\x03\x04"
# A number format such as 0 "min" shows a unit that the cell's value lacks.
_SHOWN_UNIT = re.compile(r'(?i)[0#][\\ ]*" ?(h|hrs?|hours?|mins?|minutes?)\.?"')
_SHOWN_AS_PERCENT = re.compile(r"[0#] ?%")
# Excel keeps 26:30 as a moment on the second day of its calendar. No real date is so early.
_MOST_DAYS = 59
_MERGED_RANGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# Excel starts a threaded comment with a paragraph for its older versions.
_THREAD_PREAMBLE = re.compile(r"(?s)^\[Threaded comment\].*?\nComment:")


class NumberedRow(NamedTuple):
    """The text of a row's cells, and the row's number in its file, counted from 1."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Merge:
    """Cells of a worksheet that are merged. Rows are numbered from 1, and columns from 0."""

    rows: range
    columns: range
    text: str


@dataclass(frozen=True)
class Comment:
    """A note or comment on a cell such as `B7`. Columns are numbered from 0."""

    cell: str
    column: int
    text: str


@dataclass(frozen=True)
class RawSheet:
    """One way to read a file as rows: a worksheet, or text split at one separator."""

    rows: Iterator[list[str]]
    separator: str = ""
    title: str = ""
    hidden: bool = False
    merges: tuple[Merge, ...] = ()
    comments: tuple[Comment, ...] = ()


def read_sheets(path: Path, name: str, notes: list[str]) -> list[RawSheet]:
    """Return each way to read a file as rows: its worksheets, or its text at each separator.

    Text is split on demand, so the separators that are not chosen cost little. `name` is the
    table's, which sets the limit on the file's size. A guessed encoding is added to `notes`.
    """
    # A saved scenario has a whole GraphML map in its roads, and a road's geometry in one cell.
    holds_a_map = name == "roads"
    data = read_bytes(path, MAX_GRAPHML_MB if holds_a_map else MAX_TABLE_MB)
    if holds_a_map:
        csv.field_size_limit(max(csv.field_size_limit(), len(data)))
    if data.startswith(_XLS_MARK):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as .xlsx or .csv.")
    if data.startswith(_XLSX_MARK):
        return _worksheets(path, data)
    text = decode(data, path, notes)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + 1:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows.")
    return [RawSheet(_split(text, separator, path), separator) for separator in _SEPARATORS]


def with_commas(line: str) -> str:
    """Return a line of a file that has no header, with semicolons turned into commas.

    A line with semicolons is taken to have decimal commas, which become points.
    """
    return line.replace(",", ".").replace(";", ",") if ";" in line else line


def loose_cells(line: str) -> list[str]:
    """Return the values on a line, which commas or spaces may separate."""
    return line.replace(",", " ").split()


def _split(text: str, separator: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: is not CSV ({error}).") from None


def _worksheets(path: Path, data: bytes) -> list[RawSheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MAX_TABLE_MB * 10**6:
            raise ValueError(f"it unpacks to more than the limit of {MAX_TABLE_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return [_worksheet(sheet, formulas[sheet.title]) for sheet in values.worksheets]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{path}: cannot be read as an Excel workbook ({error}).") from None


def _worksheet(values: Any, formulas: Any) -> RawSheet:
    """Return a worksheet, from openpyxl's two views of it: computed values, and formulas."""
    rows = _worksheet_rows(values, formulas)
    merges = tuple(_merges(values, rows))
    for merge in merges:
        _clear_covered_cells(rows, merge)
    hidden = values.sheet_state != "visible"
    comments = tuple(_comments(values))
    return RawSheet(iter(rows), title=values.title, hidden=hidden, merges=merges, comments=comments)


def _clear_covered_cells(rows: list[list[str]], merge: Merge) -> None:
    """Empty all but the first of some merged cells. LibreOffice keeps their hidden old text."""
    for number in merge.rows:
        cells = rows[number - 1]
        for column in range(merge.columns.start, min(merge.columns.stop, len(cells))):
            if (number, column) != (merge.rows[0], merge.columns[0]):
                cells[column] = ""


def _comments(sheet: Any) -> Iterator[Comment]:
    """Yield a worksheet's comments.

    openpyxl skips them unless it loads every cell, so they are read from the workbook's archive.
    """
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils import range_boundaries

    archive = sheet.parent._archive
    links = get_rels_path(sheet._worksheet_path)
    if links not in archive.namelist():
        return
    for link in get_dependents(archive, links):
        if not link.Type.endswith("/comments") or link.target not in archive.namelist():
            continue
        for comment in ElementTree.fromstring(archive.read(link.target)).iterfind(".//{*}comment"):
            text = "".join(run.text or "" for run in comment.iterfind(".//{*}t"))
            if text := " ".join(_THREAD_PREAMBLE.sub("", text).split()):
                cell = comment.get("ref", "A1")
                column_from_1, *_ = range_boundaries(cell)
                yield Comment(cell, column_from_1 - 1, text)


def _merges(sheet: Any, rows: list[list[str]]) -> Iterator[Merge]:
    """Yield a worksheet's merged cells that hold text, cut off where its cells end."""
    from openpyxl.utils import range_boundaries

    # openpyxl lists merged cells only if it loads every cell, which a large sheet cannot afford.
    with sheet._get_source() as source:
        references = _MERGED_RANGE.findall(source.read())
    width = max(map(len, rows), default=0)
    for reference in references:
        left, top, right, bottom = range_boundaries(reference.decode())
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        if text := clean(rows[top - 1][left - 1]):
            numbers = range(top, min(bottom, len(rows)) + 1)
            yield Merge(numbers, range(left - 1, min(right, width)), text)


def _worksheet_rows(values: Any, formulas: Any) -> list[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    epoch = values.parent.epoch
    pairs = itertools.islice(zip(values.rows, formulas.rows, strict=True), MAX_ROWS + 2)
    rows = []
    for computed_row, written_row in pairs:
        cells = zip(computed_row, written_row, strict=True)
        rows.append([_cell_text(computed, written, epoch) for computed, written in cells])
    if len(rows) > MAX_ROWS + 1:
        raise ValueError(f"it has more than the limit of {MAX_ROWS:,} rows")
    return rows


def _cell_text(computed: Any, written: Any, epoch: datetime.datetime) -> str:
    """Return an Excel cell as text, with any percent sign or unit of time that its format shows."""
    value = computed.value
    if value is None:
        # A formula that was never computed is kept as written, so that it cannot pass for a blank.
        gave_empty_text = computed.data_type in ("str", "s")
        return "" if gave_empty_text or written.value is None else str(written.value)
    if isinstance(value, datetime.datetime | datetime.time | datetime.timedelta):
        return _time_text(value, epoch)
    if type(value) not in (int, float):
        return str(value)
    if _SHOWN_AS_PERCENT.search(computed.number_format or ""):
        return f"{100 * value:.13g}%"
    number = str(int(value)) if float(value).is_integer() else str(value)
    unit = _SHOWN_UNIT.search(computed.number_format or "")
    return f"{number} {unit[1]}" if unit else number


def _time_text(
    value: datetime.datetime | datetime.time | datetime.timedelta, epoch: datetime.datetime
) -> str:
    """Return an Excel date as ISO text, and a time or a duration as `h:mm:ss`."""
    from openpyxl.utils.datetime import to_excel

    days = to_excel(value, epoch)
    is_date = isinstance(value, datetime.datetime) and not 0 <= days <= _MOST_DAYS
    return str(value) if is_date else clock_text(days * 86_400)
