"""Finding the line that a user means, by its name or by its two buses."""

import re
from collections import defaultdict
from functools import cached_property

import networkx as nx

from feeders.errors import InputError
from feeders.names import DASH, Names, fold, suggestion
from feeders.network import Branch, Network

_MONTH = r"(jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d+[-/. ]+{_MONTH}([-/. ]+\d+)?|{_MONTH}[-/. ]+\d+(, \d+)?"
    r"|\d{1,4}([-/.])\d{1,2}[-/.]\d{2,4}([ t][\d:]+)?|\d{1,2}/\d{1,2}|\d+月\d+日|4[3-9]\d{3}"
)


def looks_like_date(text: str) -> bool:
    """Whether this is what a spreadsheet may have made of a name such as 7-8."""
    return bool(_DATE.fullmatch(fold(text)))


class LineFinder:
    """Finds a line by its element name, or by its two buses in either order."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._branch_name = Names(network.branch)
        self._bus_name = Names(network.bus)
        self._between = defaultdict(list)
        for branch in network.branches:
            self._between[frozenset((branch.from_bus, branch.to_bus))].append(branch)

    def find(self, text: str, place: str) -> Branch:
        """The one line that `text` names. `place` says in an error where it was written."""
        found = self.matches(text)
        lines = [branch for branch in found if branch.kind == "line"]
        if len(lines) == 1:
            return lines[0]
        if lines:
            names = " or ".join(repr(line.name) for line in lines)
            raise InputError(f"{place}: {text!r} could be {names}. Give the line's name.")
        if found:
            raise InputError(f"{place}: {text!r} is a {found[0].kind}; only lines can be damaged.")
        raise InputError(f"{place}: {self._why_unknown(text)}")

    def matches(self, text: str) -> list[Branch]:
        bare = re.sub(r"(?i)^line\.", "", text)
        for name in map(self._branch_name, (text, bare, f"line.{text}")):
            if name in self._network.branch:
                return [self._network.branch[name]]
        if fold(bare) in self._merged:
            return [self._merged[fold(bare)]]
        pairs = self._bus_pairs(text)
        direct = [b for pair in pairs for b in self._between.get(frozenset(pair), ())]
        return direct or [line for pair in pairs for line in self._behind_devices(*pair)]

    def _bus_pairs(self, text: str) -> list[tuple[str, str]]:
        """Each way to read `text` as two buses, whose own names may hold dashes."""
        halves = [(text[: dash.start()], text[dash.end() :]) for dash in DASH.finditer(text)]
        pairs = [(self._bus_name(a), self._bus_name(b)) for a, b in halves]
        return [(a, b) for a, b in pairs if a in self._network.bus and b in self._network.bus]

    def _behind_devices(self, first: str, second: str) -> list[Branch]:
        """The lines that join two buses by way of a regulator or closed switch at either end."""
        near, far = (nx.node_connected_component(self._devices, bus) for bus in (first, second))
        ends = {frozenset((a, b)) for a in near for b in far - near}
        lines = [b for pair in ends for b in self._between.get(pair, ()) if b.kind == "line"]
        return sorted(lines, key=lambda line: line.name)

    @cached_property
    def _merged(self) -> dict[str, Branch]:
        """An import joins parallel elements into one branch, named `a+b`."""
        merged = (branch for branch in self._network.branches if "+" in branch.name)
        return {fold(part): branch for branch in merged for part in branch.name.split("+")}

    @cached_property
    def _devices(self) -> nx.Graph:
        graph: nx.Graph = nx.empty_graph(self._network.bus)
        graph.add_edges_from(
            (b.from_bus, b.to_bus)
            for b in self._network.branches
            if b.kind in ("switch", "regulator") and b.normally_closed
        )
        return graph

    def _why_unknown(self, text: str) -> str:
        if looks_like_date(text):
            return (
                f"{text!r} is no line, and looks like a date. A spreadsheet turns a name such as "
                "7-8 into a date: format the column as text and type the name again."
            )
        lines = [b for b in self._network.branches if b.kind == "line"]
        spellings = [b.name for b in lines] + [f"{b.from_bus}-{b.to_bus}" for b in lines]
        return f"unknown line {text!r}.{suggestion(text, dict.fromkeys(spellings))}"
