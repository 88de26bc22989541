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
    source: str
    target: str
    directed: bool
    values: Values


@dataclass
class Document:
    path: Path
    values: Values = field(default_factory=dict)
    nodes: dict[str, Values] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def place(self, edge: Edge) -> str:
        return f"{self.path}, edge {edge.source}-{edge.target}"


def read_document(path: Path) -> Document:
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
    document = Document(path)
    names: dict[str, str] = {}
    defaults: dict[str, Values] = {"node": {}, "edge": {}, "graph": {}}
    directed = False

    def values_of(element: ElementTree.Element, kind: str) -> Values:
        values = dict(defaults[kind])
        for child in element:
            if (key := child.get("key")) and (text := (child.text or "").strip()) not in _MISSING:
                values[names.get(key) or key.lower()] = text
        return values

    for event, element in ElementTree.iterparse(io.BytesIO(data), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            if tag == "graph":
                directed = element.get("edgedefault") == "directed"
        elif tag == "key":
            key = element.get("id", "")
            names[key] = element.get("attr.name", key).lower()
            if (default := element.findtext("{*}default", "").strip()) not in _MISSING:
                for kind, values in defaults.items():
                    if element.get("for", "all") in (kind, "all"):
                        values[names[key]] = default
        elif tag == "node":
            document.nodes[tidy(element.get("id", ""))] = values_of(element, "node")
            element.clear()
        elif tag == "edge":
            source, target = tidy(element.get("source", "")), tidy(element.get("target", ""))
            is_directed = element.get("directed", str(directed)).lower() in ("true", "1")
            document.edges.append(Edge(source, target, is_directed, values_of(element, "edge")))
            element.clear()
        elif tag == "graph":
            document.values |= values_of(element, "graph")
    return document


def number(values: Values, key: str, place: str) -> float:
    try:
        if math.isfinite(value := float(values[key])):
            return value
    except (KeyError, ValueError):
        pass
    raise InputError(f"{place}: {key} is missing or not a number.")


def total(values: Values, key: str, place: str) -> float:
    """An edge's length or time. One that was merged from several ways may list each way's."""
    if not values[key].startswith("["):
        return number(values, key, place)
    return sum(number({key: item}, key, place) for item in items(values[key]))
