"""Charts against time: load, dispatch, storage, voltage and expected cost."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from feeders.model.network import PHASE_NAMES
from feeders.support.errors import InputError
from restoresim.figures import theme
from restoresim.figures.theme import Spec, plain
from restoresim.results.restoration import Restoration

SOURCE_KINDS = {
    "substation": ("Substation", theme.BLUE),
    "generator": ("Generators", theme.VERMILION),
    "solar": ("PV", theme.YELLOW),
    "storage": ("Storage", theme.GREEN),
}
DASHES = ("solid", "dash", "dot", "dashdot")


def end_hours(result: Restoration) -> float:
    """When the last step ends or the last crew is home, whichever is later."""
    grid_end_h = result.grid.hour.max() + result.scenario.clock.step_hours
    return float(max([grid_end_h, *result.visits.finish_h]))


def time_layout(end_h: float, y_title: str, **more: Any) -> Spec:
    """Every chart of a result spans the same hours, so that one clock fits them all."""
    xaxis = {"range": [0, end_h], "zeroline": False, "hoverformat": ".2f", **more.pop("xaxis", {})}
    more = {"hovermode": "x unified", "showlegend": True, "meta": {"on_clock": True}, **more}
    return theme.layout(theme.TIME_TITLE, y_title, xaxis=xaxis, **more)


def load_served(result: Restoration) -> Spec:
    grid, end_h = result.grid, end_hours(result)
    fill = {"fill": "tozeroy", "fillcolor": theme.translucent(theme.BLUE, 0.16)}
    data = [
        _steps("Served", grid.hour, grid.served_kw, end_h, theme.BLUE) | fill,
        _steps("Demand", grid.hour, grid.demand_kw, end_h, theme.INK, "dash"),
    ]
    if grid.cold_load_kw.any():
        drawn_kw = grid.served_kw + grid.cold_load_kw
        data.append(_steps("With cold load", grid.hour, drawn_kw, end_h, theme.ORANGE, "dot"))
    yaxis = {"rangemode": "tozero", "tickformat": ",~f", "hoverformat": ",.0f"}
    return {
        "data": data[::-1],
        "layout": time_layout(end_h, "Load (kW)", yaxis=yaxis, legend={"traceorder": "reversed"}),
    }


def share_served(results: Mapping[str, Restoration]) -> Spec:
    """Several restorations of one feeder on one chart."""
    end_h = max(map(end_hours, results.values()))
    data = []
    for index, (name, result) in enumerate(results.items()):
        grid, dash = result.grid, DASHES[index % len(DASHES)]
        percent = (100 * grid.served_kw / grid.demand_kw).fillna(100)
        data.append(_steps(plain(name), grid.hour, percent, end_h, theme.colour(index), dash))
    yaxis = {"range": [0, 104], "hoverformat": ".0f"}
    return {"data": data, "layout": time_layout(end_h, "Load served (%)", yaxis=yaxis)}


def dispatch(result: Restoration, kind: str | None = None) -> Spec:
    if kind is not None and kind not in SOURCE_KINDS:
        raise InputError(f"kind is {kind!r}, but must be one of {', '.join(SOURCE_KINDS)}")
    rows = result.dispatch[result.dispatch.kind.isin([kind] if kind else SOURCE_KINDS)]
    if kind is None:
        column, series = "kind", SOURCE_KINDS
    else:
        sources = enumerate(rows.source.unique())
        column, series = "source", {name: (plain(name), theme.colour(i)) for i, name in sources}
    phases = [phase for phase in PHASE_NAMES if (rows.phase == phase).any()] or [PHASE_NAMES[0]]
    panel = {phase: str(index + 1) if index else "" for index, phase in enumerate(phases)}
    kw = rows.groupby([column, "phase", "hour"]).kw.sum().round(1)
    step_h = result.scenario.clock.step_hours
    data = []
    for key, (name, colour) in series.items():
        by_phase = kw[key].groupby("phase") if key in kw.index else ()
        for index, (phase, output) in enumerate(by_phase):
            data.append(
                {"type": "bar", "name": name, "legendgroup": name, "showlegend": index == 0}
                | {"x": output.index.get_level_values("hour").tolist(), "y": output.tolist()}
                | {"offset": 0, "width": step_h, "yaxis": f"y{panel[phase]}"}
                | {"marker": {"color": colour, "line": {"width": 0}}}
            )
    layout = time_layout(
        end_hours(result),
        "",
        height=max(320, 110 + 125 * len(phases)),
        barmode="relative",
        legend={"traceorder": "normal"},
        xaxis={"anchor": f"y{panel[phases[-1]]}"},
    )
    return {"data": data, "layout": layout | _phase_axes(panel)}


def _phase_axes(panel: dict[str, str]) -> Spec:
    share = 1.06 / len(panel)
    return {
        f"yaxis{suffix}": {
            "title": {"text": f"Phase {phase} (kW)"},
            "domain": [max(0, 1.06 - (index + 1) * share), 1 - index * share],
            "tickformat": ",~f",
            **({"matches": "y"} if index else {}),
        }
        for index, (phase, suffix) in enumerate(panel.items())
    }


def storage(result: Restoration) -> Spec:
    rows, data = result.dispatch[result.dispatch.kind == "storage"], []
    step_h = result.scenario.clock.step_hours
    for index, battery in enumerate(result.scenario.network.storage):
        stored_kwh = rows[rows.source == battery.name].groupby("hour").stored_kwh.first()
        hours = [0.0, *(stored_kwh.index + step_h)]
        energy = [battery.initial_charge * battery.kwh, *stored_kwh.round(1)]
        line = {"color": theme.colour(index), "width": 2.5, "dash": DASHES[index % len(DASHES)]}
        data.append(_line(plain(battery.name), hours, energy, line))
    yaxis = {"rangemode": "tozero", "tickformat": ",~f"}
    layout = time_layout(end_hours(result), "Stored energy (kWh)", yaxis=yaxis)
    return {"data": data, "layout": layout}


def voltage(result: Restoration) -> Spec:
    grid, limits, end_h = result.grid, result.scenario.limits, end_hours(result)
    data = [
        _steps("Highest", grid.hour, grid.max_voltage_pu, end_h, theme.ORANGE),
        _steps("Lowest", grid.hour, grid.min_voltage_pu, end_h, theme.BLUE),
    ]
    bounds = [pu for pu in (limits.min_voltage_pu, limits.max_voltage_pu) if pu is not None]
    if bounds:
        hours = [0, end_h, None] * len(bounds)
        levels = [level for pu in bounds for level in (pu, pu, None)]
        dashed = {"color": theme.MUTED, "width": 1, "dash": "dash"}
        data.append(_line("Limits", hours, levels, dashed) | {"hoverinfo": "skip"})
    layout = time_layout(end_h, "Voltage (pu)", yaxis={"hoverformat": ".3f"})
    return {"data": data, "layout": layout}


def expected_cost(result: Restoration) -> Spec:
    replans, end_h = result.replans, end_hours(result)
    changes = replans[replans.changed.astype(bool) & replans.kept_cost.notna()]
    total = result.summary["total_cost"]
    outcome = {"color": theme.MUTED, "width": 1, "dash": "dash"}
    data = [
        _steps("Expected", replans.time_h, replans.expected_cost, end_h, theme.BLUE),
        _line("Outcome", [0, end_h], [total, total], outcome),
    ]
    for name, column, symbol, colour in (
        ("Old plan, if kept", "kept_cost", "x", theme.VERMILION),
        ("New plan", "expected_cost", "circle", theme.BLUE),
    ):
        data.append(
            {"type": "scatter", "mode": "markers", "name": name}
            | {"x": changes.time_h.tolist(), "y": changes[column].round().tolist()}
            | {"marker": {"symbol": symbol, "color": colour, "size": 8}}
        )
    yaxis = {"tickformat": ",.0f"}
    return {"data": data, "layout": time_layout(end_h, "Total cost ($)", yaxis=yaxis)}


def _steps(
    name: str, hours: pd.Series, values: pd.Series, end_h: float, colour: str, dash: str = "solid"
) -> Spec:
    """Each value holds until the next, and the last until `end_h`."""
    levels = values.round(4).tolist()
    line = {"color": colour, "width": 2.5 if dash == "solid" else 2, "dash": dash, "shape": "hv"}
    return _line(name, [*hours, end_h], levels + levels[-1:], line)


def _line(name: str, x: Iterable, y: Iterable, line: Spec) -> Spec:
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line}
