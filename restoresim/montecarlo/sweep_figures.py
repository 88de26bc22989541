"""The Plotly figures of a sweep: a line for each policy and for each set of the values held."""

from collections.abc import Callable
from itertools import pairwise

import plotly.graph_objects as go

from feeders.support.errors import InputError
from feeders.support.names import suggestion
from restoresim.figures import theme
from restoresim.montecarlo.metrics import METRICS, mean_of
from restoresim.montecarlo.responses import RELIABILITY, Line, Responses
from restoresim.montecarlo.statistics import Estimate
from restoresim.montecarlo.text import label
from restoresim.montecarlo.varying import arm, is_numeric, spelt

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
# Of the narrowest step between values: lines are set apart so that their intervals can be read.
_DODGE = 0.2


class SweepFigures:
    """`name` is the varied one along the axis, by default the first."""

    def __init__(self, responses: Responses) -> None:
        self._responses = responses

    def response(self, metric: str = "total_cost", name: str | None = None) -> go.Figure:
        """The mean of a measure at each value, with its 95% interval."""
        if metric not in METRICS:
            raise InputError(f"metric: there is no {metric!r}.{suggestion(metric, METRICS)}")

        def means(line: Line) -> list[Estimate]:
            return [mean_of(metric, runs) for runs in line.runs.values()]

        return self._figure(name, means, METRICS[metric].title)

    def target(self, name: str | None = None) -> go.Figure:
        """The share of replications that meet the target at each value, with its 95% interval."""
        if not self._responses.goal.target:
            raise InputError("target: this sweep has none")
        figure = self._figure(
            name, lambda line: [*self._responses.shares_met(line).values()], "Storms that meet it"
        )
        figure.add_hline(RELIABILITY, line={"color": theme.MUTED, "dash": "dot", "width": 1})
        return figure.update_yaxes(range=[-0.03, 1.03], tickformat=".0%", hoverformat=".0%")

    def _figure(
        self, name: str | None, estimates: Callable[[Line], list[Estimate]], title: str
    ) -> go.Figure:
        vary, policies = self._responses.study.vary, self._responses.policies
        name = name or next(iter(vary))
        if name not in vary:
            raise InputError(f"name: {name!r} was not varied.{suggestion(name, vary)}")
        values, lines = vary[name], list(self._responses.lines(name))
        places = values if is_numeric(values) else list(range(len(values)))
        gap = min((b - a for a, b in pairwise(places)), default=1)
        traces = []
        for index, line in enumerate(lines):
            held, policy = divmod(index, len(policies))
            colour, dash = (policy, held) if len(policies) > 1 else (held, 0)
            shift, found = _DODGE * gap * ((index + 0.5) / len(lines) - 0.5), estimates(line)
            traces.append(
                go.Scatter(
                    x=[place + shift for place in places],
                    y=[each.value for each in found],
                    error_y={
                        "array": [each.high - each.value for each in found],
                        "arrayminus": [each.value - each.low for each in found],
                        "thickness": 1,
                    },
                    customdata=list(map(spelt, values)),
                    hovertemplate="%{customdata}: %{y}",
                    name=theme.plain(arm(label(line.policy), line.held)),
                    mode="lines+markers",
                    line={"color": theme.colour(colour), "dash": _DASHES[dash % len(_DASHES)]},
                )
            )
        ticks = {"tickvals": places, "ticktext": list(map(spelt, values)), "zeroline": False}
        layout = theme.layout(name, theme.plain(title), height=400, xaxis=ticks, showlegend=True)
        return go.Figure(traces, layout)
