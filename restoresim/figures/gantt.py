"""Each crew's day as a row of bars."""

import math

import pandas as pd

from feeders.scenario import MOMENT_H
from restoresim.figures import theme
from restoresim.figures.curves import end_hours, time_layout
from restoresim.figures.theme import Spec, plain
from restoresim.results.restoration import Restoration

MANY_CREWS = 30
TALLEST_PX = 1200
# Whether a name fits is judged for a laptop's screen.
_WIDTH_PX, _LETTER_PX = 1200, 7


def gantt(result: Restoration, end_h: float | None = None) -> Spec:
    crews = [crew.name for crew in result.scenario.crews]
    visits = result.visits.assign(
        row=result.visits.crew.map({name: row for row, name in enumerate(crews)})
    )
    work = visits[visits.activity.isin(["clear", "repair"])]
    reloads = visits[(visits.activity == "load") & (visits.arrive_h > MOMENT_H)]
    crowded = len(crews) > MANY_CREWS
    row_px = min(40, max(3, TALLEST_PX // max(len(crews), 1)))
    named_rows = range(0, len(crews), math.ceil(14 / row_px))
    end_h = end_h or end_hours(result)
    work = work.assign(label=work.site.map(theme.shorten))
    work = work.assign(label_h=(work.label.map(len) + 1) * _LETTER_PX * end_h / _WIDTH_PX)
    data = [
        _bars("Travel", visits, "depart_h", "arrive_h", theme.GREY, 0.25),
        _bars("Wait", work, "arrive_h", "start_h", theme.YELLOW, 0.45),
        _work("Clear", work[work.activity == "clear"], "#8FD9C0", crowded),
        _work("Repair", work[work.activity == "repair"], theme.BLUE, crowded),
        _estimates(work, crowded),
        _reloads(reloads, row_px),
        _names_above(work.head(0) if crowded else work),
    ]
    layout = time_layout(
        end_h,
        "Crew",
        height=110 + row_px * max(len(crews), 5),
        legend={"y": 1},
        barmode="overlay",
        hovermode="closest",
        uniformtext={"mode": "hide", "minsize": 8},
        yaxis={
            "tickvals": list(named_rows),
            "ticktext": [plain(theme.shorten(crews[row], 14)) for row in named_rows],
            "tickfont": {"size": 10 if crowded else 12},
            "range": [len(crews) - 0.35, -0.65],
            "showgrid": False,
            "zeroline": False,
        },
    )
    return {"data": [trace for trace in data if trace["x"]], "layout": layout}


def _bars(
    name: str, visits: pd.DataFrame, start: str, stop: str, colour: str, width: float
) -> Spec:
    visits = visits[visits[stop] - visits[start] > MOMENT_H]
    spans = zip(visits.crew, visits.site, visits[start], visits[stop], strict=True)
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "base": visits[start].round(4).tolist(),
        "x": (visits[stop] - visits[start]).round(4).tolist(),
        "y": visits.row.tolist(),
        "width": width,
        "marker": {"color": colour, "line": {"width": 0}},
        "hoverinfo": "text",
        "hovertext": [
            f"{plain(crew)}: {name.lower()}, {plain(site)}<br>{from_h:.2f} to {to_h:.2f} h"
            for crew, site, from_h, to_h in spans
        ],
    }


def _work(name: str, visits: pd.DataFrame, colour: str, crowded: bool) -> Spec:
    visits = visits[visits.finish_h - visits.start_h > MOMENT_H]
    bars = _bars(name, visits, "start_h", "finish_h", colour, 0.52)
    jobs = zip(bars["hovertext"], bars["x"], visits.estimate_h, strict=True)
    bars["hovertext"] = [
        f"{text}<br>Took {actual_h:.2f} h, estimated {estimate_h:.2f} h"
        for text, actual_h, estimate_h in jobs
    ]
    if crowded:
        return bars
    return bars | {
        "text": [plain(label) for label in visits.label.where(_name_fits(visits), "")],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"size": 11},
    }


def _name_fits(work: pd.DataFrame) -> pd.Series:
    return work.finish_h - work.start_h >= work.label_h


def _names_above(work: pd.DataFrame) -> Spec:
    """The names that are longer than their bars, less any that would run into the one before."""
    named, free_from_h = [], dict.fromkeys(work.row, -math.inf)
    for job in work[~_name_fits(work)].itertuples():
        middle_h = (job.start_h + job.finish_h) / 2
        if middle_h - job.label_h / 2 >= free_from_h[job.row]:
            named.append((middle_h, job))
            free_from_h[job.row] = middle_h + 0.4 * job.label_h
    return {
        "type": "scatter",
        "mode": "text",
        "name": "Names",
        "x": [round(middle_h, 4) for middle_h, _ in named],
        "y": [job.row - 0.42 for _, job in named],
        "text": [plain(job.label) for _, job in named],
        "textfont": {"size": 10},
        "cliponaxis": False,
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _estimates(work: pd.DataFrame, crowded: bool) -> Spec:
    """A rule under each job, as long as the job was thought to be."""
    x: list[float | None] = []
    y: list[float | None] = []
    # An estimate can run on past the start of the next job, so rules take turns at two heights.
    heights = work.row + 0.31 + 0.07 * (work.groupby("row").cumcount() % 2)
    for height, start_h, estimate_h in zip(heights, work.start_h, work.estimate_h, strict=True):
        x += [round(start_h, 4), round(start_h + estimate_h, 4), None]
        y += [round(height, 2), round(height, 2), None]
    line = {"color": theme.VERMILION, "width": 0.7 if crowded else 2}
    rules = {"type": "scatter", "mode": "lines", "name": "Estimate", "hoverinfo": "skip"}
    return rules | {"x": x, "y": y, "line": line}


def _reloads(visits: pd.DataFrame, row_px: int) -> Spec:
    stops = zip(visits.crew, visits.site, visits.arrive_h, strict=True)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Reload",
        "x": visits.arrive_h.round(4).tolist(),
        "y": visits.row.tolist(),
        "marker": {"symbol": "diamond", "size": max(4, row_px * 0.27), "color": theme.INK},
        "hoverinfo": "text",
        "hovertext": [
            f"{plain(crew)}: reload, {plain(site)}<br>{h:.2f} h" for crew, site, h in stops
        ],
    }
