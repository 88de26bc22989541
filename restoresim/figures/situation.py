"""The map of one snapshot, for whoever must decide now. It shows nothing that is not known."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import plotly.graph_objects as go

from feeders.model.geo import Point
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Plan
from optimizer.state.tasks import JobStatus
from restoresim.figures import theme
from restoresim.figures.theme import Spec, plain

_JOB_MARKS = {
    "Open": (theme.VERMILION, "x"),
    "Repair taken": (theme.ORANGE, "x"),
    "Repaired": (theme.GREEN, "circle"),
}
_MOST_LABELS = 60


def situation_map(snapshot: Snapshot, routes: Plan) -> go.Figure:
    scenario = snapshot.scenario
    place = dict(zip(scenario.sites, scenario.site_xy, strict=True))
    ways = [
        [place[status.site], *(place[stop.site] for stop in routes.get(status.crew.name, ()))]
        for status in snapshot.crews
    ]
    crews = defaultdict(list)
    for status in snapshot.crews:
        crews[status.site].append(status.crew.name)
    depots = [(place[depot.name], depot.name, depot.name) for depot in scenario.depots]
    crew_marks = [(place[site], *[", ".join(names)] * 2) for site, names in crews.items()]
    traces = [
        *_branches(snapshot),
        _lines("Routes", ways, color=theme.PURPLE, dash="dash", width=1.5),
        _marks("Depots", depots, "top center", color=theme.INK, symbol="square"),
        *_jobs(snapshot, place),
        _marks(
            "Crews, there or on the way", crew_marks, "bottom center",
            color=theme.PURPLE, symbol="circle-open", size=20,
        ),
    ]  # fmt: skip
    axes = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    title = {"text": f"Hour {snapshot.now_h:.2f}", "x": 0.99, "xanchor": "right"}
    return go.Figure(traces, theme.layout("", "", height=640, title=title, **axes))


def _branches(snapshot: Snapshot) -> Iterator[Spec]:
    """A repaired zone counts as live only once the grid has switched it in."""
    network, problem = snapshot.scenario.network, snapshot.problem
    topology, closed = problem.topology, snapshot.grid.closed
    broken = zip(problem.zone_of_job, snapshot.jobs, strict=True)
    damaged = {zone for zone, job in broken if job.repair.finish_h is None}
    live = topology.live_nodes([zone not in damaged for zone in range(topology.zone_count)], closed)
    spans: dict[bool, list] = {True: [], False: []}
    for branch in network.branches:
        ends = [network.bus[bus] for bus in (branch.from_bus, branch.to_bus)]
        is_live = all(live[topology.node[bus.name, branch.phases[0]]] for bus in ends)
        spans[is_live and snapshot.grid.step > 0].append([(bus.x, bus.y) for bus in ends])
    yield _lines("Dead", spans[False], color=theme.GREY, width=2)
    yield _lines("Live", spans[True], color=theme.BLUE, width=2)


def _jobs(snapshot: Snapshot, place: dict[str, Point]) -> Iterator[Spec]:
    """The first of the jobs at one place carries all their names."""
    by_state, problem, names = defaultdict(list), snapshot.problem, defaultdict(list)
    for job in snapshot.jobs:
        names[place[job.damage.line]].append(job.damage.line)
    for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True):
        line, state = job.damage.line, job.repair.taken + (job.repair.finish_h is not None)
        about = f"{line}: {_work_left(job)}; cuts off ${problem.cut_off_cost[zone]:,.0f} an hour"
        by_state[state].append((place[line], ", ".join(names.pop(place[line], ())), about))
    for state, (name, (colour, symbol)) in enumerate(_JOB_MARKS.items()):
        yield _marks(name, by_state[state], "top center", color=colour, symbol=symbol)


def _work_left(job: JobStatus) -> str:
    left = [task for task in job.tasks if task.finish_h is None]
    return ", ".join(f"{task.activity.name} {task.hours:.1f} h" for task in left) or "done"


def _lines(name: str, paths: Iterable[list[Point]], **style: object) -> Spec:
    points = [point for path in paths if len(path) > 1 for point in (*path, (None, None))]
    xy = {"x": [x for x, _ in points], "y": [y for _, y in points]}
    return {"name": name, **xy, "mode": "lines", "line": style, "hoverinfo": "skip"}


def _marks(name: str, marks: list, side: str, **style: object) -> Spec:
    """Each mark is a point, its label and its hover text."""
    return {
        "name": name,
        "x": [point[0] for point, _, _ in marks],
        "y": [point[1] for point, _, _ in marks],
        "text": [plain(theme.shorten(label, 24)) for _, label, _ in marks],
        "hovertext": [plain(about) for _, _, about in marks],
        "hoverinfo": "text",
        "mode": "markers+text" if len(marks) <= _MOST_LABELS else "markers",
        "textposition": side,
        "marker": {"size": 11, **style},
    }
