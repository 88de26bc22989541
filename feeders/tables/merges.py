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
    """The merged cells of one sheet, for a table that is asked for `headings`."""

    def __init__(self, merges: Sequence[Merge], headings: Headings) -> None:
        self._headings = headings
        self._in_row: defaultdict[int, list[Merge]] = defaultdict(list)
        for merge in merges:
            for number in merge.rows:
                self._in_row[number].append(merge)

    def divides_a_heading(self, above: NumberedRow, row: NumberedRow) -> bool:
        """Whether the row names the parts of a merged heading, as `a`, `b` and `c` do of `kW`."""
        number, cells = row
        if number != above[0] + 1 or any(map(is_figure, cells)):
            return False
        filled = {column for column, cell in enumerate(cells) if cell}
        groups = [set(merge.columns) for merge in self._in_row[above[0]]]
        is_beneath_groups = filled <= set().union(*groups)
        return is_beneath_groups and any(len(filled & group) > 1 for group in groups)

    def is_merged_with(self, header: NumberedRow, row: NumberedRow) -> bool:
        """Whether some heading is merged down into the row."""
        return any(row[0] in merge.rows for merge in self._in_row[header[0]])

    def tiers_above(self, above: list[NumberedRow], header: NumberedRow) -> list[NumberedRow]:
        """The rows that are merged with the header, or else one just above that groups it."""
        if shared := [row for row in above if self.is_merged_with(header, row)]:
            return shared
        return [row for row in above if row[0] == header[0] - 1 and self._in_row[row[0]]]

    def headings(self, tiers: list[NumberedRow]) -> list[str]:
        """One heading for each column, from the rows of a header, top first.

        A heading that is merged across, with nothing beneath it, heads only its first column.
        """
        filled = [self._filled(row) for row in tiers]
        texts = []
        for column in range(max(map(len, filled))):
            stacked = [cells[column] for cells in filled if column < len(cells) and cells[column]]
            is_own = any(column < len(cells) and cells[column] for _, cells in tiers)
            texts.append(self._heading(list(dict.fromkeys(stacked))) if is_own else "")
        return texts

    def _heading(self, stacked: list[str]) -> str:
        """`kW` above `a` is one heading, but `Parts` above `poles` only groups it."""
        *upper, lowest = stacked
        headings, joined = self._headings, " ".join(stacked)
        if not upper or lowest.startswith("#"):
            return lowest
        if exact := headings.exact(lowest):
            # `kW` is a column of its own, but beneath `Phase A` it is another.
            return lowest if headings.column(joined) in (None, exact.column) else joined
        if headings.column(joined):
            return joined
        # What qualifies a known heading, such as a unit, must not be lost or taken for a column.
        qualifies = not headings.column(lowest) and any(map(headings.exact, upper))
        return joined if qualifies and not headings.open_ended else lowest

    def units(self, row: NumberedRow) -> list[str]:
        """A row of units, with those that are merged across, but no heading merged down into it."""
        number, cells = row[0], self._filled(row)
        for merge in self._in_row[number]:
            if merge.rows[0] < number:
                for column in merge.columns:
                    cells[column] = ""
        return cells

    def units_above(self, tiers: list[NumberedRow], header: list[str]) -> dict[int, str]:
        """By column, the unit of a heading that groups it, as `Position (ft)` does `x` and `y`.

        A text above columns of other kinds too is a title, and gives none of them its unit.
        """
        units: dict[int, str] = {}
        for number, _ in tiers[:-1]:
            for merge in self._in_row[number]:
                stated = _STATED_UNIT.search(merge.text)
                unit = (stated[1] or stated[2]) if stated else merge.text
                grouped = [c for c in merge.columns if c < len(header) and header[c]]
                if len(grouped) > 1 and all(self._may_be_in(header[c], unit) for c in grouped):
                    units |= dict.fromkeys(grouped, unit)
        return units

    def _may_be_in(self, heading: str, unit: str) -> bool:
        quantity = self._headings.quantities.get(self._headings.column(heading) or "")
        return quantity is not None and unit_key(unit) in quantity.units

    def is_banner(self, row: NumberedRow, header: list[str]) -> bool:
        """Whether the row is one text across the whole table, such as the name of a district."""
        headed = [column for column, text in enumerate(header) if text]
        return len(headed) > 1 and any(
            headed[0] in merge.columns and headed[-1] in merge.columns
            for merge in self._in_row[row[0]]
        )

    def body(self, rows: list[NumberedRow], header: list[str]) -> list[NumberedRow]:
        """The rows with their merged cells filled in, wherever the column has a heading."""
        headings = self._headings
        is_read = [headings.open_ended or bool(headings.column(text)) for text in header]
        filled = []
        for number, cells in rows:
            merges = self._in_row[number]
            is_covered = any(merge.rows[0] < number for merge in merges)
            # A record may be several rows high only to give its remarks room.
            if is_covered and not any(c and read for c, read in zip(cells, is_read, strict=False)):
                continue
            cells = [*cells, *[""] * (len(header) - len(cells))]
            for merge in merges:
                headed = [c for c in merge.columns if c < len(header) and header[c]]
                if headed and merge.rows[0] == number:
                    cells[merge.columns[0]] = ""
                for column in headed[:1] if TOTAL_LABEL.match(merge.text) else headed:
                    cells[column] = merge.text
            filled.append((number, cells))
        return filled

    def _filled(self, row: NumberedRow) -> list[str]:
        number, cells = row[0], list(row[1])
        for merge in self._in_row[number]:
            cells += [""] * (merge.columns.stop - len(cells))
            for column in merge.columns:
                cells[column] = merge.text
        return cells
