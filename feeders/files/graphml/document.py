"""The nodes and edges of a GraphML file, as text.

NetworkX's reader would lose what a road needs: the order of an undirected edge's two ends, the
defaults of keys, and edges that share an id. It also refuses a mix of directed and undirected.
"""

import io
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from feeders.files.road_values import items
from feeders.support.errors import InputError
from feeders.support.names import tidy
from feeders.support.sizes import MAX_GRAPHML_MB, MAX_ROWS
from feeders.tables.decoding import read_bytes

# What igraph, pandas and R write where an element lacks a value that others have.
_MISSING = frozenset(("", "nan", "NaN", "None", "NULL", "null", "NA", "<NA>"))

Values = dict[str, str]
"""The attributes that an element has, by their names in lower case."""


class Edge(NamedTuple):
    """An edge of the graph: the ids of its two nodes, and its attributes."""

    source: str
    target: str
    directed: bool
    values: Values


@dataclass
class Document:
    """A GraphML file: the graph's own attributes, those of each node by its id, and the edges."""

    path: Path
    values: Values = field(default_factory=dict)
    nodes: dict[str, Values] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def place(self, edge: Edge) -> str:
        """Return the file and edge, for the start of an error message."""
        return f"{self.path}, edge {edge.source}-{edge.target}"


def read_document(path: Path) -> Document:
    """Return the graph in a GraphML file, or raise an InputError if it is no graph of roads."""
    data = read_bytes(path, MAX_GRAPHML_MB)
    for tag, things in ((b"<edge ", "roads"), (b"<node ", "junctions")):
        if data.count(tag) > MAX_ROWS:
            raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} {things}.")
    try:
        document = _parse(data.lstrip(b" \t\r\n"), path)
    except (SyntaxError, LookupError, UnicodeError) as error:
        raise InputError(f"{path}: is not GraphML ({error}).") from None
    if not document.edges:
        raise InputError(f"{path}: is not GraphML with roads, since it has no edge.")
    for edge in document.edges:
        for end in (edge.source, edge.target):
            if end not in document.nodes:
                raise InputError(f"{document.place(edge)}: there is no node {end!r}.")
    return document


def _parse(data: bytes, path: Path) -> Document:
    """Return the graph in GraphML's XML. Elements are dropped once read, to save memory."""
    document = Document(path)
    keys = _Keys()
    directed = False
    for event, element in ElementTree.iterparse(io.BytesIO(data), ("start", "end")):
        _, _, tag = element.tag.rpartition("}")  # Without its namespace.
        if event == "start":
            if tag == "graph":
                directed = element.get("edgedefault") == "directed"
        elif tag == "key":
            keys.declare(element)
        elif tag == "node":
            document.nodes[tidy(element.get("id", ""))] = keys.values_of(element, "node")
            element.clear()
        elif tag == "edge":
            source = tidy(element.get("source", ""))
            target = tidy(element.get("target", ""))
            is_directed = element.get("directed", str(directed)).lower() in ("true", "1")
            values = keys.values_of(element, "edge")
            document.edges.append(Edge(source, target, is_directed, values))
            element.clear()
        elif tag == "graph":
            document.values |= keys.values_of(element, "graph")
    return document


class _Keys:
    """The attributes that a file declares in its `key` elements: their names and defaults."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, Values] = {"node": {}, "edge": {}, "graph": {}}

    def declare(self, element: ElementTree.Element) -> None:
        key = element.get("id", "")
        name = element.get("attr.name", key).lower()
        self._names[key] = name
        default = element.findtext("{*}default", "").strip()
        if default in _MISSING:
            return
        for kind, defaults in self._defaults.items():
            if element.get("for", "all") in (kind, "all"):
                defaults[name] = default

    def values_of(self, element: ElementTree.Element, kind: str) -> Values:
        values = dict(self._defaults[kind])
        for child in element:
            key = child.get("key")
            text = (child.text or "").strip()
            if key and text not in _MISSING:
                values[self._names.get(key) or key.lower()] = text
        return values


def number(values: Values, key: str, place: str) -> float:
    """Return an attribute as a finite number, or raise an InputError that starts with `place`."""
    try:
        if math.isfinite(value := float(values[key])):
            return value
    except (KeyError, ValueError):
        pass
    raise InputError(f"{place}: {key} is missing or not a number.")


def total(values: Values, key: str, place: str) -> float:
    """Return an edge's length or time, summed if a merged edge lists one for each of its ways."""
    if not values[key].startswith("["):
        return number(values, key, place)
    return sum(number({key: item}, key, place) for item in items(values[key]))
