"""Matching the names that a user types to known ones, and suggestions for misspelt names."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

DASH = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff")
_WHOLE_NUMBER = re.compile(r"\d+\.0")
_MOST_CHOICES_LISTED = 15


def tidy(text: str) -> str:
    """Return text without outer spaces, or the invisible characters that pasting brings."""
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    return text.strip()


def fold(name: str) -> str:
    """Return the form in which names are compared: lower case, with plain dashes and characters."""
    if name.isascii() and name.isprintable() and " " not in name:  # nearly always
        return name.lower()
    return DASH.sub("-", unicodedata.normalize("NFKC", name).casefold().strip())


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known name most like `name`, or None if none has a similarity of `cutoff`."""
    spelling = {fold(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(fold(name)[:200], spelling, n=1, cutoff=cutoff)
    return spelling[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a hint to append to a message about an unknown name.

    The hint starts with a space, and gives the nearest known name, or else all of them if they are
    few. It is empty if neither helps.
    """
    choices = list(known)
    if match := nearest(name, choices):
        return f" Did you mean {match!r}?"
    if 0 < len(choices) <= _MOST_CHOICES_LISTED:
        return f" The choices are: {', '.join(choices)}."
    return ""


class Names:
    """A function that gives the known spelling of a name, however its letters were cased."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = dict.fromkeys(known)

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {fold(name): name for name in self._known}

    def __call__(self, name: str) -> str:
        """Return the known spelling of `name`, or `name` itself if it is unknown."""
        if name in self._known:
            return name
        # A column of numbered buses with a gap in it comes out of pandas as 12.0.
        whole = name.removesuffix(".0") if _WHOLE_NUMBER.fullmatch(name) else name
        return self._folded.get(fold(name)) or self._folded.get(fold(whole), name)
