"""What every figure shares: colours, layout defaults, and the escaping of users' text."""

import html
from typing import Any

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from plotly.io.json import to_json_plotly

Spec = dict[str, Any]
"""A figure, or a part of one, as plain data. Plotly's objects take far longer to build."""

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
VERMILION = "#D55E00"
YELLOW = "#F0E442"

# The neutral colours, from darkest to lightest.
INK = "#1C2733"
MUTED = "#566270"
GREY = "#B9C0C9"
GRID = "#E8EBEF"
WHITE = "#FFFFFF"

PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)

FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
TIME_TITLE = "Time since the event (h)"

_AXIS = {
    "automargin": True,
    "gridcolor": GRID,
    "linecolor": GREY,
    "zerolinecolor": GREY,
    "ticklabelstandoff": 4,
    "tickfont": {"color": MUTED},
    "title": {"font": {"size": 13, "color": MUTED}, "standoff": 8},
}
TEMPLATE = {
    "layout": {
        "colorway": PALETTE,
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": WHITE,
        "plot_bgcolor": WHITE,
        "margin": {"l": 56, "r": 12, "t": 12, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "maxheight": 0.45},
        "hoverlabel": {"bgcolor": WHITE, "font": {"color": INK}, "namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def layout(x_title: str, y_title: str, *, height: int = 320, **more: Any) -> Spec:
    """Return a Plotly layout in the house style, `height` pixels high.

    `more` adds to the layout. Its `xaxis` and `yaxis` add to the titled axes.
    """
    return {
        "template": TEMPLATE,
        "height": height,
        "xaxis": {"title": {"text": x_title}, **more.pop("xaxis", {})},
        "yaxis": {"title": {"text": y_title}, **more.pop("yaxis", {})},
        **more,
    }


def colour(index: int) -> str:
    """Return the colour of a chart's series number `index`, repeating once the palette runs out."""
    return PALETTE[index % len(PALETTE)]


def translucent(hex_colour: str, opacity: float) -> str:
    """Return a "#rrggbb" colour as CSS, with an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def plain(text: str) -> str:
    """Escape a user's text, so that Plotly reads no tag, `%{template}` or `$formula$` in it."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def script_json(data: Any) -> Markup:
    """Return JSON, which may hold figures and arrays, that is safe inside a script element."""
    return htmlsafe_json_dumps(data, dumps=to_json_plotly, engine="json")


def shorten(name: str, letters: int = 18) -> str:
    """Cut the middle out of a name to fit `letters`, since its two ends are the most telling."""
    if len(name) <= letters:
        return name
    head = letters // 2
    tail = letters - head - 1
    return f"{name[:head]}…{name[-tail:]}"
