"""A restoration as compact data from which the map at any moment follows.

The report plays it in the browser: `at` in `report/static/map.js` mirrors `Playback.at`.
"""

from typing import NamedTuple

import numpy as np

from restoresim.figures.crowding import CrewMark, Family, grouped, scaled
from restoresim.figures.geometry import Point
from restoresim.figures.theme import Spec
from restoresim.figures.tracks import Track

NOWHERE = ""
"""The layer of a shape that is not drawn."""


class Shape(NamedTuple):
    """Something that stays put, and changes its look by moving from one layer to another."""

    points: list[Point | None]
    hover: str
    layer: Track
    text: str = ""


class Mover(NamedTuple):
    """A crew. At each of `times` it is at x, y, shifted by dx, dy marker widths (`places`)."""

    tag: str
    name: str
    layer: Track
    route_layer: str
    times: list[float]
    places: list[tuple[float, float, float, float]]
    doing: Track
    sites_ahead: Track

    def position(self, time_h: float, marker_width: float) -> Point:
        columns = zip(*self.places, strict=True)
        x, y, dx, dy = (float(np.interp(time_h, self.times, column)) for column in columns)
        return round(x + dx * marker_width, 1), round(y + dy * marker_width, 1)


class Playback(NamedTuple):
    """`layers` are the map's traces, bottom first. Those of shapes and movers have no points."""

    layers: dict[str, Spec]
    layout: Spec
    shapes: list[Shape]
    movers: list[Mover]
    sites: list[Point]
    crew_px: float
    units_per_pixel: float
    """The scale that the symbols were sized for."""
    label_units_per_pixel: float
    """The scale beyond which names would collide."""
    families: list[Family]
    group_widths: float
    """`crowding.GROUP_WIDTHS`, or 0 where crews are few enough to be drawn singly."""

    def at(self, time_h: float) -> dict[str, Spec]:
        """The points of each layer that changes."""
        drawn: dict[str, Spec] = {
            key: {"x": [], "y": [], "text": [], "hovertext": []}
            for key, layer in self.layers.items()
            if "x" not in layer
        }
        for shape in self.shapes:
            if (key := shape.layer.at(time_h)) in drawn:
                _add(drawn[key], shape.points, shape.hover, shape.text)
        crews, width = [], self.crew_px * self.units_per_pixel
        for mover in self.movers:
            here = mover.position(time_h, width)
            hover = f"{mover.name}: {mover.doing.at(time_h)}"
            crews.append(CrewMark(mover.layer.at(time_h), here, hover, mover.tag))
            if ahead := [self.sites[site] for site in mover.sites_ahead.at(time_h)]:
                _add(drawn[mover.route_layer], [here, *ahead, None], "")
        for crew in grouped(crews, self.group_widths * width) if self.group_widths else crews:
            _add(drawn[crew.layer], [crew.point], crew.hover, crew.tag)
        for layer in drawn.values():
            if not layer["x"]:  # Plotly would drop a trace with no points from the legend.
                _add(layer, [None], "")
        return drawn

    def traces(self, time_h: float) -> list[Spec]:
        """With the whole map in view."""
        drawn, scale = self.at(time_h), {}
        if self.label_units_per_pixel < self.units_per_pixel:
            scale = {key: 0.0 for key in self.layers if "labels" in key}
        for family in self.families:
            scale |= dict.fromkeys(family.layers, family.scale(len(self._points_of(family))))
        return [
            scaled(layer, scale.get(key, 1)) | drawn.get(key, {})
            for key, layer in self.layers.items()
        ]

    def _points_of(self, family: Family) -> set[Point]:
        """Those that are ever on one of its layers, so that sizes hold still as the clock runs."""
        keys = {*family.layers} & {*self.layers}
        shapes = (shape for shape in self.shapes if not keys.isdisjoint(shape.layer.values))
        points = {point for shape in shapes for point in shape.points if point}
        for layer in (self.layers[key] for key in keys):
            points.update(zip(layer.get("x", ()), layer.get("y", ()), strict=True))
        return points


def _add(layer: Spec, points: list[Point | None], hover: str, text: str = "") -> None:
    layer["x"] += [point and point[0] for point in points]
    layer["y"] += [point and point[1] for point in points]
    if hover:
        layer["hovertext"].append(hover)
    if text:
        layer["text"].append(text)
