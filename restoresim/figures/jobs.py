"""The jobs of the map: where each is drawn, and what was known of it when."""

import math
from collections import defaultdict
from collections.abc import Iterator

from feeders.model.scenario import Damage, Scenario
from feeders.model.work import ASSESS
from restoresim.figures.geometry import Canvas, Point
from restoresim.figures.playback import NOWHERE, Shape
from restoresim.figures.supply import forming_sources
from restoresim.figures.symbols import HIDDEN, UNASSESSED_MARK
from restoresim.figures.theme import plain
from restoresim.figures.tracks import WORK, Track, Visit, known_hours
from restoresim.results.restoration import Restoration

# A job that steps aside moves this far, or less on a network of more than _ROOMY_BUSES.
_APART_PX = 15
_ROOMY_BUSES = 400
_UNASSESSED = ("unassessed", WORK[ASSESS.name])


def kind_of(scenario: Scenario, damage: Damage) -> str:
    """Return what is damaged: a line, switch, regulator, transformer or pole."""
    return scenario.network.branch[damage.branch].kind if damage.branch else "pole"


def job_noun(scenario: Scenario) -> str:
    """Return the word for a scenario's jobs: "line" if each is a line of its own, or else "job"."""
    lines = {d.branch for d in scenario.damage if kind_of(scenario, d) == "line"}
    return "line" if len(lines) == len(scenario.damage) else "job"


def site_points(result: Restoration, canvas: Canvas) -> list[Point]:
    """Return where each site is drawn, in canvas units: the jobs, and then the depots.

    A job steps aside from an earlier job at its place. A damaged pole or switch also steps aside
    from any symbol that it would hide.
    """
    scenario = result.scenario
    network = scenario.network
    known_h = known_hours(result)
    # A large network is read zoomed in, and has no room to spare for a full step.
    apart = _APART_PX * canvas.units_per_pixel * math.sqrt(min(1, _ROOMY_BUSES / len(canvas.bus)))
    points = [canvas.place(x, y) for x, y in scenario.site_xy]
    depots = points[len(scenario.damage) :]
    large_symbols = {*depots, *map(canvas.switch, network.switches)}
    large_symbols |= {canvas.bus[bus] for _, bus in forming_sources(network)}
    large_symbols |= {canvas.bus[pv.bus] for pv in network.solar}
    all_symbols = large_symbols | {canvas.bus[load.bus] for load in network.loads}
    jobs: set[Point] = set()
    # In the order of discovery, so that no job's place gives a later one away.
    for damage in sorted(scenario.damage, key=lambda damage: known_h[damage.line]):
        index = scenario.site_index[damage.line]
        kind = kind_of(scenario, damage)
        point = points[index]
        heading = _heading(scenario, canvas, damage)
        if kind == "switch":
            point = canvas.switch(network.branch[damage.branch])
            heading -= math.pi / 2
        if point in jobs or (kind != "line" and point in all_symbols):
            point = _free_spot(point, heading, apart, large_symbols | jobs)
        points[index] = point
        jobs.add(point)
    return points


def _heading(scenario: Scenario, canvas: Canvas, damage: Damage) -> float:
    """Return the direction of a damaged branch in radians, or south-east for a pole."""
    if not damage.branch:
        return -math.pi / 4
    branch = scenario.network.branch[damage.branch]
    x0, y0 = canvas.bus[branch.from_bus]
    x1, y1 = canvas.bus[branch.to_bus]
    return math.atan2(y1 - y0, x1 - x0)


def _free_spot(point: Point, heading: float, apart: float, taken: set[Point]) -> Point:
    """Return the nearest free spot: ahead along `heading`, or else behind or to either side."""
    ring = 0
    while True:
        ring += 1
        for quarter_turns in (0, 2, 1, 3):
            angle = heading + quarter_turns * math.pi / 2
            x = point[0] + ring * apart * math.cos(angle)
            y = point[1] + ring * apart * math.sin(angle)
            if all(math.dist((x, y), other) > 0.8 * apart for other in taken):
                return round(x, 1), round(y, 1)


def job_states(result: Restoration) -> dict[str, Track]:
    """Return each job's state over time, by its line, as a key of `symbols.damage_layers`.

    The state is NOWHERE while the line is undamaged and nobody foresees its failure.
    """
    visits = defaultdict(list)
    for visit in result.visits[result.visits.activity.isin(WORK)].itertuples():
        visits[visit.site].append(visit)
    known_h = known_hours(result)
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    return {
        job.line: _states(job.fails_h, known_h[job.line], finish_h[job.line], visits[job.line])
        for job in result.scenario.damage
    }


def _states(fails_h: float, known_h: float, finish_h: float, visits: list[Visit]) -> Track:
    assessments = [visit for visit in visits if visit.activity == ASSESS.name]
    assessed_h = max((visit.finish_h for visit in assessments), default=0.0)

    def state(time_h: float) -> str:
        if time_h >= finish_h:
            return "repaired"
        if time_h < known_h:
            return HIDDEN if time_h >= fails_h else NOWHERE
        if time_h < fails_h:
            return "foreseen"
        for visit in visits:
            if visit.start_h <= time_h < visit.finish_h:
                return WORK[visit.activity]
        return "unassessed" if time_h < assessed_h else "waiting"

    times = {0.0, fails_h, known_h, finish_h}
    for visit in visits:
        times.update((visit.start_h, visit.finish_h))
    return Track.of((time_h, state(time_h)) for time_h in sorted(times))


def job_shapes(scenario: Scenario, states: dict[str, Track], sites: list[Point]) -> Iterator[Shape]:
    """Yield the jobs' markers, with a separate shape for each stage of what was known of a job.

    A shape has one hover text, which must not tell more than the control room knew at the time.
    """
    for damage, point in zip(scenario.damage, sites, strict=False):
        name = _title(scenario, damage)
        track = states[damage.line]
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
                (time_h, layer if layer in layers else NOWHERE) for time_h, layer in track.changes
            )
            if shown.values != [NOWHERE]:
                yield Shape([point], f"{name}<br>{words}", shown, mark)


def _title(scenario: Scenario, damage: Damage) -> str:
    """Return a job's kind and name, such as "Line 7-8", without repeating a kind in the name."""
    kind = kind_of(scenario, damage)
    name = plain(damage.line)
    if name.lower().startswith(f"{kind} "):
        name = name[len(kind) + 1 :]
    return f"{kind.title()} {name}"
