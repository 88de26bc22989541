"""The jobs of the map: where each is drawn, and what was known of it when."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from feeders.model.scenario import ASSESS, Damage, Scenario
from restoresim.figures.geometry import Canvas, Point
from restoresim.figures.playback import NOWHERE, Shape
from restoresim.figures.symbols import HIDDEN, UNASSESSED_MARK
from restoresim.figures.theme import plain
from restoresim.figures.tracks import WORK, Track, Visit, forming_sources, known_hours
from restoresim.results.restoration import Restoration

_APART_PX, _ROOMY_BUSES = 15, 400
_UNASSESSED = ("unassessed", WORK[ASSESS.name])


def kind_of(scenario: Scenario, damage: Damage) -> str:
    """What is damaged: a line, switch, regulator, transformer or pole."""
    return scenario.network.branch[damage.branch].kind if damage.branch else "pole"


def job_noun(scenario: Scenario) -> str:
    """Jobs are called lines where each is a line of its own."""
    lines = {d.branch for d in scenario.damage if kind_of(scenario, d) == "line"}
    return "line" if len(lines) == len(scenario.damage) else "job"


def site_points(result: Restoration, canvas: Canvas) -> list[Point]:
    """A job steps aside from an earlier one, and a pole or switch from what it would hide."""
    scenario, known_h = result.scenario, known_hours(result)
    network = scenario.network
    # A large network is read zoomed in, and has no room to spare at any larger step.
    apart = _APART_PX * canvas.units_per_pixel * math.sqrt(min(1, _ROOMY_BUSES / len(canvas.bus)))
    points = [canvas.place(x, y) for x, y in scenario.site_xy]
    large = {*points[len(scenario.damage) :], *map(canvas.switch, network.switches)}
    large |= {canvas.bus[bus] for _, bus in forming_sources(network)}
    large |= {canvas.bus[pv.bus] for pv in network.solar}
    fixtures = large | {canvas.bus[load.bus] for load in network.loads}
    jobs: set[Point] = set()
    # In the order of discovery, so that no job's place gives a later one away.
    for damage in sorted(scenario.damage, key=lambda damage: known_h[damage.line]):
        index, kind = scenario.site_index[damage.line], kind_of(scenario, damage)
        point, heading = points[index], _heading(scenario, canvas, damage)
        if kind == "switch":
            point, heading = canvas.switch(network.branch[damage.branch]), heading - math.pi / 2
        if point in jobs or (kind != "line" and point in fixtures):
            point = _free_spot(point, heading, apart, large | jobs)
        points[index] = point
        jobs.add(point)
    return points


def _heading(scenario: Scenario, canvas: Canvas, damage: Damage) -> float:
    if not damage.branch:
        return -math.pi / 4
    branch = scenario.network.branch[damage.branch]
    (x0, y0), (x1, y1) = canvas.bus[branch.from_bus], canvas.bus[branch.to_bus]
    return math.atan2(y1 - y0, x1 - x0)


def _free_spot(point: Point, heading: float, apart: float, taken: set[Point]) -> Point:
    """The nearest, and along `heading` if there is room."""
    spots = (
        (point[0] + ring * apart * math.cos(angle), point[1] + ring * apart * math.sin(angle))
        for ring in count(1)
        for angle in (heading + quarters * math.pi / 2 for quarters in (0, 2, 1, 3))
    )
    x, y = next(s for s in spots if all(math.dist(s, other) > 0.8 * apart for other in taken))
    return round(x, 1), round(y, 1)


def job_states(result: Restoration) -> dict[str, Track]:
    """Each job's layer of `symbols.damage_layers`, or NOWHERE while it is whole and unforeseen."""
    visits, known_h = defaultdict(list), known_hours(result)
    for visit in result.visits[result.visits.activity.isin(WORK)].itertuples():
        visits[visit.site].append(visit)
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    return {
        d.line: _states(d.fails_h, known_h[d.line], finish_h[d.line], visits[d.line])
        for d in result.scenario.damage
    }


def _states(fails_h: float, known_h: float, finish_h: float, visits: list[Visit]) -> Track:
    assessed_h = max((v.finish_h for v in visits if v.activity == ASSESS.name), default=0.0)

    def state(time_h: float) -> str:
        if time_h >= finish_h:
            return "repaired"
        if time_h < known_h:
            return HIDDEN if time_h >= fails_h else NOWHERE
        if time_h < fails_h:
            return "foreseen"
        in_hand = (WORK[v.activity] for v in visits if v.start_h <= time_h < v.finish_h)
        return next(in_hand, "unassessed" if time_h < assessed_h else "waiting")

    times = {0.0, fails_h, known_h, finish_h, *(h for v in visits for h in (v.start_h, v.finish_h))}
    return Track.of((time_h, state(time_h)) for time_h in sorted(times))


def job_shapes(scenario: Scenario, states: dict[str, Track], sites: list[Point]) -> Iterator[Shape]:
    """A shape for each stage of knowledge, so that no hover text tells more than was known."""
    for damage, point in zip(scenario.damage, sites, strict=False):
        name, track = _title(scenario, damage), states[damage.line]
        estimate = f"Estimated repair {damage.repair_hours:.3g} h"
        if damage.clearing_hours:
            estimate += f", clearing {damage.clearing_hours:.3g} h"
        guess = f"Not yet assessed: taken to be {scenario.storm.repair_hours:.3g} h of repair"
        assessed = {*track.values} - {HIDDEN, "foreseen", *_UNASSESSED}
        for layers, words, mark in (
            ([HIDDEN], f"Failed at {damage.fails_h:g} h, and is not yet known", ""),
            (["foreseen"], f"Will fail at {damage.fails_h:g} h", ""),
            (_UNASSESSED, guess, UNASSESSED_MARK),
            (assessed, estimate, ""),
        ):
            shown = Track.of(
                (time_h, layer if layer in layers else NOWHERE)
                for time_h, layer in zip(*track, strict=True)
            )
            if shown.values != [NOWHERE]:
                yield Shape([point], f"{name}<br>{words}", shown, mark)


def _title(scenario: Scenario, damage: Damage) -> str:
    """A name such as "pole 169" says its kind already."""
    kind, name = kind_of(scenario, damage), plain(damage.line)
    if name.lower().startswith(f"{kind} "):
        name = name[len(kind) + 1 :]
    return f"{kind.title()} {name}"
