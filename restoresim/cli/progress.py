"""Showing on stderr what a long command is doing: a spinner in a terminal, and lines in a log."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from feeders.support.progress import current_stages

# In a log, the pause between two lines doubles from the first of these to the second.
_FIRST_LINE_SECONDS = 5
_LONGEST_SILENCE_SECONDS = 30


@contextmanager
def showing(console: Console, task: Callable[[], str]) -> Iterator[None]:
    """While the block runs, show the text that `task` returns, its stages and the time taken."""
    started = time.monotonic()

    def status() -> Text:
        doing = "; ".join((task(), *current_stages()))
        return Text(f"{doing} ({time.monotonic() - started:.0f} s)")

    display = _spinning if console.file.isatty() else _logging
    with display(console, status):
        yield


def _spinning(console: Console, status: Callable[[], Text]) -> Live:
    spinner = Spinner("dots")

    def frame() -> Spinner:
        spinner.update(text=status())
        return spinner

    return Live(get_renderable=frame, console=console, transient=True, redirect_stdout=False)


@contextmanager
def _logging(console: Console, status: Callable[[], Text]) -> Iterator[None]:
    done = threading.Event()

    def log() -> None:
        seconds = _FIRST_LINE_SECONDS
        while not done.wait(seconds):
            console.print(status(), soft_wrap=True)
            seconds = min(2 * seconds, _LONGEST_SILENCE_SECONDS)

    threading.Thread(target=log, daemon=True).start()
    try:
        yield
    finally:
        done.set()
