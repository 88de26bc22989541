"""The map's fixed landmarks, such as substations and depots, and the names written on the map."""

from collections.abc import Iterator
from typing import NamedTuple

from feeders.model.feeds import bus_feeds
from feeders.model.network import Network
from feeders.model.scenario import Scenario
from restoresim.figures import symbols, theme
from restoresim.figures.geometry import Canvas, Point, label_sides
from restoresim.figures.playback import NOWHERE, Shape
from restoresim.figures.theme import Spec, plain
from restoresim.figures.tracks import Track

# Beyond either of these counts, the names of jobs are left to the hover text.
MANY_BUSES = 400
MANY_LABELS = 60
# Among more PV systems than MANY_PV, only that many are drawn unasked, and no small one.
MANY_PV = 20
SMALL_PV_KW = 500
MANY_LANDMARKS = 30
# Labels are placed for the smallest map on which all have room. These multiply the canvas units
# in a pixel, for a phone, a third of a laptop's screen and all of it.
_SCREEN_SCALES = (2.6, 1.8, 1.05)
# Among more than MANY_LANDMARKS, names may wait until the reader zooms in this far.
_ZOOMED_SCALE = 0.35


class Landmark(NamedTuple):
    """A marker that never moves or changes. It has no label if its `name` is empty."""

    layer: str
    name: str
    point: Point
    hover: str


class Label(NamedTuple):
    """A name that is written beside a point, on a `side` such as "bottom left"."""

    name: str
    point: Point
    side: str
    state: Track | None
    """For a job or a ticket, the layer of its marker over time."""


def landmarks_of(scenario: Scenario, canvas: Canvas) -> Iterator[Landmark]:
    """Yield the substations, depots, generators and PV systems."""
    yield from _substations(scenario.network, canvas)
    for depot in scenario.depots:
        hover = f"Depot {depot.name} at bus {depot.bus}"
        yield Landmark("depot", depot.name, canvas.bus[depot.bus], hover)
    for unit in scenario.network.generators:
        hover = f"Generator {unit.name}: {unit.kw_per_phase:,.0f} kW a phase"
        yield Landmark("generator", unit.name, canvas.bus[unit.bus], hover)
    yield from _pv_systems(scenario.network, canvas)


def _substations(network: Network, canvas: Canvas) -> Iterator[Landmark]:
    """Yield the network's sources, then the step-down substations that they feed."""
    for substation in network.substations:
        name = substation.name if network.names_substations else ""
        title = f"Substation {name}".rstrip()
        hover = f"{title} at bus {substation.bus}"
        yield Landmark("substation", name, canvas.bus[substation.bus], hover)
    seen = {substation.name for substation in network.substations}
    for bus, feed in bus_feeds(network).items():
        if feed.substation not in seen:
            seen.add(feed.substation)
            hover = f"Substation {feed.substation}"
            yield Landmark("substation", feed.substation, canvas.bus[bus], hover)


def _pv_systems(network: Network, canvas: Canvas) -> Iterator[Landmark]:
    shown = sorted(network.solar, key=lambda pv: -pv.kw)
    if len(shown) > MANY_PV:
        shown = [pv for pv in shown[:MANY_PV] if pv.kw >= SMALL_PV_KW]
    for pv in network.solar:
        name = pv.name if pv.kind == "grid-forming" else ""
        layer = "solar" if name or pv in shown else symbols.SMALL_PV
        yield Landmark(layer, name, canvas.bus[pv.bus], f"PV {pv.name}: {pv.kw:,.0f} kW, {pv.kind}")


def place_labels(
    network: Network,
    canvas: Canvas,
    jobs: list[tuple[str, Point, Track]],
    landmarks: list[Landmark],
) -> tuple[list[Label], float]:
    """Place the names of jobs and landmarks, so that none covers a marker or another name.

    `jobs` has the name, the point and the state of each job's marker and each ticket's.
    Returns the labels that have room, and the most canvas units a pixel at which they stay apart.
    """
    landmarks = [landmark for landmark in landmarks if landmark.layer != symbols.SMALL_PV]
    named: list[tuple[str, Point, Track | None]] = [*jobs]
    if len(named) + len(landmarks) > MANY_LABELS or len(canvas.bus) > MANY_BUSES:
        named = []
    named += [(landmark.name, landmark.point, None) for landmark in landmarks[:MANY_LABELS]]
    texts = [theme.shorten(name) for name, _, _ in named]
    points = [point for _, point, _ in named]
    branches = network.branches
    lines = [(canvas.bus[branch.from_bus], canvas.bus[branch.to_bus]) for branch in branches]

    scales = list(_SCREEN_SCALES)
    if len(landmarks) > MANY_LANDMARKS:
        scales.append(_ZOOMED_SCALE)
    for scale in scales:
        units_per_pixel = scale * canvas.units_per_pixel
        sides = label_sides(points, texts, units_per_pixel, lines)
        if all(side for text, side in zip(texts, sides, strict=True) if text):
            break
    placed = zip(named, sides, strict=True)
    labels = [Label(name, point, side, state) for (name, point, state), side in placed if side]
    return labels, units_per_pixel


def label_layers(labels: list[Label]) -> tuple[dict[str, Spec], list[Shape]]:
    """Return the layers of the labels, and a shape for each label that comes or goes.

    Most labels are fixed points of one layer. That of a job which is discovered late must not
    give the job away, so it is a shape that moves between layers, with a pair for each side.
    """
    layers = {"labels": symbols.label_layer()}
    shapes = []
    for name, (x, y), side, state in labels:
        text = plain(theme.shorten(name))
        if state is None or {NOWHERE, symbols.HIDDEN}.isdisjoint(state.values):
            symbols.add_point(layers["labels"], x=x, y=y, text=text, textposition=side)
            continue
        known = f"labels {side}"
        hidden = f"{symbols.HIDDEN} labels {side}"
        for key in (known, hidden):
            layers[key] = symbols.label_layer() | {"textposition": side}
        while_unknown = {NOWHERE: NOWHERE, symbols.HIDDEN: hidden}
        track = Track.of((time_h, while_unknown.get(key, known)) for time_h, key in state.changes)
        shapes.append(Shape([(x, y)], "", track, text))
    return layers, shapes
