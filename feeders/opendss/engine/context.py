"""A private OpenDSS engine that leaves no trace on the user's files or process.

The engine is loaded only when a function here is called, which should happen only in the process
that `run_in_child` starts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

Engine = Any
"""An OpenDSSDirect context."""

# OpenDSS keeps these for the whole process, not for each context.
_PERMISSIONS = ("AllowChangeDir", "AllowEditor", "AllowDOScmd")


@contextmanager
def private_engine() -> Iterator[Engine]:
    """Open an engine that may not change folder, start an editor or run a shell command.

    Its traces and logs go to a temporary folder, which is removed afterwards.
    """
    import opendssdirect

    # Each is a function that returns the setting, or changes it if given a value.
    permissions = [getattr(opendssdirect.Basic, name) for name in _PERMISSIONS]
    before = [permission() for permission in permissions]
    for permission in permissions:
        permission(False)
    dss = opendssdirect.NewContext()
    try:
        with TemporaryDirectory(prefix="restoresim-", ignore_cleanup_errors=True) as scratch:
            dss.Basic.DataPath(scratch)
            yield dss
    finally:
        dss.Basic.ClearAll()
        for permission, value in zip(permissions, before, strict=True):
            permission(value)


def engine_error() -> type[Exception]:
    """Return the class of OpenDSS's exceptions, whose arguments are a code and a message."""
    from opendssdirect import DSSException

    return DSSException
