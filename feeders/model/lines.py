"""Finding the line, device or pole that a user means: by its name, its buses or its position."""

import re
from collections import defaultdict
from functools import cached_property
from itertools import product
from typing import NamedTuple

import networkx as nx
import numpy as np

from feeders.model.geo import Point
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
    """The place of a job: the name of a branch, or else of a bus. The other field is `""`."""

    branch: str = ""
    bus: str = ""


def spot_of(job: Damage) -> Spot:
    """Return the branch or bus where a job is."""
    return Spot(job.branch, job.bus)


def unnumbered(label: str) -> str:
    """Return a job's label without its number: `7-8` for `7-8 #2`, the second job on that line."""
    return _JOB_NUMBER.sub("", label)


def looks_like_date(text: str) -> bool:
    """Return whether the text may be a name such as 7-8 that a spreadsheet turned into a date."""
    return bool(_DATE.fullmatch(fold(text)))


class LineFinder:
    """Looks up a network's branches and buses by the names that people type.

    A branch goes by its name, or by its two buses in either order. Letter case does not matter.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._branch_name = Names(network.branch)
        self._bus_name = Names(network.bus)
        self._between: dict[frozenset[str], list[Branch]] = defaultdict(list)
        for branch in network.branches:
            self._between[frozenset((branch.from_bus, branch.to_bus))].append(branch)

    def find(self, text: str, place: str) -> Branch:
        """Return the one branch that `text` names.

        Anything else raises an InputError that starts with `place`, such as a file and row.
        """
        if branch := self.locate(text, place).branch:
            return self.network.branch[branch]
        raise InputError(f"{place}: {text!r} is a bus, not a line.")

    def locate(self, text: str, place: str) -> Spot:
        """Return the one branch or bus that `text` names.

        If there is none or several, the InputError starts with `place`, such as a file and row.
        """
        spots = self.spots(text)
        if not spots:
            raise InputError(f"{place}: {self._why_unknown(text)}")
        if len(spots) > 1:
            names = " or ".join(repr(spot.branch) for spot in spots)
            raise InputError(f"{place}: {text!r} could be {names}. Give the line's name.")
        return spots[0]

    def spots(self, text: str) -> list[Spot]:
        """Return all that `text` may name: lines if any, or else devices, or else a bus."""
        for name in dict.fromkeys((text, unnumbered(text))):
            if found := self.matches(name):
                lines = [branch for branch in found if branch.kind == "line"]
                return [Spot(branch.name) for branch in lines or found]
            if bus := self.bus(name):
                return [Spot(bus=bus)]
        return []

    def bus(self, text: str) -> str | None:
        """Return the name of the bus that is written as `8`, `bus 8` or `pole 8`, or None."""
        names = map(self._bus_name, (text, _POLE.sub("", text)))
        return next((name for name in names if name in self.network.bus), None)

    def why_no_bus(self, text: str) -> str:
        """Return the message for an unknown bus, with the nearest known name."""
        return f"unknown bus {text!r}.{suggestion(_POLE.sub('', text), self.network.bus)}"

    def matches(self, text: str) -> list[Branch]:
        """Return the branches that `text` may name, as `L7`, `Line.L7` or its buses `7-8`."""
        bare = _ELEMENT.sub("", text)
        for name in map(self._branch_name, (text, bare, f"line.{text}")):
            if name in self.network.branch:
                return [self.network.branch[name]]
        if merged := self._merged_with(bare) or self._merged_with(text):
            return [merged]
        pairs = self._bus_pairs(text)
        direct = [branch for pair in pairs for branch in self._branches_between(*pair)]
        return direct or [line for pair in pairs for line in self._behind_devices(*pair)]

    def _branches_between(self, first: str, second: str) -> list[Branch]:
        return self._between.get(frozenset((first, second)), [])

    def _merged_with(self, text: str) -> Branch | None:
        """Return the merged branch `a+b+c` if `text` names some of its parts, as `a+b` does."""
        first, *others = (self._merged.get(fold(part)) for part in text.split("+"))
        return first if all(other is first for other in others) else None

    def _bus_pairs(self, text: str) -> list[tuple[str, str]]:
        """Return each way to read `text` as two buses, whose own names may hold dashes."""
        pairs = []
        for dash in DASH.finditer(text):
            first = self._bus_name(text[: dash.start()])
            second = self._bus_name(text[dash.end() :])
            if first in self.network.bus and second in self.network.bus:
                pairs.append((first, second))
        return pairs

    def _behind_devices(self, first: str, second: str) -> list[Branch]:
        """Return the lines between two buses that have a regulator or closed switch at an end."""
        around_first = nx.node_connected_component(self._devices, first)
        around_second = nx.node_connected_component(self._devices, second) - around_first
        lines = []
        for ends in product(around_first, around_second):
            lines += [branch for branch in self._branches_between(*ends) if branch.kind == "line"]
        return sorted(lines, key=lambda line: line.name)

    @cached_property
    def _merged(self) -> dict[str, Branch]:
        """The branches that an import merged from parallel elements, by each element's name."""
        merged = (branch for branch in self.network.branches if "+" in branch.name)
        return {fold(part): branch for branch in merged for part in branch.name.split("+")}

    @cached_property
    def _devices(self) -> nx.Graph:
        """The graph of all buses, joined only by regulators and normally closed switches."""
        graph: nx.Graph = nx.empty_graph(self.network.bus)
        for branch in self.network.branches:
            if branch.kind in ("switch", "regulator") and branch.normally_closed:
                graph.add_edge(branch.from_bus, branch.to_bus)
        return graph

    def _why_unknown(self, text: str) -> str:
        if _POLE.match(text):
            return self.why_no_bus(text)
        if looks_like_date(text):
            return (
                f"{text!r} is no line, and looks like a date. A spreadsheet turns a name such as "
                "7-8 into a date: format the column as text and type the name again."
            )
        lines = [branch for branch in self.network.branches if branch.kind == "line"]
        spellings = [line.name for line in lines]
        spellings += [f"{line.from_bus}-{line.to_bus}" for line in lines]
        return f"unknown line {text!r}.{suggestion(text, dict.fromkeys(spellings))}"


