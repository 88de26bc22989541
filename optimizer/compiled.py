"""The decorators that compile inner loops with Numba.

| Decorator | Called from | May allocate arrays |
|---|---|---|
| `compiled` | Python or compiled code | Yes |
| `kernel` | Python or compiled code | No |
| `large_kernel` | The same, but it is not copied into its callers | No |
| `inner` | Compiled code only | No |

Code that allocates nothing can go without Numba's runtime, which would otherwise spend most of the
search's time counting references to the many arrays that it is passed.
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
    """Compile a function that Python calls, and cache its machine code on disk if possible.

    The function releases the GIL, so that other threads can show progress and hear Ctrl-C.
    """
    # Numba's cache notices changes only in the function's own file. The name covers other files.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **settings)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(nogil=True, **settings)(function))


@cache
def _sources_digest() -> str:
    """Return a hash of the modules that define compiled functions or the tuples passed to them."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"optimizer.compiled" in source or b"NamedTuple" in source:
            digest.update(source)
    return digest.hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls, and that allocates no arrays."""
    return compiled(function, **_WITHOUT_RUNTIME)


def large_kernel(function: Function) -> Function:
    """Compile a kernel that runs for too long to gain from inlining, which is slow to compile."""
    return compiled(function, **_WITHOUT_RUNTIME | {"forceinline": False})


def inner(function: Function) -> Function:
    """Compile a function that allocates no arrays, and that only compiled code calls."""
    return cast(
        Function, cast(Any, numba.njit)(function, no_cpython_wrapper=True, **_WITHOUT_RUNTIME)
    )


class _CompilingStage(event.Listener):
    """A listener that shows "compiling" as the stage of progress, to explain a slow first run."""

    def __init__(self) -> None:
        self._stage = ExitStack()
        self._depth = 0

    def on_start(self, event: event.Event) -> None:
        if not self._depth:
            self._stage.enter_context(stage("compiling for this machine"))
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._stage.close()


event.register("numba:compile", _CompilingStage())
