"""How far a study has got: a bar in a terminal, a counter in a notebook, and nothing in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, ProgressColumn, Task, TimeElapsedColumn
from rich.text import Text

from feeders.support.progress import current_stages

OnProgress = Callable[[int, int], None]
"""Takes the number of replications that have ended, and the number asked for."""


@contextmanager
def reporting(progress: bool | OnProgress) -> Iterator[OnProgress]:
    """Provide the function that reports a study's progress, for `compare`'s argument `progress`."""
    console = Console(stderr=True)
    if callable(progress):
        yield progress
    elif progress and console.is_jupyter:  # where a bar would need ipywidgets
        yield lambda ended, runs: print(f"\rReplications: {ended} of {runs}", end="", flush=True)
        print()
    elif progress and sys.stderr.isatty():
        with _bar(console) as update:
            yield update
    else:
        yield lambda ended, runs: None


class _Stage(ProgressColumn):
    """The column that says what holds the count up, such as compiling or a fast study's checks."""

    def render(self, task: Task) -> Text:
        return Text("".join(current_stages()[:1]), no_wrap=True, overflow="ellipsis")


@contextmanager
def _bar(console: Console) -> Iterator[OnProgress]:
    columns = *Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn(), _Stage()
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=600
    ) as bar:
        task = bar.add_task("Replications", total=None)

        def update(ended: int, runs: int) -> None:
            if bar.tasks[0].total is None:  # What was stored before says nothing of the speed.
                bar.reset(task, total=runs, completed=ended)
            bar.update(task, completed=ended)

        yield update
