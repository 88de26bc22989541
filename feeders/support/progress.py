"""The names of the stages of long work that are under way, for a display of progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_stages: list[str] = []
_watchers: list[Callable[[tuple[str, ...]], None]] = []


@contextmanager
def stage(doing: str) -> Iterator[None]:
    """Name the work of a block, such as "Reading the loads". Stages nest."""
    _stages.append(doing)
    _tell_watchers()
    try:
        yield
    finally:
        _stages.remove(doing)
        _tell_watchers()


def current_stages() -> tuple[str, ...]:
    """Return the stages under way, outermost first. It is safe to call from another thread."""
    return tuple(_stages)


def watch(watcher: Callable[[tuple[str, ...]], None]) -> None:
    """Call `watcher` with the stages under way whenever they change from now on."""
    _watchers.append(watcher)


def _tell_watchers() -> None:
    for watcher in _watchers:
        watcher(current_stages())
