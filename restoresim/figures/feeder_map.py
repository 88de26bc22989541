"""The feeder map: its layers, and what lies on each of them over time."""

from collections.abc import Iterator

import numpy as np

from feeders.model.feeds import bus_feeds
from feeders.model.network import Branch, Network
from feeders.model.scenario import Scenario
from optimizer.network.problem import Problem
from optimizer.network.topology import DARK, Topology
from restoresim.figures import symbols, theme
from restoresim.figures.crowding import GROUP, GROUP_WIDTHS, MANY_CREWS
from restoresim.figures.geometry import Canvas, Point, label_sides
from restoresim.figures.jobs import job_shapes, job_states, site_points
from restoresim.figures.movers import crew_movers
from restoresim.figures.playback import NOWHERE, Playback, Shape
from restoresim.figures.theme import Spec, plain
from restoresim.figures.tracks import Feeding, Track, feedings, forming_sources, step_tracks
from restoresim.results.restoration import Restoration

# Beyond these counts, the names of jobs are left to the hover text.
MANY_BUSES, MANY_LABELS = 400, 60
MANY_LANDMARKS = 30
# Among more PV systems than this, only as many are drawn unasked, and none below this size.
MANY_PV, SMALL_PV_KW = 20, 500
MARGIN_PX = 38

Landmark = tuple[str, str, Point, str]
"""A layer, a name, where it is, and its hover text."""
Label = tuple[str, Point, str]
"""A name, where it is, and the side on which it is written."""


def playback(result: Restoration, truth: bool = False) -> Playback:
    """What the control room knew, and with `truth` the damage that it did not know of too."""
    scenario = result.scenario
    canvas, problem = Canvas(scenario.network), Problem(scenario)
    steps = list(feedings(result, problem))
    sites, states = site_points(result, canvas), job_states(result)
    feed_of, feeds = _feeds(scenario.network, steps)
    shapes = [
        *_lines(problem.topology, canvas, steps, feed_of),
        *_loads(result, canvas),
        *_switches(scenario, canvas, steps),
        *job_shapes(scenario, states, sites),
    ]
    crowded = len(scenario.crews) > MANY_CREWS
    crew_px = symbols.CROWDED_CREW_PX if crowded else symbols.CREW_PX
    movers = crew_movers(result, sites, crew_px * canvas.units_per_pixel)
    landmarks = list(_landmarks(scenario, canvas))
    labels, label_units_per_pixel = _labels(scenario, canvas, sites, landmarks)
    label_layers, late_labels = _label_layers(labels, states)
    shapes += late_labels
    lines = symbols.feed_layers(feeds)
    layers = {
        **lines,
        **symbols.equipment_layers(),
        **symbols.route_layers(crowded or len(canvas.bus) > MANY_BUSES),
        **symbols.landmark_layers(),
        **symbols.damage_layers(),
        **label_layers,
        **symbols.crew_layers(crowded),
    }
    for key, _, (x, y), hover in landmarks:
        _append(layers[key], x=x, y=y, hovertext=plain(hover))
    used = {key for shape in shapes for key in shape.layer.values}
    used |= {key for mover in movers for key in (*mover.layer.values, mover.route_layer)}
    used |= {GROUP} if crowded and movers else set()
    used = {key for key in used if truth or not key.startswith(symbols.HIDDEN)}
    return Playback(
        layers={key: layer for key, layer in layers.items() if key in used or layer.get("x")},
        layout=_layout(canvas),
        shapes=shapes,
        movers=movers,
        sites=sites,
        crew_px=crew_px,
        units_per_pixel=canvas.units_per_pixel,
        label_units_per_pixel=label_units_per_pixel,
        families=symbols.families(list(lines)),
        group_widths=GROUP_WIDTHS * crowded,
    )


