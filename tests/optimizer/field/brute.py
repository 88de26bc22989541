"""The cheapest restorations of tiny cases with field work, found without the optimizer."""

import heapq
from functools import cache
from itertools import count, permutations, product

STEP_H = 0.25
MOVE_DOLLARS = 8.0


def cheapest_on_a_lattice(links, dollars_per_step, jobs, drive_steps, crews):
    """Dijkstra's algorithm over all that the crews can do in each step, waiting included.

    `links` maps each switch to (zone, zone, is manual, is closed now, is normally closed), and the
    substation is in zone "s". `jobs` maps each job to its zone and the steps of each of its tasks,
    in order. Any manual switch may be moved, any number of times.
    """
    manual = [name for name, link in links.items() if link[2]]
    names = list(jobs)
    normal = frozenset(name for name in manual if links[name][4])

    def reach(zones, switches, barred=frozenset()):
        found = set(zones)
        while more := {
            far
            for name in switches
            for near, far in permutations(links[name][:2])
            if near in found and far not in found | barred
        }:
            found |= more
        return frozenset(found)

    @cache
    def blocked(closed, done):
        damaged = {
            jobs[job][0] for job, n in zip(names, done, strict=True) if n < len(jobs[job][1])
        }
        return reach(damaged, closed)

    @cache
    def shed(closed, done):
        remote = [name for name in links if name not in manual]
        fed = reach({"s"}, [*closed, *remote], blocked(closed, done))
        return sum(dollars for zone, dollars in dollars_per_step.items() if zone not in fed)

    @cache
    def may_close(switch, closed, done):
        one, other = links[switch][:2]
        return not {one, other} & blocked(closed, done) and other not in reach({one}, closed)

    def choices(crew, closed, done):
        """A crew is its site, whether it is working there, and the steps until it is free."""
        site, _, steps = crew
        if steps:
            return [crew]
        found = [(site, False, 1)]
        open_jobs = [job for job, n in zip(names, done, strict=True) if n < len(jobs[job][1])]
        found += [(to, False, drive_steps[site, to]) for to in (*manual, *open_jobs) if to != site]
        if site in open_jobs:
            found.append((site, True, jobs[site][1][done[names.index(site)]]))
        elif site in manual and (site in closed or may_close(site, closed, done)):
            found.append((site, True, 1))
        return found

    first = frozenset(name for name in manual if links[name][3])
    queue = [(0.0, 0, (first, (0,) * len(names), (("D", False, 0),) * crews))]
    seen = set()
    order = count(1)
    while True:
        cost, _, state = heapq.heappop(queue)
        closed, done, team = state
        if state in seen:
            continue
        seen.add(state)
        if closed == normal and not blocked(closed, done):
            return cost
        for chosen in product(*(choices(crew, closed, done) for crew in team)):
            working = [site for site, works, _ in chosen if works]
            if len(set(working)) < len(working):
                continue
            steps = min(left for *_, left in chosen)
            ending = [site for site, works, left in chosen if works and left == steps]
            now_closed = closed
            for switch in sorted(set(ending) & set(manual), key=lambda name: name not in closed):
                if switch not in closed and not may_close(switch, now_closed, done):
                    break
                now_closed ^= {switch}
            else:
                now_done = tuple(n + (job in ending) for job, n in zip(names, done, strict=True))
                after = sorted((at, w and left > steps, left - steps) for at, w, left in chosen)
                dollars = steps * shed(closed, done) + MOVE_DOLLARS * len(now_closed ^ closed)
                following = (now_closed, now_done, tuple(after))
                if following not in seen:
                    heapq.heappush(queue, (cost + dollars, next(order), following))


def finishes_with_help(hours, drive_h, helper_rate):
    """Yield the jobs' finishing times for all routes of two crews, who may both go to a job."""
    orders = [o for size in range(len(hours) + 1) for o in permutations(hours, size)]
    for routes in product(orders, repeat=2):
        if {*routes[0], *routes[1]} == set(hours):
            yield _play(routes, hours, drive_h, helper_rate)


def _play(routes, hours, drive_h, helper_rate):
    routes = [list(route) for route in routes]
    left = dict(hours)
    finish_h = {}
    arrive_h = [drive_h["D", route[0]] if route else None for route in routes]
    now_h = 0.0
    while left:
        at = [
            route[0] if route and h <= now_h else None
            for route, h in zip(routes, arrive_h, strict=True)
        ]
        pace = {job: 1 + helper_rate * (at.count(job) - 1) for job in at if job in left}
        moments = [now_h + left[job] / pace[job] for job in pace]
        moments += [h for h, route in zip(arrive_h, routes, strict=True) if route and h > now_h]
        next_h = now_h if any(job in finish_h for job in at) else min(moments)
        for job in pace:
            left[job] -= pace[job] * (next_h - now_h)
            if left[job] < 1e-9:
                finish_h[job] = next_h
                del left[job]
        now_h = next_h
        for crew, job in enumerate(at):
            if job in finish_h:
                routes[crew].pop(0)
                arrive_h[crew] = now_h + drive_h[job, routes[crew][0]] if routes[crew] else None
    return finish_h
