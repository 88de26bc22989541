"""The wording that notes and messages share: the mark of a warning, and lists of names."""

import re
from collections.abc import Iterable, Sequence

WARNING = "Warning:"
# Format 1 could hold such notes without the word.
_UNMARKED = re.compile(
    r"^(Left out (loads|devices|buses)|Ignored (voltage sources|elements)|Netted|A real feeder)"
    r"| was (ignored|not read)| is not UTF-8| were (widened|raised)"
)


def warning(text: str) -> str:
    """Return a note that warns that some of the user's data was ignored, guessed or lost."""
    return f"{WARNING} {text}"


def is_warning(note: str) -> bool:
    """Return whether a note is a warning, even if a file of format 1 stored it without the mark."""
    return note.startswith(WARNING) or bool(_UNMARKED.search(note))


def labelled(note: str) -> str:
    """Return a note as it is shown to the user, starting with `Warning:` or `Note:`."""
    if note.startswith(WARNING):
        return note
    return warning(note) if is_warning(note) else f"Note: {note}"


def quoted(names: Iterable[str]) -> str:
    """Return names in quotation marks with commas between them, shortened if there are many."""
    return listed([repr(name) for name in names])


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names with commas between them, cutting a long list to `most` and a count."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"
