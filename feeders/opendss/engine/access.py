"""Read elements, buses and properties from an OpenDSS engine.

OpenDSS answers questions about one *active* element at a time. `elements` makes each one active in
turn, and most other functions here read whichever is active.
"""

import json
import re
from collections.abc import Iterator

import numpy as np

from feeders.opendss.engine.child import now_at_element
from feeders.opendss.engine.context import Engine

# Each of these interfaces has an active element of its own.
_INTERFACES = {"line": "Lines", "load": "Loads", "capacitor": "Capacitors"}
# The engine's numbers are not always valid JSON, so only the keys of its JSON are parsed.
_JSON_KEY = re.compile(r'[{,]\s*("[^"]+")\s*:')
_LIST_ITEM = re.compile(r'[^\s,\[\]"]+')


def words(dss: Engine, text: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the value of each word in a line, as OpenDSS's own parser splits it.

    `kw=5` gives `("kw", "5")`, and a word with no `=` has an empty name.
    """
    # This parser has no table of variables, and crashes the process if it meets an @name.
    dss.Parser.CmdString(text.replace("@", "\x01"))
    while True:
        name = dss.Parser.NextParam()
        value = dss.Parser.StrValue()
        if not name and not value:
            return
        yield name.replace("\x01", "@"), value.replace("\x01", "@")


def elements(dss: Engine, kind: str, *, disabled_too: bool = False) -> Iterator[str]:
    """Make each enabled element of a class, such as "line", active in turn, and yield its name.

    Selecting an element by name instead takes time in proportion to the size of the circuit.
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
    """Make each bus active in turn, and yield its name in lower case."""
    for index, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(index)
        yield bus.lower()


def property_number(dss: Engine, name: str) -> float:
    """Return a numeric property of the active element."""
    return float(dss.Properties.Value(name))


def property_list(dss: Engine, name: str) -> list[str]:
    """Return the items of a property of the active element that is a list, such as `kvs`."""
    return _LIST_ITEM.findall(dss.Properties.Value(name))


def is_yes(dss: Engine, name: str) -> bool:
    """Return whether a property of the active element is set to yes or true."""
    return dss.Properties.Value(name).lower().startswith(("y", "t"))


def stated_properties(dss: Engine) -> list[str]:
    """Return the names of the active element's properties that the model sets, in its order.

    The names are in lower case. All other properties are at OpenDSS's defaults.
    """
    names = (json.loads(key).lower() for key in _JSON_KEY.findall(dss.Element.ToJSON()))
    return [re.sub("^pct", "%", name) for name in names]


def bus_of(connection: str) -> str:
    """Return the name, in lower case, of the bus in a connection such as `Mill.1.2`."""
    return connection.partition(".")[0].lower()


def terminals(dss: Engine) -> list[tuple[str, list[int]]]:
    """Return the bus and the node numbers at each terminal of the active element."""
    nodes = dss.CktElement.NodeOrder()
    width = dss.CktElement.NumConductors()
    return [
        (bus_of(connection), nodes[i * width : (i + 1) * width])
        for i, connection in enumerate(dss.CktElement.BusNames())
    ]


def is_shunt(dss: Engine) -> bool:
    """Return whether the active element ends at its own bus, at ground or in a star point.

    A capacitor, reactor or voltage source that does not is in series between two buses.
    """
    ends = terminals(dss)
    bus, _ = ends[0]
    far_bus, far_nodes = ends[-1]
    is_star = len(far_nodes) > 1 and len(set(far_nodes)) == 1
    return bus == far_bus or is_star or not any(far_nodes)


def complex_values(pairs: list[float]) -> np.ndarray:
    """Return the complex numbers in a list from OpenDSS, which alternates their two parts."""
    return np.array(pairs, dtype=float).view(complex)