def _feeds(network: Network, steps: list[Feeding]) -> tuple[dict[int, int], list[tuple[str, str]]]:
    """The feed of each source that ever leads, and each feed's name and colour.

    Sources share a feed once the colours run out.
    """
    names = [plain(name) for name, _ in forming_sources(network)]
    if not network.names_substations:
        names[0] = "the substation"
    substations = range(len(network.substations))
    leading = {rank for step in steps for rank in np.unique(step.fed_by).tolist()}
    islands = sorted(leading - {DARK, *substations})
    feed_of: dict[int, int] = {}
    feeds: list[tuple[str, str]] = []
    for title, ranks, colours in (
        ("Fed by", substations, symbols.SUBSTATION_COLOURS),
        ("Island of", islands, symbols.ISLAND_COLOURS),
    ):
        for i, colour in enumerate(colours[: len(ranks)]):
            sharing = ranks[i :: len(colours)]
            feed_of |= dict.fromkeys(sharing, len(feeds))
            others = " and others" if len(sharing) > 1 else ""
            feeds.append((f"{title} {names[ranks[i]]}{others}", colour))
    return feed_of, feeds


def _lines(
    topology: Topology, canvas: Canvas, steps: list[Feeding], feed_of: dict[int, int]
) -> Iterator[Shape]:
    """One shape for all the branches that change alike."""
    network, feeds = topology.network, range(max(feed_of.values()) + 1)
    layers = ["dead", *(f"{extent}-{feed}" for feed in feeds for extent in ("part", "feed"))]
    # Three for each branch. Repeating its phases changes neither their first source nor any gap.
    nodes = [topology.node[b.from_bus, p] for b in network.branches for p in (b.phases * 3)[:3]]
    sections = topology.node_sections[nodes].reshape(-1, 3)
    is_switch = np.array([branch.kind == "switch" for branch in network.branches], dtype=bool)
    unfed = max(feed_of) + 1
    feed = np.array([feed_of.get(rank, 0) for rank in range(unfed + 1)])
    codes = np.zeros((len(steps), len(sections)), dtype=np.uint8)
    for code, step in zip(codes, steps, strict=True):
        ranks = np.where(step.fed_by == DARK, unfed, step.fed_by)[sections]
        first, whole = ranks.min(axis=1), ranks.max(axis=1) < unfed
        code[:] = np.where(first < unfed, 1 + 2 * feed[first] + whole, 0)
        code[is_switch] *= step.closed
    tracks = step_tracks([step.hour for step in steps], codes, layers)
    alike: dict[int, tuple[Track, list[Branch]]] = {}
    for branch, track in zip(network.branches, tracks, strict=True):
        alike.setdefault(id(track), (track, []))[1].append(branch)
    return (Shape(canvas.runs(branches), "", track) for track, branches in alike.values())


def _loads(result: Restoration, canvas: Canvas) -> Iterator[Shape]:
    network = result.scenario.network
    served = result.loads.pivot(index="hour", columns="bus", values="served")
    codes = served[list(network.load_index)].to_numpy(np.uint8)
    tracks = step_tracks(served.index.tolist(), codes, ("load-off", "load-on"))
    for load, track in zip(network.loads, tracks, strict=True):
        hover = f"Bus {plain(load.bus)}: {sum(load.kw):,.0f} kW{', critical' * load.critical}"
        yield Shape([canvas.bus[load.bus]], hover, track)


def _switches(scenario: Scenario, canvas: Canvas, steps: list[Feeding]) -> Iterator[Shape]:
    closed = np.array([step.closed for step in steps])
    tracks = step_tracks([step.hour for step in steps], closed, ("open", "closed"))
    for switch, track in zip(scenario.network.switches, tracks, strict=True):
        yield Shape([canvas.switch(switch)], f"Switch {plain(switch.name)}", track)