def nearest_line(network: Network, point: Point) -> tuple[Branch, float] | None:
    """Return the line that is nearest to a point of the map, and its distance in metres.

    Returns None if no line has any length on the map, as when the buses have no coordinates.
    """
    xy = {bus.name: (bus.x, bus.y) for bus in network.buses}
    lines = [branch for branch in network.branches if branch.kind == "line"]
    lines = [line for line in lines if line.from_bus in xy and line.to_bus in xy]
    starts = np.array([xy[line.from_bus] for line in lines], dtype=float)
    spans = np.array([xy[line.to_bus] for line in lines], dtype=float) - starts
    if not spans.any():
        return None
    lengths = np.linalg.norm(spans, axis=1)
    offsets = np.array(point) - starts
    # The share of the way along each line at which it passes closest to the point.
    along = (offsets * spans).sum(axis=1) / np.maximum(lengths**2, 1e-18)
    distances = np.linalg.norm(offsets - along.clip(0, 1)[:, None] * spans, axis=1)
    nearest = int(distances.argmin())
    km_per_unit = 1.0 if network.origin_lon_lat else _map_scale(lines, float(lengths.sum()))
    return lines[nearest], 1000 * km_per_unit * float(distances[nearest])


def _map_scale(lines: list[Branch], drawn_length: float) -> float:
    """Return the km in one map unit, from the lines' stated lengths and their length as drawn."""
    scale = sum(line.length_km for line in lines) / drawn_length
    # Lines wind, so a map whose lengths are roughly right is taken to be in km.
    return 1.0 if scale == 0 or 0.5 < scale < 2 else scale
