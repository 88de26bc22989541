"""Plotly figures of a result."""

import plotly.graph_objects as go

from restoresim.figures import animation, curves
from restoresim.figures.feeder_map import playback
from restoresim.figures.gantt import gantt
from restoresim.figures.outages import outage_by_feeder
from restoresim.figures.workforce import workforce
from restoresim.results.restoration import Restoration


class Figures:
    """The report's figures. Each method returns a new Plotly figure, free to restyle or save."""

    def __init__(self, result: Restoration) -> None:
        self._result = result

    def map(self, time_h: float | None = None, *, truth: bool = False) -> go.Figure:
        """The feeder and its crews: with a play button and a slider, or still at `time_h`.

        It shows what the control room knew. `truth` adds the damage that it did not know of yet.
        """
        story = playback(self._result, truth)
        if time_h is not None:
            return go.Figure(animation.still(story, time_h))
        clock = self._result.scenario.clock
        every_h = min(clock.replan_minutes, clock.step_minutes) / 60
        return go.Figure(animation.playable(story, curves.end_hours(self._result), every_h))

    def gantt(self) -> go.Figure:
        """Each crew's travel, waiting, work, reloads and rest, with the estimate under each job."""
        return go.Figure(gantt(self._result))

    def workforce(self) -> go.Figure:
        """How many crews are at each kind of work, driving, waiting or off shift."""
        return go.Figure(workforce(gantt(self._result), len(self._result.scenario.crews)))

    def outage_by_feeder(self) -> go.Figure:
        """The share of each feeder's load that is off in each step, the dearest feeder first."""
        return go.Figure(outage_by_feeder(self._result))

    def load_served(self) -> go.Figure:
        """The restoration curve: load served against demand."""
        return go.Figure(curves.load_served(self._result))

    def dispatch(self, kind: str | None = None) -> go.Figure:
        """Active power on each phase by kind of source, or by each source of one `kind`.

        The kinds are substation, generator, solar and storage.
        """
        return go.Figure(curves.dispatch(self._result, kind))

    def storage(self) -> go.Figure:
        """The energy in each battery."""
        return go.Figure(curves.storage(self._result))

    def voltage(self) -> go.Figure:
        """The lowest and highest voltage of the energised network, and the limits."""
        return go.Figure(curves.voltage(self._result))

    def expected_cost(self) -> go.Figure:
        """The total cost expected at each replanning, and the cost in the end."""
        return go.Figure(curves.expected_cost(self._result))

    def __repr__(self) -> str:
        names = (f"{name}()" for name in vars(Figures) if not name.startswith("_"))
        return f"<Figures: {', '.join(names)}>"
