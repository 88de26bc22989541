"""The feeder map: its layers, and what lies on each of them over time."""

from collections import defaultdict
from collections.abc import Iterator

from feeders.network import Branch, Network
from feeders.scenario import Scenario
from optimizer.grid.problem import Problem
from optimizer.grid.topology import Topology
from restoresim.figures import symbols, theme
from restoresim.figures.geometry import Canvas, Point, label_sides
from restoresim.figures.jobs import job_shapes, job_states, site_points
from restoresim.figures.movers import crew_movers
from restoresim.figures.playback import NOWHERE, Playback, Shape
from restoresim.figures.theme import Spec, plain
from restoresim.figures.tracks import Feeding, Track, feedings, forming_sources
from restoresim.results.restoration import Restoration

# Beyond these counts the symbols shrink, and names are left to the hover text.
MANY_BUSES, MANY_JOBS, MANY_CREWS, MANY_LABELS = 400, 50, 30, 60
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
    dense, crowded = len(canvas.bus) > MANY_BUSES, len(scenario.crews) > MANY_CREWS
    crew_px = symbols.CROWDED_CREW_PX if crowded else symbols.CREW_PX
    movers = crew_movers(result, sites, crew_px * canvas.units_per_pixel)
    landmarks = list(_landmarks(scenario, canvas))
    labels, label_units_per_pixel = _labels(scenario, canvas, sites, landmarks)
    label_layers, late_labels = _label_layers(labels, states)
    shapes += late_labels
    layers = {
        **symbols.feed_layers(feeds, dense),
        **symbols.equipment_layers(dense),
        **symbols.route_layers(dense or crowded),
        **symbols.landmark_layers(),
        **symbols.damage_layers(dense or len(scenario.damage) > MANY_JOBS),
        **label_layers,
        **symbols.crew_layers(crowded),
    }
    for key, _, (x, y), hover in landmarks:
        _append(layers[key], x=x, y=y, hovertext=plain(hover))
    used = {key for shape in shapes for key in shape.layer.values}
    used |= {key for mover in movers for key in (*mover.layer.values, mover.route_layer)}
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
    )


def _feeds(network: Network, steps: list[Feeding]) -> tuple[dict[int, int], list[tuple[str, str]]]:
    """The feed of each source that ever leads, and each feed's name and colour.

    Sources share a feed once the colours run out.
    """
    names = [plain(name) for name, _ in forming_sources(network)]
    if not network.names_substations:
        names[0] = "the substation"
    substations = range(len(network.substations))
    islands = sorted({rank for step in steps for rank in step.fed_by.values()} - {*substations})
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
    def layer(step: Feeding, sections: tuple[int, ...], switch: str | None) -> str:
        ranks = [step.fed_by[section] for section in sections if section in step.fed_by]
        if not ranks or (switch is not None and switch not in step.closed):
            return "dead"
        extent = "feed" if len(ranks) == len(sections) else "part"
        return f"{extent}-{feed_of[min(ranks)]}"

    alike: dict[tuple, list[Branch]] = defaultdict(list)
    for branch in topology.network.branches:
        nodes = (topology.node[branch.from_bus, phase] for phase in branch.phases)
        sections = tuple(topology.section_of_node[node] for node in nodes)
        switch = branch.name if branch.kind == "switch" else None
        alike[sections, switch].append(branch)
    for key, branches in alike.items():
        track = Track.of((step.hour, layer(step, *key)) for step in steps)
        yield Shape(canvas.runs(branches), "", track)


def _loads(result: Restoration, canvas: Canvas) -> Iterator[Shape]:
    loads = result.loads
    turns = loads[loads.served != loads.groupby("bus").served.shift()]
    changes = defaultdict(list)
    for hour, bus, served in zip(turns.hour, turns.bus, turns.served, strict=True):
        changes[bus].append((hour, "load-on" if served else "load-off"))
    for load in result.scenario.network.loads:
        hover = f"Bus {plain(load.bus)}: {sum(load.kw):,.0f} kW{', critical' * load.critical}"
        yield Shape([canvas.bus[load.bus]], hover, Track.of(changes[load.bus]))


def _switches(scenario: Scenario, canvas: Canvas, steps: list[Feeding]) -> Iterator[Shape]:
    for switch in scenario.network.switches:
        states = ((s.hour, "closed" if switch.name in s.closed else "open") for s in steps)
        yield Shape([canvas.switch(switch)], f"Switch {plain(switch.name)}", Track.of(states))


def _landmarks(scenario: Scenario, canvas: Canvas) -> Iterator[Landmark]:
    network, at = scenario.network, canvas.bus
    for substation in network.substations:
        name = substation.name if network.names_substations else ""
        title = f"Substation {name}".rstrip()
        yield "substation", name, at[substation.bus], f"{title} at bus {substation.bus}"
    for depot in scenario.depots:
        yield "depot", depot.name, at[depot.bus], f"Depot {depot.name} at bus {depot.bus}"
    for unit in network.generators:
        hover = f"Generator {unit.name}: {unit.kw_per_phase:,.0f} kW a phase"
        yield "generator", unit.name, at[unit.bus], hover
    for pv in network.solar:
        name = pv.name if pv.kind == "grid-forming" else ""
        yield "solar", name, at[pv.bus], f"PV {pv.name}: {pv.kw:,.0f} kW, {pv.kind}"


def _labels(
    scenario: Scenario, canvas: Canvas, sites: list[Point], landmarks: list[Landmark]
) -> tuple[list[Label], float]:
    """The names that have room, and the most units a pixel at which no two of them collide."""
    named = [(damage.line, point) for damage, point in zip(scenario.damage, sites, strict=False)]
    if len(named) + len(landmarks) > MANY_LABELS or len(canvas.bus) > MANY_BUSES:
        named = []
    named += [(name, point) for _, name, point, _ in landmarks[:MANY_LABELS]]
    names, points = [theme.shorten(name) for name, _ in named], [point for _, point in named]
    lines = [(canvas.bus[b.from_bus], canvas.bus[b.to_bus]) for b in scenario.network.branches]
    for shrinking in (2.6, 1.8, 1.05):  # A phone, a third of a laptop, and all of it.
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
