"""The map as a figure that plays with Plotly's own controls, as in a notebook."""

import math
from collections.abc import Iterator

from restoresim.figures import theme
from restoresim.figures.playback import Playback
from restoresim.figures.theme import Spec

MAX_FRAMES = 120
# Each frame may repeat every point of the map, so a large one gets fewer, but at least a few.
_POINTS_IN_ALL = 1_000_000
_LEAST_FRAMES = 6
_FRAME_MS = 350
HEIGHT_PX = 640
_LEGEND = {"orientation": "v", "x": 1, "y": 1, "yanchor": "top", "maxheight": 1}


def still(playback: Playback, time_h: float) -> Spec:
    """Return the map at `time_h` hours since the event, as a figure with no controls."""
    layout = playback.layout | {"height": HEIGHT_PX, "legend": _LEGEND}
    return {"data": playback.traces(time_h), "layout": layout}


def playable(playback: Playback, end_h: float, every_h: float) -> Spec:
    """Return the map as an animation from hour 0 to `end_h`, with a frame every `every_h` hours.

    A long restoration or a large map gets a frame at only every few of those moments.
    """
    points = sum(len(shape.points) for shape in playback.shapes)
    affordable = _POINTS_IN_ALL // max(points, 1)
    most_frames = min(MAX_FRAMES, max(_LEAST_FRAMES, affordable))
    every_h *= math.ceil(end_h / every_h / most_frames)
    times = [frame * every_h for frame in range(math.ceil(end_h / every_h) + 1)]
    frames = list(_frames(playback, times))
    figure = still(playback, 0.0)
    figure["layout"] |= _controls([frame["name"] for frame in frames])
    return figure | {"frames": frames}


def _frames(playback: Playback, times: list[float]) -> Iterator[Spec]:
    """Yield a frame for each time, with only the layers that differ from the frame before."""
    index = {key: position for position, key in enumerate(playback.layers)}
    before: dict[str, Spec] = {}
    base = None
    for time_h in times:
        drawn = playback.at(time_h)
        name = f"{round(time_h, 3):g}"
        changed = [key for key, points in drawn.items() if points != before.get(key)]
        yield {
            "name": name,
            "baseframe": base,
            "traces": [index[key] for key in changed],
            "data": [drawn[key] for key in changed],
        }
        before = drawn
        base = name


def _controls(names: list[str]) -> Spec:
    def animate(label: str, frames: list | None, milliseconds: int = 0) -> Spec:
        options = {
            "frame": {"duration": milliseconds, "redraw": True},
            "transition": {"duration": 0},
            "mode": "immediate",
            "fromcurrent": True,
        }
        return {"label": label, "method": "animate", "args": [frames, options]}

    below = {"y": 0, "yanchor": "top"}
    buttons = [animate("Play", None, _FRAME_MS), animate("Pause", [None])]
    menu = {
        "type": "buttons",
        "direction": "right",
        "buttons": buttons,
        "showactive": False,
        "x": 0,
        "xanchor": "left",
        "pad": {"t": 28, "l": 8},
    }
    slider = {
        "steps": [animate(name, [name]) for name in names],
        "pad": {"l": 140, "b": 8},
        "currentvalue": {"prefix": f"{theme.TIME_TITLE}: "},
    }
    return {"updatemenus": [menu | below], "sliders": [slider | below]}
