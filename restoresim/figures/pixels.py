"""A map's lines and markers as an array of pixels, which takes no browser. It has no lettering."""

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

_MARGIN_PX = 20
_STROKE_PX = 2.5


def pixels(figure: go.Figure, width: int = 640, height: int = 480) -> np.ndarray:
    """Draw a figure's lines and markers as rows of RGB bytes, with north at the top.

    The figure's colours must be given as "#rrggbb".
    """
    image = np.full((height, width, 3), 255, dtype=np.uint8)
    # The gap between two lines of a trace is None, which becomes NaN.
    by_trace = [np.array([trace.x, trace.y], dtype=float).T for trace in figure.data]
    low = np.nanmin(np.concatenate(by_trace), axis=0)
    high = np.nanmax(np.concatenate(by_trace), axis=0)
    size = np.array([width, height])
    centre = (low + high) / 2
    units_per_pixel = ((high - low) / (size - 2 * _MARGIN_PX)).max() or 1.0
    for trace, points in zip(figure.data, by_trace, strict=True):
        places = size / 2 + (points - centre) * (1, -1) / units_per_pixel  # Rows count downwards.
        if trace.mode == "lines":
            _stamp(image, _along(places), _shape("circle", trace.line.width), trace.line.color)
        else:
            _stamp(
                image, places, _shape(trace.marker.symbol, trace.marker.size), trace.marker.color
            )
    return image


def _along(places: np.ndarray) -> np.ndarray:
    """Return a point for each pixel of the lines that join these places."""
    lengths = np.abs(np.diff(places, axis=0)).max(axis=1)
    lines = [
        np.linspace(places[start], places[start + 1], int(lengths[start]) + 2)
        for start in np.flatnonzero(np.isfinite(lengths))
    ]
    return np.concatenate(lines) if lines else np.empty((0, 2))


def _shape(symbol: str, size_px: float) -> np.ndarray:
    """Return the offsets of a marker's pixels from its centre."""
    radius = size_px / 2
    reach = np.arange(-int(radius), int(radius) + 1)
    x, y = np.meshgrid(reach, reach)
    # How far out each pixel is, by a measure that comes to `radius` on the symbol's outline.
    distance = {
        "square": np.maximum(np.abs(x), np.abs(y)),
        "circle": np.hypot(x, y),
        "triangle-down": 2 * np.abs(x) + y,
        "hourglass": radius + np.abs(x) - np.abs(y),
        "x": radius + np.floor(np.abs(np.abs(x) - np.abs(y)) / _STROKE_PX),
    }[symbol.removesuffix("-open")]
    inked = distance <= radius
    if symbol.endswith("-open"):
        inked &= distance > radius - _STROKE_PX
    return np.column_stack([x[inked], y[inked]])


def _stamp(image: np.ndarray, places: np.ndarray, shape: np.ndarray, colour: str) -> None:
    """Paint the pixels of `shape` around each of the places."""
    x, y = (places.round().astype(int)[:, None] + shape).reshape(-1, 2).T
    image[y, x] = hex_to_rgb(colour)
