"""How many crews are doing what: the Gantt chart's rows added up."""

import numpy as np

from restoresim.figures.curves import time_layout
from restoresim.figures.theme import Spec

_PERIODS = 240
_ORDER = ("Repair", "Clear", "Assess", "Wait", "Travel", "Off shift", "Yet to arrive")


def workforce(gantt: Spec, crews: int) -> Spec:
    """Each figure is the mean over a short period, so that no brief task is missed."""
    edges = np.linspace(0, gantt["layout"]["xaxis"]["range"][1], _PERIODS + 1)
    bars = {trace["name"]: trace for trace in gantt["data"]}
    data = []
    for name in filter(bars.__contains__, _ORDER):
        from_h, hours = np.array(bars[name]["base"]), np.array(bars[name]["x"])
        done_h = [np.clip(edge - from_h, 0, hours).sum() for edge in edges]
        mean = (np.diff(done_h) / np.diff(edges)).round(1).tolist()
        marker = bars[name]["marker"]
        data.append(
            {"type": "scatter", "mode": "lines", "name": name, "stackgroup": "crews"}
            | {"x": edges.round(3).tolist(), "y": mean + mean[-1:]}
            | {"line": {"width": 0, "shape": "hv"}, "fillcolor": marker["color"]}
            | ({"fillpattern": marker["pattern"]} if "pattern" in marker else {})
        )
    yaxis = {"range": [0, max(crews, 1)], "hoverformat": ".0f"}
    layout = time_layout(edges[-1], "Crews", yaxis=yaxis, legend={"traceorder": "normal"})
    return {"data": data, "layout": layout}
