"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re
import unicodedata
from collections.abc import Iterable, Set

# Three digits after the only mark: a decimal in one country, thousands in another.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
# A number with one kind of mark between its thousands, and perhaps another before its decimals.
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<decimals>\d*))?"
)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks, of point and comma, that some cell clearly uses before its decimals."""
    marks: set[str] = set()
    for cell in cells:
        if _PLAIN.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
        elif (grouped := _GROUPED.fullmatch(cell)) and grouped["decimals"]:
            marks.add(cell[grouped.start("decimals") - 1])
    return marks


def parse_number(text: str, marks: Set[str]) -> float:
    """Return the number in a text, which may have a decimal comma or thousands marks.

    `marks` are the decimal marks that the rest of the table uses, and settle what `1,200` means. A
    text that is no number, or stays ambiguous, raises a ValueError whose message is a phrase to put
    after that text.
    """
    if "," not in marks and "," not in text and _PLAIN.fullmatch(text):  # nearly always
        return float(text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if _AMBIGUOUS.fullmatch(text):
        mark = "," if "," in text else "."
        if mark == "," and marks == {"."}:
            return float(text.replace(",", ""))
        uses_decimal_commas = marks == {","}
        usual_decimal_mark = "," if uses_decimal_commas else "."
        if mark != usual_decimal_mark:
            whole = text.replace(mark, "")
            raise ValueError(f"could be thousands or decimals. Write {whole} or {text}0")
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        whole = grouped["whole"].replace(grouped["mark"], "")
        return float(f"{whole}.{grouped['decimals'] or 0}")
    raise ValueError("is not a number")
