"""How the inner loops are compiled.

The search's allocate nothing, so they go without Numba's runtime, which would spend most of their
time counting references to the many arrays that they are passed.
"""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from feeders.support.progress import stage

Function = TypeVar("Function", bound=Callable[..., Any])

_WITHOUT_RUNTIME = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": True,
}


def compiled(function: Function, **settings: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if that can be.

    It lets other threads run, so that progress is shown and Ctrl-C is heard.
    """
    # Numba's cache notices a change only in this function's own file, so its name has the rest.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **settings)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(nogil=True, **settings)(function))


@cache
def _sources_digest() -> str:
    """Of the modules that hold compiled functions, or the tuples that they are passed."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"optimizer.compiled" in source or b"NamedTuple" in source:
            digest.update(source)
    return digest.hexdigest()[:8]


def kernel(function: Function) -> Function:
    """The same for a function that allocates nothing."""
    return compiled(function, **_WITHOUT_RUNTIME)


def inner(function: Function) -> Function:
    """Compile a function that allocates nothing, and that only compiled code calls."""
    return cast(
        Function, cast(Any, numba.njit)(function, no_cpython_wrapper=True, **_WITHOUT_RUNTIME)
    )


class _CompilingStage(event.Listener):
    """Tells why a first run is slow."""

    def __init__(self) -> None:
        self._stage, self._depth = ExitStack(), 0

    def on_start(self, event: event.Event) -> None:
        if not self._depth:
            self._stage.enter_context(stage("compiling for this machine"))
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._stage.close()


event.register("numba:compile", _CompilingStage())
