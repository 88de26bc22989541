"""The decorators that compile inner loops with Numba.

| Decorator | Called from | May allocate arrays |
|---|---|---|
| `compiled` | Python or compiled code | Yes |
| `kernel` | Python or compiled code | No |
| `large_kernel` | The same, but it is not copied into its callers | No |
| `inner` | Compiled code only | No |
| `routine` | The same, but it is not copied into its callers | No |

Code that allocates nothing can go without Numba's runtime, which would otherwise spend most of the
search's time counting references to the many arrays that it is passed.
"""

import hashlib
import inspect
import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from feeders.support.progress import stage

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (?:restoresim\.)?(optimizer[\w.]*) import ([\w, ]*)", re.MULTILINE)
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
    function.__qualname__ += f"_{_sources_digest(Path(inspect.getfile(function)))}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **settings)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(nogil=True, **settings)(function))


@cache
def _sources_digest(module: Path) -> str:
    """Return a hash of the compiled functions and the named tuples that a module can reach."""
    reached = {module}
    unread = [module]
    while unread:
        imported = _imports_of(unread.pop()) - reached
        reached |= imported
        unread += imported
    digest = hashlib.sha256()
    for path in sorted(reached):
        source = path.read_bytes()
        if b"optimizer.compiled" in source or b"NamedTuple" in source:
            digest.update(source)
    return digest.hexdigest()[:8]


@cache
def _imports_of(module: Path) -> set[Path]:
    """Return the files of the optimizer's modules that one of them imports."""
    files = set()
    for package, names in _IMPORT.findall(module.read_text(encoding="utf-8")):
        folder = Path(__file__).parent.joinpath(*package.split(".")[1:])
        files |= {folder.with_suffix(".py"), *(folder / f"{name}.py" for name in names.split(", "))}
    return {file for file in files if file.is_file()}


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls, and that allocates no arrays."""
    return compiled(function, **_WITHOUT_RUNTIME)


def large_kernel(function: Function) -> Function:
    """Compile a kernel that runs for too long to gain from inlining, which is slow to compile."""
    return compiled(function, **_WITHOUT_RUNTIME | {"forceinline": False})


def inner(function: Function) -> Function:
    """Compile a function that allocates no arrays, and that only compiled code calls."""
    return _for_callers(function, _WITHOUT_RUNTIME)


def routine(function: Function) -> Function:
    """Compile an `inner` function that is too large to be copied into each of its callers.

    It should take its named tuples `by_reference`, or each call would copy them.
    """
    return _for_callers(function, _WITHOUT_RUNTIME | {"forceinline": False})


def _for_callers(function: Function, settings: dict[str, Any]) -> Function:
    njit = cast(Any, numba.njit)
    settings = settings | {"no_cpython_wrapper": True, "pipeline_class": _CompilerForCallers}
    dispatcher = njit(function, **settings)
    template_for = dispatcher.get_call_template
    # Otherwise the function is compiled once more for each constant that it is called with.
    dispatcher.get_call_template = lambda types, named: template_for(
        tuple(map(numba.types.unliteral, types)), named
    )
    return cast(Function, dispatcher)


class _CompilerForCallers(Compiler):
    """Numba's compiler, but for a function whose machine code is made only within its callers.

    Numba would optimize each function and make its machine code together with all that it calls.
    With calls many levels deep, that takes several times as long as doing it once, for the kernel.
    """

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        target = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _LibraryForCallers(target.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        # Callers look the code up by its entry point, for which any new built-in method will do.
        entry_point = object().__sizeof__
        target.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


class _LibraryForCallers(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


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
