"""Excel's merged cells, whose text stands for every cell that they cover."""

import re
from collections import defaultdict
from collections.abc import Sequence

from feeders.tables.cells import TOTAL_LABEL, is_figure
from feeders.tables.headings import Headings
from feeders.tables.sheets import Merge, NumberedRow
from feeders.tables.units import unit_key

_STATED_UNIT = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]$|\bin (\S+)$")


class Merges:
    """The merged cells of one sheet, and what they mean for the table's header and body.

    A header may have several rows, called its *tiers*, such as `kW` merged above `a`, `b` and `c`.
    `headings` has the columns that the table is asked for.
    """

    def __init__(self, merges: Sequence[Merge], headings: Headings) -> None:
        self._headings = headings
        self._in_row: defaultdict[int, list[Merge]] = defaultdict(list)
        for merge in merges:
            for number in merge.rows:
                self._in_row[number].append(merge)

    def divides_a_heading(self, above: NumberedRow, row: NumberedRow) -> bool:
        """Return whether a row names the parts of a heading that is merged across just above it."""
        if row.number != above.number + 1 or any(map(is_figure, row.cells)):
            return False
        filled = {column for column, cell in enumerate(row.cells) if cell}
        groups = [set(merge.columns) for merge in self._in_row[above.number]]
        is_beneath_groups = filled <= set().union(*groups)
        return is_beneath_groups and any(len(filled & group) > 1 for group in groups)

    def is_merged_with(self, header: NumberedRow, row: NumberedRow) -> bool:
        """Return whether some cell of the header is merged up or down into a row."""
        return any(row.number in merge.rows for merge in self._in_row[header.number])

    def tiers_above(self, above: list[NumberedRow], header: NumberedRow) -> list[NumberedRow]:
        """Return those of the rows `above` that belong to the header.

        They are the rows merged with it, or else the row just above it if that has merged cells.
        """
        if shared := [row for row in above if self.is_merged_with(header, row)]:
            return shared
        just_above = header.number - 1
        return [row for row in above if row.number == just_above and self._in_row[just_above]]

    def headings(self, tiers: list[NumberedRow]) -> list[str]:
        """Return one heading for each column, from the tiers of a header, top first.

        A heading that is merged across, with nothing beneath it, heads only its first column.
        """
        written = [tier.cells for tier in tiers]
        filled = [self._filled(tier) for tier in tiers]
        texts = []
        for column in range(max(map(len, filled))):
            if _texts_in_column(written, column):
                texts.append(self._heading(_texts_in_column(filled, column)))
            else:
                texts.append("")
        return texts

    def _heading(self, stacked: list[str]) -> str:
        """Return the heading that a column's texts make, top first: joined, or the lowest alone.

        `kW` above `a` is one heading, but `Parts` above `poles` only groups it with others.
        """
        *upper, lowest = stacked
        if not upper or lowest.startswith("#"):
            return lowest
        headings = self._headings
        joined = " ".join(stacked)
        if exact := headings.exact(lowest):
            # `kW` is a column of its own, but beneath `Phase A` it is another.
            return lowest if headings.column(joined) in (None, exact.column) else joined
        if headings.column(joined):
            return joined
        # What qualifies a known heading, such as a unit, must not be lost or taken for a column.
        qualifies = not headings.column(lowest) and any(map(headings.exact, upper))
        return joined if qualifies and not headings.open_ended else lowest

    def units(self, row: NumberedRow) -> list[str]:
        """Return the cells of a row of units, where a unit merged across counts for each column."""
        cells = self._filled(row)
        for merge in self._in_row[row.number]:
            is_heading_merged_down = merge.rows.start < row.number
            if is_heading_merged_down:
                for column in merge.columns:
                    cells[column] = ""
        return cells

    def units_above(self, tiers: list[NumberedRow], header: list[str]) -> dict[int, str]:
        """Return by column the unit of a heading such as `Position (ft)` above `x` and `y`.

        A text that also spans columns of other quantities is a title, and gives no unit.
        """
        units: dict[int, str] = {}
        for tier in tiers[:-1]:
            for merge in self._in_row[tier.number]:
                unit = _stated_unit(merge.text)
                grouped = _headed_columns(merge, header)
                all_fit = all(self._may_be_in(header[column], unit) for column in grouped)
                if len(grouped) > 1 and all_fit:
                    units |= dict.fromkeys(grouped, unit)
        return units

    def _may_be_in(self, heading: str, unit: str) -> bool:
        quantity = self._headings.quantities.get(self._headings.column(heading) or "")
        return quantity is not None and unit_key(unit) in quantity.units

    def is_banner(self, row: NumberedRow, header: list[str]) -> bool:
        """Return whether a row is one text across the whole table, such as a district's name."""
        headed = [column for column, text in enumerate(header) if text]
        return len(headed) > 1 and any(
            headed[0] in merge.columns and headed[-1] in merge.columns
            for merge in self._in_row[row.number]
        )

    def body(self, rows: list[NumberedRow], header: list[str]) -> list[NumberedRow]:
        """Return the rows with each merged cell's text in every headed column that it covers."""
        headings = self._headings
        is_read = [headings.open_ended or bool(headings.column(text)) for text in header]
        filled = []
        for row in rows:
            is_covered = any(merge.rows.start < row.number for merge in self._in_row[row.number])
            has_data = any(cell and read for cell, read in zip(row.cells, is_read, strict=False))
            # A record may be several rows high only to give its remarks room.
            if has_data or not is_covered:
                filled.append(self._filled_record(row, header))
        return filled

    def _filled_record(self, row: NumberedRow, header: list[str]) -> NumberedRow:
        cells = row.cells + [""] * (len(header) - len(row.cells))
        for merge in self._in_row[row.number]:
            columns = _headed_columns(merge, header)
            if columns and merge.rows.start == row.number:
                cells[merge.columns.start] = ""  # It may have no heading.
            if TOTAL_LABEL.match(merge.text):
                columns = columns[:1]  # The label of a total is no value of the other columns.
            for column in columns:
                cells[column] = merge.text
        return NumberedRow(row.number, cells)

    def _filled(self, row: NumberedRow) -> list[str]:
        """Return a row's cells, with each merged cell's text in every column that it covers."""
        cells = list(row.cells)
        for merge in self._in_row[row.number]:
            cells += [""] * (merge.columns.stop - len(cells))
            for column in merge.columns:
                cells[column] = merge.text
        return cells


def _texts_in_column(rows: list[list[str]], column: int) -> list[str]:
    """Return the distinct texts in one column of some rows, top first."""
    texts = (cells[column] for cells in rows if column < len(cells) and cells[column])
    return list(dict.fromkeys(texts))


def _headed_columns(merge: Merge, header: list[str]) -> list[int]:
    return [column for column in merge.columns if column < len(header) and header[column]]


def _stated_unit(text: str) -> str:
    """Return `ft` for `Position (ft)` or `Position in ft`. Any other text may itself be a unit."""
    stated = _STATED_UNIT.search(text)
    if stated is None:
        return text
    in_brackets, after_in = stated.groups()
    return in_brackets or after_in
