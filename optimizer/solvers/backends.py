"""The calls into python-mip's solvers, with a workaround for each of their known faults."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from pathlib import Path

import highsbox
import mip

from feeders.support.errors import InputError
from optimizer.options import Options

_SOLVERS = {"highs": mip.HIGHS, "cbc": mip.CBC, "gurobi": mip.GUROBI}
_SOLVED = (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
_INFEASIBLE = (mip.OptimizationStatus.INFEASIBLE, mip.OptimizationStatus.INT_INFEASIBLE)
_HIGHS_LIBRARY = {"win32": "bin/highs.dll", "darwin": "lib/libhighs.dylib"}
_HIGHS_LIBRARY_VARIABLE = "PMIP_HIGHS_LIBRARY"
_NO_LIMIT_SECONDS = 1e9
_STDOUT = 1


class SolverError(RuntimeError):
    """The solver neither found a solution nor proved that there is none."""


def new_model(options: Options) -> mip.Model:
    """Return an empty, single-threaded model, or raise InputError if its solver is missing."""
    try:
        _load(options.solver)
        model = mip.Model(solver_name=_SOLVERS[options.solver])
    except Exception as error:  # each interface fails in its own way
        raise InputError(
            f"solver {options.solver}: it is not installed or has no licence. "
            "The solvers highs and cbc come with restoresim."
        ) from error
    model.verbose = int(options.verbose)
    model.threads = 1
    return model


def optimize(model: mip.Model, options: Options, seconds: float | None, nodes: int) -> bool:
    """Solve a model within limits on seconds and nodes, and return whether it has a solution.

    Return False if the model is infeasible. Raise SolverError if the solver stops without knowing.
    """
    # Passed as arguments, "no limit" would keep the limits of the solve before.
    model.max_seconds = _NO_LIMIT_SECONDS if seconds is None else seconds
    model.max_nodes = nodes
    if options.solver == "highs":  # a linear program would count the time of all earlier solves
        model.solver._lib.Highs_zeroAllClocks(model.solver._model)
    # CBC prints the log of a linear program at every log level.
    must_silence = options.solver == "cbc" and not options.verbose
    try:
        with _silenced() if must_silence else nullcontext():
            status = model.optimize()
    except mip.MipBaseException as error:
        raise SolverError(f"{options.solver} failed: {error}") from error
    if status not in (*_SOLVED, *_INFEASIBLE):
        reason = status.name.lower().replace("_", " ")
        raise SolverError(f"{options.solver} stopped with the status '{reason}'")
    return status in _SOLVED


def set_bounds(var: mip.Var, options: Options, lower: float, upper: float) -> None:
    """Set the lower and upper bound of a variable."""
    solver = var.model.solver
    # One call is quicker: python-mip would read each of HiGHS's bounds back to set the other.
    if options.solver == "highs" and var.idx < solver._col_committed:
        solver._lib.Highs_changeColBounds(solver._model, var.idx, lower, upper)
    else:
        var.lb = lower
        var.ub = upper


@cache
def _load(solver: str) -> None:
    """Load a solver's library, once in each process."""
    if solver == "highs" and _HIGHS_LIBRARY_VARIABLE not in os.environ:
        # python-mip prefers any highspy that it finds, whether or not it can use it.
        library = _HIGHS_LIBRARY.get(sys.platform, "lib/libhighs.so")
        os.environ[_HIGHS_LIBRARY_VARIABLE] = str(Path(highsbox.highs_dist_dir(), library))
        try:
            import_module("mip.highs")
        finally:
            del os.environ[_HIGHS_LIBRARY_VARIABLE]
    # cffi deadlocks if the first model is freed by a garbage collection that runs inside it.
    mip.Model(solver_name=_SOLVERS[solver]).solver = None


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard what C code prints, which bypasses `sys.stdout`."""
    c_library = ctypes.CDLL("msvcrt" if sys.platform == "win32" else None)
    with Path(os.devnull).open("wb") as nowhere:
        saved = os.dup(_STDOUT)
        try:
            c_library.fflush(None)
            os.dup2(nowhere.fileno(), _STDOUT)
            yield
        finally:
            c_library.fflush(None)
            os.dup2(saved, _STDOUT)
            os.close(saved)
