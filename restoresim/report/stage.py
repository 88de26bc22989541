"""What the page's player needs: one or more maps, each with readouts, on one clock."""

import math
import re
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from feeders.model.scenario import Clock
from restoresim.figures.curves import end_hours
from restoresim.figures.feeder_map import playback
from restoresim.figures.jobs import job_noun
from restoresim.figures.playback import Playback
from restoresim.figures.symbols import HIDDEN, SMALL_PV, crew_layers, damage_layers, route_layers
from restoresim.figures.theme import Spec
from restoresim.figures.tracks import Track, known_hours
from restoresim.report.story import Change, plan_changes
from restoresim.results.restoration import Restoration

LIVELY_LAYERS = {*route_layers(False), *damage_layers(), *crew_layers(False)}
"""Those that change between steps. `map.js` paints them on a sheet of their own."""

# Plotly's marker symbols as SVG paths of size 12, for the legend and the sheets.
OUTLINES = {
    "circle": "M-6,0a6,6 0 1,0 12,0a6,6 0 1,0 -12,0",
    "square": "M-6,-6h12v12h-12z",
    "diamond": "M0,-7.5L7.5,0L0,7.5L-7.5,0z",
    "triangle-up": "M0,-7L7,5H-7z",
    "cross": "M-2.2,-7h4.4v4.8H7v4.4H2.2V7h-4.4V2.2H-7v-4.4h4.8z",
    "pentagon": "M0,-7L6.7,-2.2L4.1,5.7H-4.1L-6.7,-2.2z",
    "hexagon": "M0,-6.4L5.5,-3.2V3.2L0,6.4L-5.5,3.2V-3.2z",
    "star": "M0,-8L1.9,-2.5H7.6L3,0.9L4.7,6.5L0,3.1L-4.7,6.5L-3,0.9L-7.6,-2.5H-1.9z",
    "x": "M0,3L3.5,6.5L6.5,3.5L3,0L6.5,-3.5L3.5,-6.5L0,-3L-3.5,-6.5L-6.5,-3.5L-3,0L-6.5,3.5l3,3z",
}


@dataclass(frozen=True)
class Panel:
    title: str
    playback: Playback
    readouts: dict[str, Track]
    changes: list[Change]

    @property
    def data(self) -> Spec:
        """For `map.js`. The layers go as pairs, because JSON objects promise no order."""
        layers = self.playback.layers
        return self.playback._asdict() | {
            "layers": list(layers.items()),
            "lively": [key for key in layers if key in LIVELY_LAYERS],
            "truth": [key for key in layers if key.startswith(HIDDEN)],
            "asked": [SMALL_PV],
            "outlines": OUTLINES,
            "readouts": list(self.readouts.values()),
        }


@dataclass(frozen=True)
class Stage:
    panels: list[Panel]
    clock: Clock
    end_h: float
    outlines = OUTLINES

    @property
    def wall_clock(self) -> Track:
        """The label of each hour of the wall clock, such as "day 2 07:mm". The page fills in mm."""
        into_hour = self.clock.start_hour % 1
        starts = [hour - into_hour for hour in range(math.ceil(self.end_h) + 2)]
        return Track.of(
            (max(time_h, 0.0), re.sub(r":\d\d", ":mm", self.clock.label(time_h), count=1))
            for time_h in starts
        )

    @property
    def legend(self) -> list[Spec]:
        layers = {k: layer for panel in self.panels for k, layer in panel.playback.layers.items()}
        toggled = (HIDDEN, SMALL_PV)
        return [v for key, v in layers.items() if v.get("showlegend", True) and key not in toggled]

    @property
    def small_pv(self) -> Spec | None:
        return self.panels[0].playback.layers.get(SMALL_PV)

    @property
    def hidden(self) -> Spec | None:
        """The layer that the toggle for the truth shows, if any damage was ever unknown."""
        layers = (panel.playback.layers.get(HIDDEN) for panel in self.panels)
        return next(filter(None, layers), None)

    @property
    def change_times(self) -> list[float]:
        return sorted({change.time_h for panel in self.panels for change in panel.changes})


def stage(results: Mapping[str, Restoration]) -> Stage:
    panels = [
        Panel(title, playback(result, truth=True), _readouts(result), plan_changes(result))
        for title, result in results.items()
    ]
    clock = next(iter(results.values())).scenario.clock
    return Stage(panels, clock, max(map(end_hours, results.values())))


def _readouts(result: Restoration) -> dict[str, Track]:
    grid = result.grid
    steps = list(grid.itertuples())
    # A step's switching is paid at its start, and its lost load by its end.
    paid = grid.switching_cost.cumsum() + grid.shed_cost.cumsum().shift(fill_value=0)
    costs = [
        *zip(grid.hour, paid, strict=True),
        (steps[-1].hour + result.scenario.clock.step_hours, result.summary["total_cost"]),
    ]
    return {
        "Load served": Track.of(
            (step.hour, f"{step.served_kw:,.0f} of {step.demand_kw:,.0f} kW") for step in steps
        ),
        "Load buses on": Track.of(
            (step.hour, f"{step.load_buses_served:,} of {step.load_buses:,}") for step in steps
        ),
        f"{job_noun(result.scenario).title()}s repaired": _repaired(result),
        "Cost so far": Track.of((hour, f"${cost:,.0f}") for hour, cost in costs),
    }


def _repaired(result: Restoration) -> Track:
    """Out of the jobs that were known at the time."""
    finishes, reports = sorted(result.repairs.finish_h), sorted(known_hours(result).values())
    known = " known" * any(reports)
    return Track.of(
        (time_h, f"{bisect_right(finishes, time_h):,} of {bisect_right(reports, time_h):,}{known}")
        for time_h in sorted({0.0, *finishes, *reports})
    )