def _landmarks(scenario: Scenario, canvas: Canvas) -> Iterator[Landmark]:
    network, at = scenario.network, canvas.bus
    for substation in network.substations:
        name = substation.name if network.names_substations else ""
        title = f"Substation {name}".rstrip()
        yield "substation", name, at[substation.bus], f"{title} at bus {substation.bus}"
    yards = {substation.name for substation in network.substations}
    for bus, feed in bus_feeds(network).items():
        if feed.substation not in yards:
            yards.add(feed.substation)
            yield "substation", feed.substation, at[bus], f"Substation {feed.substation}"
    for depot in scenario.depots:
        yield "depot", depot.name, at[depot.bus], f"Depot {depot.name} at bus {depot.bus}"
    for unit in network.generators:
        hover = f"Generator {unit.name}: {unit.kw_per_phase:,.0f} kW a phase"
        yield "generator", unit.name, at[unit.bus], hover
    shown = sorted(network.solar, key=lambda pv: -pv.kw)
    if len(shown) > MANY_PV:
        shown = [pv for pv in shown[:MANY_PV] if pv.kw >= SMALL_PV_KW]
    for pv in network.solar:
        name = pv.name if pv.kind == "grid-forming" else ""
        layer = "solar" if name or pv in shown else symbols.SMALL_PV
        yield layer, name, at[pv.bus], f"PV {pv.name}: {pv.kw:,.0f} kW, {pv.kind}"


def _labels(
    scenario: Scenario, canvas: Canvas, sites: list[Point], landmarks: list[Landmark]
) -> tuple[list[Label], float]:
    """The names that have room, and the most units a pixel at which no two of them collide."""
    landmarks = [mark for mark in landmarks if mark[0] != symbols.SMALL_PV]
    named = [(damage.line, point) for damage, point in zip(scenario.damage, sites, strict=False)]
    if len(named) + len(landmarks) > MANY_LABELS or len(canvas.bus) > MANY_BUSES:
        named = []
    named += [(name, point) for _, name, point, _ in landmarks[:MANY_LABELS]]
    names, points = [theme.shorten(name) for name, _ in named], [point for _, point in named]
    lines = [(canvas.bus[b.from_bus], canvas.bus[b.to_bus]) for b in scenario.network.branches]
    # A phone, a third of a laptop, and all of it. A territory's names may wait for a zoom.
    for shrinking in (2.6, 1.8, 1.05, *[0.35] * (len(landmarks) > MANY_LANDMARKS)):
        units_per_pixel = shrinking * canvas.units_per_pixel
        sides = label_sides(points, names, units_per_pixel, lines)
        if all(side for name, side in zip(names, sides, strict=True) if name):
            break
    placed = zip(named, sides, strict=True)
    return [(name, point, side) for (name, point), side in placed if side], units_per_pixel


def _label_layers(
    labels: list[Label], states: dict[str, Track]
) -> tuple[dict[str, Spec], list[Shape]]:
    """Most names stay put. That of a job learnt late is a shape, on a layer for its side."""
    layers, shapes = {"labels": symbols.label_layer()}, []
    for name, (x, y), side in labels:
        text = plain(theme.shorten(name))
        if name not in states or states[name].at(0) not in (NOWHERE, symbols.HIDDEN):
            _append(layers["labels"], x=x, y=y, text=text, textposition=side)
            continue
        known, hidden = f"labels {side}", f"{symbols.HIDDEN} labels {side}"
        layers |= {key: symbols.label_layer() | {"textposition": side} for key in (known, hidden)}
        keys = [
            {NOWHERE: NOWHERE, symbols.HIDDEN: hidden}.get(s, known) for s in states[name].values
        ]
        shapes.append(
            Shape([(x, y)], "", Track.of(zip(states[name].times, keys, strict=True)), text)
        )
    return layers, shapes


def _append(layer: Spec, **point: object) -> None:
    for column, value in point.items():
        layer.setdefault(column, []).append(value)


def _layout(canvas: Canvas) -> Spec:
    margin = MARGIN_PX * canvas.units_per_pixel
    return {
        "template": theme.TEMPLATE,
        "xaxis": {"visible": False, "range": [-0.7 * margin, canvas.width + 0.7 * margin]},
        "yaxis": {
            "visible": False,
            "range": [-0.6 * margin, canvas.height + margin],
            "scaleanchor": "x",
        },
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "hovermode": "closest",
    }
