"""The wording that notes share."""

import re
from collections.abc import Iterable

from feeders.support.wording import listed

WARNING = "Warning:"
# Format 1 could hold such notes without the word.
_UNMARKED = re.compile(
    r"^(Left out (loads|devices|buses)|Ignored (voltage sources|elements)|Netted|A real feeder)"
    r"| was (ignored|not read)| is not UTF-8| were (widened|raised)"
)


def warning(text: str) -> str:
    """A note that some of the user's data was ignored, guessed or lost."""
    return f"{WARNING} {text}"


def is_warning(note: str) -> bool:
    return note.startswith(WARNING) or bool(_UNMARKED.search(note))


def labelled(note: str) -> str:
    if note.startswith(WARNING):
        return note
    return warning(note) if is_warning(note) else f"Note: {note}"


def quoted(names: Iterable[str]) -> str:
    return listed([repr(name) for name in names])
