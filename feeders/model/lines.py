"""Finding the line, device or pole that a user means, by its name or by its buses."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from feeders.model.network import Branch, Network
from feeders.model.scenario import Damage
from feeders.support.errors import InputError
from feeders.support.names import DASH, Names, fold, suggestion

_MONTH = r"(jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d+[-/. ]+{_MONTH}([-/. ]+\d+)?|{_MONTH}[-/. ]+\d+(, \d+)?"
    r"|\d{1,4}([-/.])\d{1,2}[-/.]\d{2,4}([ t][\d:]+)?|\d{1,2}/\d{1,2}|\d+月\d+日|4[3-9]\d{3}"
)
_ELEMENT = re.compile(r"(?i)^(line|transformer|regulator|switch)[. ]\s*")
_POLE = re.compile(r"(?i)^(bus|pole)[. ]\s*")
_JOB_NUMBER = re.compile(r"(?<=\S)\s*#\d+$")


class Spot(NamedTuple):
    """Where a job is: on a branch, or else at a bus."""

    branch: str = ""
    bus: str = ""


def spot_of(job: Damage) -> Spot:
    return Spot(job.branch, job.bus)


def unnumbered(label: str) -> str:
    """`7-8 #2` is the second job on `7-8`."""
    return _JOB_NUMBER.sub("", label)


def looks_like_date(text: str) -> bool:
    """Whether this is what a spreadsheet may have made of a name such as 7-8."""
    return bool(_DATE.fullmatch(fold(text)))


class LineFinder:
    """Finds a line by its element name, or by its two buses in either order."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._branch_name = Names(network.branch)
        self._bus_name = Names(network.bus)
        self._between = defaultdict(list)
        for branch in network.branches:
            self._between[frozenset((branch.from_bus, branch.to_bus))].append(branch)

    def find(self, text: str, place: str) -> Branch:
        """The one branch that `text` names. `place` says in an error where it was written."""
        if branch := self.locate(text, place).branch:
            return self.network.branch[branch]
        raise InputError(f"{place}: {text!r} is a bus, not a line.")

    def locate(self, text: str, place: str) -> Spot:
        """The same for a branch or a bus."""
        spots = self.spots(text)
        if not spots:
            raise InputError(f"{place}: {self._why_unknown(text)}")
        if len(spots) > 1:
            names = " or ".join(repr(spot.branch) for spot in spots)
            raise InputError(f"{place}: {text!r} could be {names}. Give the line's name.")
        return spots[0]

    def spots(self, text: str) -> list[Spot]:
        """What `text` may name: lines, or failing that devices, or failing that a bus."""
        for name in dict.fromkeys((text, unnumbered(text))):
            if found := self.matches(name):
                lines = [branch for branch in found if branch.kind == "line"]
                return [Spot(branch.name) for branch in lines or found]
            if bus := self.bus(name):
                return [Spot(bus=bus)]
        return []

    def bus(self, text: str) -> str | None:
        """The bus that is called `8`, `bus 8` or `pole 8`."""
        names = map(self._bus_name, (text, _POLE.sub("", text)))
        return next((name for name in names if name in self.network.bus), None)

    def why_no_bus(self, text: str) -> str:
        return f"unknown bus {text!r}.{suggestion(_POLE.sub('', text), self.network.bus)}"

    def matches(self, text: str) -> list[Branch]:
        bare = _ELEMENT.sub("", text)
        for name in map(self._branch_name, (text, bare, f"line.{text}")):
            if name in self.network.branch:
                return [self.network.branch[name]]
        if merged := self._merged_with(bare) or self._merged_with(text):
            return [merged]
        pairs = self._bus_pairs(text)
        direct = [b for pair in pairs for b in self._between.get(frozenset(pair), ())]
        return direct or [line for pair in pairs for line in self._behind_devices(*pair)]

    def _merged_with(self, text: str) -> Branch | None:
        """The branch `a+b+c`, for `a` or `a+b`."""
        first, *others = (self._merged.get(fold(part)) for part in text.split("+"))
        return first if all(other is first for other in others) else None

    def _bus_pairs(self, text: str) -> list[tuple[str, str]]:
        """Each way to read `text` as two buses, whose own names may hold dashes."""
        halves = [(text[: dash.start()], text[dash.end() :]) for dash in DASH.finditer(text)]
        pairs = [(self._bus_name(a), self._bus_name(b)) for a, b in halves]
        return [(a, b) for a, b in pairs if a in self.network.bus and b in self.network.bus]

    def _behind_devices(self, first: str, second: str) -> list[Branch]:
        """The lines that join two buses by way of a regulator or closed switch at either end."""
        near, far = (nx.node_connected_component(self._devices, bus) for bus in (first, second))
        ends = {frozenset((a, b)) for a in near for b in far - near}
        lines = [b for pair in ends for b in self._between.get(pair, ()) if b.kind == "line"]
        return sorted(lines, key=lambda line: line.name)

    @cached_property
    def _merged(self) -> dict[str, Branch]:
        """An import joins parallel elements into one branch, named `a+b`."""
        merged = (branch for branch in self.network.branches if "+" in branch.name)
        return {fold(part): branch for branch in merged for part in branch.name.split("+")}

    @cached_property
    def _devices(self) -> nx.Graph:
        graph: nx.Graph = nx.empty_graph(self.network.bus)
        graph.add_edges_from(
            (b.from_bus, b.to_bus)
            for b in self.network.branches
            if b.kind in ("switch", "regulator") and b.normally_closed
        )
        return graph

    def _why_unknown(self, text: str) -> str:
        if _POLE.match(text):
            return self.why_no_bus(text)
        if looks_like_date(text):
            return (
                f"{text!r} is no line, and looks like a date. A spreadsheet turns a name such as "
                "7-8 into a date: format the column as text and type the name again."
            )
        lines = [b for b in self.network.branches if b.kind == "line"]
        spellings = [b.name for b in lines] + [f"{b.from_bus}-{b.to_bus}" for b in lines]
        return f"unknown line {text!r}.{suggestion(text, dict.fromkeys(spellings))}"
