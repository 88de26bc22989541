"""How symbols give way where a view holds too many. `report/static/crowding.js` mirrors this."""

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from restoresim.figures.geometry import Point
from restoresim.figures.theme import Spec

MANY_CREWS = 30
GROUP = "crews"
"""The layer of a marker that stands for several crews, some of them on duty."""
OFF_DUTY = ("resting", "due")
GROUP_WIDTHS = 3.5
"""With the whole map in view, the crews within a square of so many markers' widths are a group."""
_CREWS_NAMED = 6


class Family(NamedTuple):
    """Layers that shrink together once more than `room` of their points are in view."""

    layers: list[str]
    room: int
    least: float
    """The smallest share of their size at which they are drawn."""
    detail: bool = False
    """Whether they are left out, rather than drawn at that size."""

    def scale(self, points: int) -> float:
        """It keeps the ink about constant. Zero if they are left out."""
        share = math.sqrt(self.room / max(points, self.room))
        return 0.0 if self.detail and share < self.least else max(share, self.least)


class CrewMark(NamedTuple):
    layer: str
    point: Point
    hover: str
    tag: str


def scaled(layer: Spec, scale: float) -> Spec:
    """A layer that is left out stays in the legend, where a click brings it back."""
    if not scale:
        return layer | {"visible": "legendonly"}
    sizes = {"marker": "size", "line": "width", "textfont": "size"}
    return layer | {
        part: layer[part] | {size: max(1, round(layer[part][size] * scale, 2))}
        for part, size in sizes.items()
        if part in layer and scale < 1
    }


def grouped(crews: list[CrewMark], cell: float) -> Iterator[CrewMark]:
    """One marker, with their number, for the crews in each square of a grid."""
    cells = defaultdict(list)
    for crew in crews:
        cells[crew.point[0] // cell, crew.point[1] // cell].append(crew)
    for group in cells.values():
        if len(group) == 1:
            yield group[0]
            continue
        lines = [crew.hover for crew in group[:_CREWS_NAMED]]
        lines += [f"and {len(group) - len(lines)} more"] * (len(group) > len(lines))
        x, y = (round(fmean(crew.point[axis] for crew in group), 1) for axis in (0, 1))
        layer = group[0].layer if all(crew.layer in OFF_DUTY for crew in group) else GROUP
        yield CrewMark(layer, (x, y), "<br>".join(lines), str(len(group)))
