"""Finding what a user means by a name, and what they may have meant by a misspelt one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

DASH = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
_UNSEEN = str.maketrans("\xa0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff")
_WHOLE_NUMBER = re.compile(r"\d+\.0")


def tidy(text: str) -> str:
    """Text without the invisible characters that come with copying and pasting."""
    return (text if text.isascii() else text.translate(_UNSEEN)).strip()


def fold(name: str) -> str:
    """A name without the differences that people do not see or mean."""
    if name.isascii() and name.isprintable() and " " not in name:  # nearly always
        return name.lower()
    return DASH.sub("-", unicodedata.normalize("NFKC", name).casefold().strip())


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spelling = {fold(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(fold(name)[:200], spelling, n=1, cutoff=cutoff)
    return spelling[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to follow "unknown ...": the nearest match, or else the choices if few."""
    choices = list(known)
    if match := nearest(name, choices):
        return f" Did you mean {match!r}?"
    return f" The choices are: {', '.join(choices)}." if 0 < len(choices) <= 15 else ""


class Names:
    """Gives the known spelling of a name typed in any letter case. An unknown one stays as is."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = dict.fromkeys(known)

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {fold(name): name for name in self._known}

    def __call__(self, name: str) -> str:
        if name in self._known:
            return name
        # A column of numbered buses with a gap in it comes out of pandas as 12.0.
        whole = name.removesuffix(".0") if _WHOLE_NUMBER.fullmatch(name) else name
        return self._folded.get(fold(name)) or self._folded.get(fold(whole), name)
