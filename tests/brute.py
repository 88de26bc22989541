"""The best restoration of a small scenario, by trying every schedule.

It shares no routing code with the optimizer. Each line crew may call at up to `calls` depots before
each job. Whether the parts can then be had is a linear program, solved by SciPy.
"""

from itertools import chain, combinations_with_replacement, pairwise, permutations, product

import numpy as np
from scipy.optimize import linprog

from restoresim.api import operate


def best_cost(scenario, calls=None, schedules=None):
    lines = [damage.line for damage in scenario.damage]
    return min(
        operate(scenario, dict(zip(lines, finish_h, strict=True))).summary["total_cost"]
        for finish_h in undominated_schedules(scenario, calls, schedules)
    )


def undominated_schedules(scenario, calls=None, schedules=None):
    """Finishing times, one for each best way in which the zones can become ready."""
    from feeders.model.zones import bus_zones

    zones = bus_zones(scenario.network)
    zone_of = [zones[scenario.network.branch[d.branch].from_bus] for d in scenario.damage]
    options = {}
    for finish_h, routes in schedules or _schedules(scenario, calls):
        steps = [scenario.clock.first_step_from(time_h) for time_h in finish_h]
        ready = tuple(
            max(step for step, of in zip(steps, zone_of, strict=True) if of == zone)
            for zone in sorted(set(zone_of))
        )
        options.setdefault(ready, []).append((finish_h, routes))
    front = {}
    for ready in sorted(options, key=sum):
        if not any(all(a <= b for a, b in zip(other, ready, strict=True)) for other in front):
            found = next(
                (f for f, routes in options[ready] if _parts_suffice(scenario, routes)), None
            )
            if found is not None:
                front[ready] = found
    return list(front.values())


def _schedules(scenario, calls):
    jobs = range(len(scenario.damage))
    trees = [job for job in jobs if scenario.damage[job].clearing_hours]
    line_crews = [crew for crew in scenario.crews if crew.kind == "line"]
    tree_crews = [crew for crew in scenario.crews if crew.kind == "tree"]
    for clearing in _splits(trees, len(tree_crews)):
        cleared = {}
        for crew, route in zip(tree_crews, clearing, strict=True):
            cleared |= _finishes(scenario, crew, route, {})
        for split in _splits(jobs, len(line_crews)):
            choices = [
                [
                    (route, _finishes(scenario, crew, route, cleared))
                    for route in _reloads(scenario, crew, own, calls)
                ]
                for crew, own in zip(line_crews, split, strict=True)
            ]
            for choice in product(*choices):
                finish_h = {job: time_h for _, times in choice for job, time_h in times.items()}
                routes = [
                    (crew, route) for crew, (route, _) in zip(line_crews, choice, strict=True)
                ]
                yield [finish_h[job] for job in jobs], routes


def _splits(jobs, crews):
    """Every way to give the jobs, in order, to the crews."""
    if not jobs:
        yield [()] * crews
        return
    for order in permutations(jobs):
        for cuts in combinations_with_replacement(range(len(order) + 1), crews - 1):
            yield [order[a:b] for a, b in pairwise((0, *cuts, len(order)))]


def _reloads(scenario, crew, jobs, calls):
    """The route with every choice of depot calls that leaves each trip within the truck."""
    sizes = np.array([resource.size for resource in scenario.resources])
    size = [sizes @ damage.needs for damage in scenario.damage]
    needed = np.sum([damage.needs for damage in scenario.damage], axis=0)
    ample = all((needed <= depot.stock).all() for depot in scenario.depots)
    if ample and sum(size[job] for job in jobs) <= crew.capacity:
        return [tuple(jobs)]
    depots = range(len(scenario.damage), len(scenario.sites))
    detours = [
        d for n in range((calls or (1 if ample else 2)) + 1) for d in permutations(depots, n)
    ]
    routes = []
    for chosen in product(detours, repeat=len(jobs)):
        trip, fits = 0.0, True
        for detour, job in zip(chosen, jobs, strict=True):
            trip = size[job] + (0.0 if detour else trip)
            fits = fits and trip <= crew.capacity
        if fits:
            routes.append(
                tuple(s for detour, job in zip(chosen, jobs, strict=True) for s in (*detour, job))
            )
    return routes


