"""A private OpenDSS engine that leaves no trace on the user's files or process.

The engine is loaded only by the functions here, and only when they are called. They are called in
the process that `apart.run_apart` starts, so no module may import `opendssdirect` at its top.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from feeders.opendss.child import now_at_element

Engine = Any
"""An OpenDSSDirect context."""

# OpenDSS keeps these for the whole process, not for each context.
_PERMISSIONS = ("AllowChangeDir", "AllowEditor", "AllowDOScmd")
# Each of these has an active element of its own.
_INTERFACES = {"line": "Lines", "load": "Loads", "capacitor": "Capacitors"}


@contextmanager
def private_engine() -> Iterator[Engine]:
    """An engine whose traces and logs go to a folder that is removed afterwards."""
    import opendssdirect

    switches = [getattr(opendssdirect.Basic, name) for name in _PERMISSIONS]
    before = [allowed() for allowed in switches]
    for allowed in switches:
        allowed(False)
    dss = opendssdirect.NewContext()
    try:
        with TemporaryDirectory(prefix="restoresim-", ignore_cleanup_errors=True) as scratch:
            dss.Basic.DataPath(scratch)
            yield dss
    finally:
        dss.Basic.ClearAll()
        for allowed, value in zip(switches, before, strict=True):
            allowed(value)


def engine_error() -> type[Exception]:
    """The class of the errors that OpenDSS reports. Their arguments are a code and a message."""
    from opendssdirect import DSSException

    return DSSException


def words(dss: Engine, text: str) -> Iterator[tuple[str, str]]:
    """The names and values in a line, as OpenDSS's own parser splits it."""
    # This parser has no table of variables, and crashes the process if it meets an @name.
    dss.Parser.CmdString(text.replace("@", "\x01"))
    while True:
        name, value = dss.Parser.NextParam(), dss.Parser.StrValue()
        if not name and not value:
            return
        yield name.replace("\x01", "@"), value.replace("\x01", "@")


def elements(dss: Engine, kind: str, *, disabled_too: bool = False) -> Iterator[str]:
    """Make each element of a class the active one in turn, and give its name.

    Selecting one by name instead takes time in proportion to the size of the circuit.
    """
    dss.Circuit.SetActiveClass(kind)
    interface = getattr(dss, _INTERFACES[kind]) if kind in _INTERFACES else None
    index = dss.ActiveClass.First()
    while index:
        if disabled_too or dss.CktElement.Enabled():
            if interface is not None:
                interface.Idx(index)
            name = dss.ActiveClass.Name()
            now_at_element(f"{kind}.{name}")
            yield name
        index = dss.ActiveClass.Next()
    now_at_element("")


def buses(dss: Engine) -> Iterator[str]:
    """Make each bus the active one in turn, and give its name."""
    for index, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(index)
        yield bus.lower()


def number(dss: Engine, name: str) -> float:
    """A property of the active element."""
    return float(dss.Properties.Value(name))


def terminals(dss: Engine) -> list[tuple[str, list[int]]]:
    """The bus and node numbers at each terminal of the active element."""
    nodes, width = dss.CktElement.NodeOrder(), dss.CktElement.NumConductors()
    return [
        (bus.partition(".")[0].lower(), nodes[i * width : (i + 1) * width])
        for i, bus in enumerate(dss.CktElement.BusNames())
    ]


def is_shunt(dss: Engine) -> bool:
    """Whether the active capacitor or reactor ends at its own bus, at ground or in a star point."""
    ends = terminals(dss)
    (bus, _), (far_bus, far_nodes) = ends[0], ends[-1]
    is_star = len(far_nodes) > 1 and len(set(far_nodes)) == 1
    return bus == far_bus or is_star or not any(far_nodes)


def complex_values(pairs: list[float]) -> np.ndarray:
    """OpenDSS lists real and imaginary parts in turn."""
    return np.array(pairs, dtype=float).view(complex)
