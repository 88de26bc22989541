"""The text of one cell: cleaned as it is read, and guarded as it is written."""

import re
from typing import Any

from feeders.support.names import tidy

# A spreadsheet runs a cell that starts with one of these; an apostrophe in front prevents it.
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")
_FIGURE = re.compile(r"[-+−]?[.,]?\d|=")
# A dash stands for an empty cell, as it does in accounts.
DASHES = frozenset(("-", "--", "–", "—"))
# How databases, spreadsheets, pandas and people show that a value is not there.
_NO_VALUE = re.compile(r"(?i)null|none|nil|na[nt]|[#<]?n[/.]?a[.>]?|\\N|\?+|-+|unknown|tb[acd]")
# A switch that is closed is normally_closed, and a road that is closed is blocked.
_YES = ("true", "yes", "y", "1", "x", "wahr", "ja", "vrai", "oui", "closed", "nc")
_NO = ("false", "no", "n", "0", "falsch", "nein", "faux", "non", "open")
FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
TOTAL_LABEL = re.compile(
    r"(?i)\b((sub)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|average|mean)\b|合計|合计"
)


def clean(cell: str) -> str:
    """Return a cell's text without hidden characters, or marks that told Excel it was text."""
    text = tidy(cell)
    if text[:1] not in "='":
        return text
    # ="7-8" is how some exports keep Excel from seeing a date.
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return unguard(text)


def is_figure(text: str) -> bool:
    """Return whether a cell starts as a number, a measurement or a formula does."""
    return bool(_FIGURE.match(text))


def is_no_value(text: str) -> bool:
    """Return whether a cell is empty, a dash, or a word such as `null` or `N/A`."""
    return not text or text in DASHES or bool(_NO_VALUE.fullmatch(text))


def guard(value: Any) -> Any:
    """Return a value to write, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguard(text: str) -> str:
    """Return a cell's text without the apostrophe that `guard` may have put before it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