def _finishes(scenario, crew, route, cleared):
    here, now_h, finish_h = scenario.site_index[crew.depot], 0.0, {}
    for site in route:
        here, now_h = site, now_h + scenario.travel_hours[here][site]
        if site < len(scenario.damage):
            damage = scenario.damage[site]
            hours = damage.repair_hours if crew.kind == "line" else damage.clearing_hours
            finish_h[site] = now_h = max(now_h, cleared.get(site, 0.0)) + hours / crew.speed
    return finish_h


def _parts_suffice(scenario, routes):
    """Whether some whole number of each part, picked up at each call, covers all the jobs."""
    jobs, sizes = len(scenario.damage), np.array([resource.size for resource in scenario.resources])
    if not len(sizes):
        return True
    stops = [(crew, s) for crew, route in routes for s in (scenario.site_index[crew.depot], *route)]
    picks = np.eye(len(stops) * len(sizes)).reshape(len(stops), len(sizes), -1)
    rows, limits = [], []
    for owner, _ in routes:
        picked, used = 0 * picks[0], 0 * sizes
        for stop, (crew, site) in enumerate(stops):
            if crew is owner and site < jobs:
                used = used + scenario.damage[site].needs
                rows, limits = [*rows, *-picked], [*limits, *-used]
            elif crew is owner:
                picked = picked + picks[stop]
                rows, limits = [*rows, sizes @ picked], [*limits, crew.capacity + sizes @ used]
    for site, depot in enumerate(scenario.depots, jobs):
        taken = sum((picks[stop] for stop, (_, at) in enumerate(stops) if at == site), 0 * picks[0])
        rows, limits = [*rows, *taken], [*limits, *depot.stock]
    return linprog(np.zeros(picks.shape[2]), rows, limits, integrality=1).success


def shift_schedules(scenario):
    """Every schedule with assessment, shifts and late crews, where no parts are needed."""
    has_assessors = any(crew.kind == "assessor" for crew in scenario.crews)
    tasks = {"assessor": [], "tree": [], "line": []}
    stages = []
    for job, damage in enumerate(scenario.damage):
        work = [
            ("assessor" if has_assessors else "line", damage.assess_hours),
            ("tree", damage.clearing_hours),
            ("line", damage.repair_hours),
        ]
        work = [(kind, hours) for kind, hours in work if hours]
        stages.append(len(work))
        for stage, (kind, hours) in enumerate(work):
            tasks[kind].append((job, stage, hours))
    crews = {kind: [crew for crew in scenario.crews if crew.kind == kind] for kind in tasks}
    for splits in product(*(list(_splits(tasks[kind], len(crews[kind]))) for kind in tasks)):
        routes = zip(chain(*crews.values()), chain(*splits), strict=True)
        if finished := _play(scenario, dict(routes)):
            yield [finished[job, number - 1] for job, number in enumerate(stages)], []


def _play(scenario, routes):
    """When each stage of each job ends, or None if the crews wait for each other for ever."""
    finished = {}
    at = {crew: (scenario.site_index[crew.depot], crew.available_h) for crew in routes}
    while any(routes.values()):
        able = [
            crew
            for crew, route in routes.items()
            if route and (not route[0][1] or (route[0][0], route[0][1] - 1) in finished)
        ]
        if not able:
            return None
        crew = able[0]
        (job, stage, hours), *routes[crew] = routes[crew]
        here, now_h = at[crew]
        now_h = after_working(scenario.clock, crew, now_h, scenario.travel_hours[here][job])
        now_h = max(now_h, finished.get((job, stage - 1), 0.0))
        finished[job, stage] = after_working(scenario.clock, crew, now_h, hours / crew.speed)
        at[crew] = job, finished[job, stage]
    return finished


def after_working(clock, crew, now_h, hours):
    """Walks through the crew's shifts, a day at a time."""
    shift_h = (0.0 if crew.shift_start is None else crew.shift_start - clock.start_hour) - 24
    while True:
        start_h = max(now_h, shift_h)
        left_h = shift_h + crew.shift_hours - start_h
        if left_h > 0 and hours <= left_h + 1e-9:
            return start_h + hours
        hours, shift_h = hours - max(left_h, 0.0), shift_h + 24
