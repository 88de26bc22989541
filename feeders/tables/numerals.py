"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re
import unicodedata
from collections.abc import Iterable, Set

# Three digits after the only mark: a decimal in one country, thousands in another.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell uses, beyond doubt, before its decimals."""
    marks: set[str] = set()
    for cell in cells:
        if _PLAIN.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
        elif (grouped := _GROUPED.fullmatch(cell)) and grouped[3]:
            marks.add(cell[grouped.start(3) - 1])
    return marks


def parse_number(text: str, marks: Set[str]) -> float:
    """`marks` are the decimal marks of the rest of the table. A ValueError gives the cause."""
    if "," not in marks and "," not in text and _PLAIN.fullmatch(text):
        return float(text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if _AMBIGUOUS.fullmatch(text):
        mark = text[-4]
        if mark == "," and marks == {"."}:
            return float(text.replace(",", ""))
        if (mark == "," and marks != {","}) or (mark == "." and marks == {","}):
            whole, decimal = text.replace(mark, ""), f"{text}0"
            raise ValueError(f"could be thousands or decimals. Write {whole} or {decimal}")
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    raise ValueError("is not a number")
