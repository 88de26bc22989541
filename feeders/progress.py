"""What long work is doing now, for whoever wants to show it."""

from collections.abc import Iterator
from contextlib import contextmanager

_stages: list[str] = []


@contextmanager
def stage(doing: str) -> Iterator[None]:
    """Name the work of a block, such as "Reading the loads". Stages nest."""
    _stages.append(doing)
    try:
        yield
    finally:
        _stages.remove(doing)


def current_stages() -> tuple[str, ...]:
    """The stages under way, outermost first. Another thread may ask."""
    return tuple(_stages)
