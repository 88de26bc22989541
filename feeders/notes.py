"""The wording that notes share."""

from collections.abc import Iterable

from feeders.wording import listed

WARNING = "Warning:"


def warning(text: str) -> str:
    """A note that some of the user's data was ignored, guessed or lost."""
    return f"{WARNING} {text}"


def quoted(names: Iterable[str]) -> str:
    return listed([repr(name) for name in names])
