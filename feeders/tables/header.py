"""Settling what each column of a table is, and refusing a header that leaves it in doubt."""

import re
from pathlib import Path

from feeders.support.errors import InputError
from feeders.support.notes import warning
from feeders.tables.cells import DASHES
from feeders.tables.headings import Headings, Reading
from feeders.tables.layout import NO_UNIT, Layout
from feeders.tables.units import COUNT, unit_key

_IN_A_UNIT = re.compile(r"(?:\bin |[(\[])([a-z]{2,})")
_ZERO = re.compile(r"0([.,]0*)?")


class MissingColumnError(InputError):
    """A required column is not there."""


class Header:
    """`columns` has a name for each cell of the header: the column's, or else the user's own.

    `units` has the unit that the file gives a column, and `others` the columns not asked for.
    """

    def __init__(self, path: Path, layout: Layout, headings: Headings, notes: list[str]) -> None:
        self._path, self._layout, self._headings, self._notes = path, layout, headings, notes
        self._open_ended = headings.open_ended
        number, self._texts = layout.header
        self.place = f"{path}, row {number}"
        found = self._readings()
        self.columns = [found[i].column if i in found else t for i, t in enumerate(self._texts)]
        if self._open_ended and not self.columns[0]:
            self.columns[0] = "the first column"
        self.others = [c for i, c in enumerate(self.columns) if c and i not in found]
        self._check_columns()
        self.units = {
            column: unit
            for index, column in enumerate(self.columns)
            if (unit := self._unit(index, found.get(index)))
        }
        self._note_columns(found)
        self._note_title()

    def _readings(self) -> dict[int, Reading]:
        """A column goes to its own name first, then to another, then to a name with no unit."""
        exact = enumerate(map(self._headings.exact, self._texts))
        found = {index: reading for index, reading in exact if reading}
        for lacks_unit in (False, True):
            taken = {reading.column for reading in found.values()}
            for index, text in enumerate(self._texts):
                for reading in self._headings.readings(text):
                    free = index not in found and reading.column not in taken
                    if free and reading.lacks_unit == lacks_unit and self._is_clear(reading, index):
                        found[index] = reading
                        # Two claims on a required column are refused; else the second is ignored.
                        if lacks_unit or reading.column not in self._headings.required:
                            taken.add(reading.column)
        return found

    def _is_clear(self, reading: Reading, index: int) -> bool:
        """A heading such as `Repair time` needs its unit from the row beneath, or in each cell."""
        quantity = self._headings.quantities.get(reading.column)
        if quantity is None or reading.unit:
            return True
        if unit_key(self._layout.units[index]) in quantity.units:
            return True
        cells = [cell for cell in self._cells(index) if cell not in DASHES]
        return all(quantity.shows_unit(cell) or _ZERO.fullmatch(cell) for cell in cells)

    def _cells(self, index: int) -> list[str]:
        return [row[index] for _, row in self._layout.body if index < len(row) and row[index]]

    def _check_columns(self) -> None:
        present: dict[str, str] = {}
        for column, text in zip(self.columns, self._texts, strict=True):
            if column and column in present:
                both = f", as {present[column]!r} and {text!r}" if present[column] != text else ""
                raise InputError(f"{self.place}: column {column!r} appears twice{both}.")
            present[column] = text
        absent = [column for column in self._headings.wanted if column not in present]
        for other in () if self._open_ended else self.others:
            if not other.startswith("#") and (advice := self._headings.advice(other, absent)):
                raise InputError(
                    f"{self.place}: unknown column {other!r}. {advice} "
                    "To have it ignored, start its heading with #."
                )
        if missing := [column for column in self._headings.required if column not in present]:
            names = " or ".join(map(repr, missing))
            raise MissingColumnError(f"{self.place}: there is no column {names}.")

    def _unit(self, index: int, reading: Reading | None) -> str:
        stated = reading.unit if reading else ""
        heading, written = self._texts[index], self._layout.units[index]
        beneath = unit_key(written)
        if beneath in NO_UNIT:
            return stated
        quantity = self._headings.quantities.get(self.columns[index])
        if quantity is None:
            if reading and beneath not in (*COUNT, "pu", "deg", "degrees") and not self._open_ended:
                self._warn(f"{heading!r} was read as it stands, whatever its unit.")
            return stated or beneath
        told = f"column {heading!r} has the unit {written!r} in another row"
        if beneath not in quantity.units:
            raise InputError(f"{self.place}: {told}, which cannot be turned into {quantity.unit}.")
        if stated and quantity.units[stated] != quantity.units[beneath]:
            raise InputError(f"{self.place}: {told}, but its heading says {stated}. Keep only one.")
        return beneath

    def _note_columns(self, found: dict[int, Reading]) -> None:
        for index, (text, column) in enumerate(zip(self._texts, self.columns, strict=True)):
            if index in found:
                if not (self._open_ended or self._headings.exact(text)):
                    self._notes.append(f"{self._path.name}: column {text!r} was read as {column}.")
            elif not column:
                if not _is_numbering(self._cells(index)):
                    self._warn(f"column {index + 1} has no heading, and was ignored.")
            elif not (self._open_ended or text.startswith("#")) and self._cells(index):
                self._warn(f"column {text!r} was ignored.")

    def _note_title(self) -> None:
        """A title such as "all times in minutes" does not overrule a heading."""
        for unit in _IN_A_UNIT.findall(self._layout.title.lower()):
            for column, given in self.units.items():
                quantity = self._headings.quantities.get(column)
                if quantity and quantity.units.get(unit) not in (None, quantity.units[given]):
                    self._warn(f"the title says {unit}, but {column} was read in {given}.")

    def _warn(self, text: str) -> None:
        self._notes.append(warning(f"{self._path.name}: {text}"))


def _is_numbering(cells: list[str]) -> bool:
    """Whether the cells only count the rows, as the index that pandas or R writes does."""
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))
