"""Where things are drawn: the canvas, unbroken runs of line, and room for crews and labels."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from feeders.model.network import Branch, Network

Point = tuple[float, float]
Box = tuple[float, float, float, float]

CANVAS_UNITS = 1000
NOMINAL_PIXELS = (760, 440)
"""The width and height of the smallest map on which labels must not collide."""


class Canvas:
    """The feeder scaled to `CANVAS_UNITS` across, so that any coordinates round to few digits."""

    def __init__(self, network: Network) -> None:
        xs, ys = [bus.x for bus in network.buses], [bus.y for bus in network.buses]
        self._origin = min(xs), min(ys)
        self._scale = CANVAS_UNITS / (max(max(xs) - min(xs), max(ys) - min(ys)) or 1.0)
        self.width, self.height = self.place(max(xs), max(ys))
        self.bus = {bus.name: self.place(bus.x, bus.y) for bus in network.buses}
        across, down = NOMINAL_PIXELS
        self.units_per_pixel = max(self.width / across, self.height / down) or 1.0
        self._neighbours = defaultdict(list)
        for branch in network.branches:
            self._neighbours[branch.from_bus].append(branch.to_bus)
            self._neighbours[branch.to_bus].append(branch.from_bus)

    def place(self, x: float, y: float) -> Point:
        left, bottom = self._origin
        return round((x - left) * self._scale, 1), round((y - bottom) * self._scale, 1)

    def switch(self, switch: Branch) -> Point:
        """A switch's midpoint. One of no length moves a little way down the line that it feeds."""
        start, end = self.bus[switch.from_bus], self.bus[switch.to_bus]
        if start != end:
            return _between(start, end, 0.5)
        for bus in self._neighbours[switch.to_bus]:
            if length := math.dist(start, self.bus[bus]):
                return _between(start, self.bus[bus], min(0.3, 12 * self.units_per_pixel / length))
        return start

    def runs(self, branches: Iterable[Branch]) -> list[Point | None]:
        """The branches as strokes of the pen, each ended by None. Few strokes draw fast."""
        onward = defaultdict(list)
        for branch in branches:
            onward[branch.from_bus].append(branch.to_bus)
        points: list[Point | None] = []
        for start in list(onward):
            while onward[start]:
                stroke = [start]
                while onward[stroke[-1]]:
                    stroke.append(onward[stroke[-1]].pop())
                points += [*(self.bus[bus] for bus in stroke), None]
        return points


def _between(start: Point, end: Point, share: float) -> Point:
    (x0, y0), (x1, y1) = start, end
    return round(x0 + share * (x1 - x0), 1), round(y0 + share * (y1 - y0), 1)


def parking_place(slot: int) -> Point:
    """Where the slot-th crew at a site stands, in marker widths: in arcs above the site."""
    ring = 1
    while slot >= (seats := 3 * ring):
        slot, ring = slot - seats, ring + 1
    from_top = sorted(range(seats), key=lambda seat: abs(2 * seat + 1 - seats))
    angle = math.pi * (from_top[slot] + 0.5) / seats
    return round(-ring * math.cos(angle), 2), round(ring * math.sin(angle), 2)


_LABEL_SIDES = {
    "bottom center": (0, -1),
    "middle left": (-1, 0),
    "middle right": (1, 0),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}
_MARKER_PX, _LETTER_PX, _LABEL_HEIGHT_PX = 8, 7, 13
_CREW_ABOVE_PX = 22
_SAMPLES_A_LINE, _SAMPLES_IN_ALL = 30, 100_000


def label_sides(
    points: Sequence[Point],
    labels: Sequence[str],
    units_per_pixel: float,
    lines: Sequence[tuple[Point, Point]] = (),
) -> list[str | None]:
    """A side for each label on which it covers no marker or earlier label, or else None.

    Of the free sides, the one that is least crossed by `lines` or hidden by parked crews wins.
    """
    pixels = [(x / units_per_pixel, y / units_per_pixel) for x, y in points]
    ends = np.reshape(lines, (-1, 2, 2)) / units_per_pixel
    samples = min(_SAMPLES_A_LINE, 1 + _SAMPLES_IN_ALL // max(len(lines), 1))
    ink_x, ink_y = np.linspace(ends[:, 0], ends[:, 1], samples).reshape(-1, 2).T
    lengths_px = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    ink_px = np.tile(lengths_px / samples, samples)
    crews = [_box(x, y + _CREW_ABOVE_PX, _MARKER_PX + 3, _MARKER_PX + 3) for x, y in pixels]

    def clutter(own: Point, side: str, box: Box) -> float:
        """In pixels of line under the label, or as bad."""
        left, bottom, right, top = box
        ink = (left < ink_x) & (ink_x < right) & (bottom < ink_y) & (ink_y < top)
        hidden = sum(_overlap(box, crew) for crew in crews)
        corner = all(_LABEL_SIDES[side])  # leaves doubt about whose label it is
        centre = (left + right) / 2, (bottom + top) / 2
        misplaced = min(pixels, key=partial(math.dist, centre)) != own
        return float(ink_px[ink].sum()) + 11 * hidden + 12 * corner + 10 * misplaced

    taken = [_box(x, y, _MARKER_PX, _MARKER_PX) for x, y in pixels]
    sides: list[str | None] = []
    for (x, y), label in zip(pixels, labels, strict=True):
        free = {
            side: box
            for side, box in _label_boxes(x, y, label).items()
            if label and not any(_overlap(box, other) for other in taken)
        }
        side = min(free, key=lambda side: clutter((x, y), side, free[side])) if free else None
        sides.append(side)
        taken += [free[side]] if side else []
    return sides


def _label_boxes(x: float, y: float, label: str) -> dict[str, Box]:
    half_width, half_height = len(label) * _LETTER_PX / 2, _LABEL_HEIGHT_PX / 2
    reach_x, reach_y = half_width + _MARKER_PX + 1, half_height + _MARKER_PX + 1
    return {
        side: _box(x + right * reach_x, y + up * reach_y, half_width, half_height)
        for side, (right, up) in _LABEL_SIDES.items()
    }


def _box(x: float, y: float, half_width: float, half_height: float) -> Box:
    return x - half_width, y - half_height, x + half_width, y + half_height


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
