"""The line that is nearest to a point on the map."""

import numpy as np

from feeders.model.geo import Point
from feeders.model.network import Branch, Network


def nearest_line(network: Network, point: Point) -> tuple[Branch, float] | None:
    """With its distance in metres. None if the map shows no line."""
    lines = [branch for branch in network.branches if branch.kind == "line"]
    xy = {bus.name: (bus.x, bus.y) for bus in network.buses}
    lines = [line for line in lines if line.from_bus in xy and line.to_bus in xy]
    starts = np.array([xy[line.from_bus] for line in lines], dtype=float)
    spans = np.array([xy[line.to_bus] for line in lines], dtype=float) - starts
    if not spans.any():
        return None
    lengths = np.linalg.norm(spans, axis=1)
    offsets = np.array(point) - starts
    along = (offsets * spans).sum(axis=1) / np.maximum(lengths**2, 1e-18)
    distances = np.linalg.norm(offsets - along.clip(0, 1)[:, None] * spans, axis=1)
    nearest = int(distances.argmin())
    scale = 1.0 if network.origin_lon_lat else _km_per_unit(lines, float(lengths.sum()))
    return lines[nearest], 1000 * scale * float(distances[nearest])


def _km_per_unit(lines: list[Branch], drawn_length: float) -> float:
    """Lines wind, so a map whose lengths are roughly right is taken to be in km."""
    scale = sum(line.length_km for line in lines) / drawn_length
    return 1.0 if scale == 0 or 0.5 < scale < 2 else scale
