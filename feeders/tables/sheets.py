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
from typing import Any

from feeders.errors import InputError
from feeders.sizes import MAX_GRAPHML_MB, MAX_ROWS, MAX_TABLE_MB
from feeders.tables.decoding import decode, read_bytes
from feeders.tables.durations import clock_text

_SEPARATORS = ",;\t|"
_XLS_MARK = b"\xd0\xcf\x11\xe0"
# A number format such as 0 "min" shows a unit that the cell's value lacks.
_SHOWN_UNIT = re.compile(r'(?i)[0#][\\ ]*" ?(h|hrs?|hours?|mins?|minutes?)\.?"')
_SHOWN_AS_PERCENT = re.compile(r"[0#] ?%")
# Excel keeps 26:30 as a moment on the second day of its calendar. No real date is so early.
_MOST_DAYS = 59


@dataclass(frozen=True)
class RawSheet:
    """One way to read a file as rows: a worksheet, or text split at one separator."""

    rows: Iterator[list[str]]
    separator: str = ""
    title: str = ""
    hidden: bool = False


def read_sheets(path: Path, name: str, notes: list[str]) -> list[RawSheet]:
    """Each way to read the table `name`. Rows are made on demand, so unused ways cost nothing."""
    # A saved scenario has a whole GraphML map in its roads, and a road's geometry in one cell.
    holds_a_map = name == "roads"
    data = read_bytes(path, MAX_GRAPHML_MB if holds_a_map else MAX_TABLE_MB)
    if holds_a_map:
        csv.field_size_limit(max(csv.field_size_limit(), len(data)))
    if data.startswith(_XLS_MARK):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data)
    text = decode(data, path, notes)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + 1:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows.")
    return [RawSheet(_split(text, separator, path), separator) for separator in _SEPARATORS]


def with_commas(line: str) -> str:
    """A line of a file with no header, which a spreadsheet may have saved with decimal commas."""
    return line.replace(",", ".").replace(";", ",") if ";" in line else line


def loose_cells(line: str) -> list[str]:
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
            return [
                RawSheet(
                    iter(_worksheet_rows(sheet, formulas[sheet.title])),
                    title=sheet.title,
                    hidden=sheet.sheet_state != "visible",
                )
                for sheet in values.worksheets
            ]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{path}: cannot be read as an Excel workbook ({error}).") from None


def _worksheet_rows(values: Any, formulas: Any) -> list[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    epoch = values.parent.epoch
    pairs = itertools.islice(zip(values.rows, formulas.rows, strict=True), MAX_ROWS + 2)
    rows = [
        [_cell_text(*cell, epoch) for cell in zip(computed, written, strict=True)]
        for computed, written in pairs
    ]
    if len(rows) > MAX_ROWS + 1:
        raise ValueError(f"it has more than the limit of {MAX_ROWS:,} rows")
    return rows


def _cell_text(computed: Any, written: Any, epoch: datetime.datetime) -> str:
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
    from openpyxl.utils.datetime import to_excel

    days = to_excel(value, epoch)
    is_date = isinstance(value, datetime.datetime) and not 0 <= days <= _MOST_DAYS
    return str(value) if is_date else clock_text(days * 86_400)
