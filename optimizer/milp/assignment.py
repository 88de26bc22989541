"""Two ways to share out the jobs before routing: the paper's assignment MILP, and clusters."""

from itertools import permutations

import mip

from feeders.model.scenario import CrewKind
from optimizer.milp.work import TRADES, Effort, Work
from optimizer.solvers.program import Program, Term, total, weighted_sum

Shares = dict[int, list[int]]
"""By crew, the jobs that it may do."""


class AssignmentModel:
    """`Pre_obj`: the longest workloads, the drives to reload, and the longest drive.

    As published, a crew loads at its own depot, and at most twice. With `any_reloads`, for storms
    that this rule cannot serve, it loads anywhere and as often as it must.
    """

    def __init__(self, work: Work, any_reloads: bool = False) -> None:
        self.work, self.any_reloads = work, any_reloads
        self.program = Program(work.snapshot.problem.options)
        self.assigned: dict[int, dict[int, mip.Var]] = {}
        self.issued: dict[tuple[int, int], list[Term]] = {}
        for kind in TRADES:
            self._one_crew_each(kind)
        penalties = [self._resources(crew) for crew in work.crews["line"]]
        self._depot_stock()
        self.objective = total(
            [*map(self._working_hours, TRADES), *penalties, self._longest_drive()]
        )

    def solve(self, effort: Effort) -> Shares | None:
        if not self.program.solve(effort, self.objective):
            return None
        return {
            crew: [job for job, var in jobs.items() if var.x > 0.5]
            for crew, jobs in self.assigned.items()
        }

    def _one_crew_each(self, kind: CrewKind) -> None:
        """`Pre_assignL`, `Pre_assignT`."""
        work = self.work
        for crew in work.crews[kind]:
            jobs = [job for job in work.open[kind] if work.can_do(crew, job)]
            self.assigned[crew] = {job: self.program.binary() for job in jobs}
        for job in work.open[kind]:
            crews = (self.assigned[crew].get(job, 0.0) for crew in work.crews[kind])
            self.program.require(total(crews) == 1)

    def _working_hours(self, kind: CrewKind) -> Term:
        """`working_hrs_line`, `working_hrs_tree`, with the job that a crew has in hand."""
        work, longest = self.work, self.program.variable()
        for crew in work.crews[kind]:
            hours = weighted_sum(
                (work.hours(crew, job), on) for job, on in self.assigned[crew].items()
            )
            if (status := work.snapshot.crews[crew]).busy:
                finish_h = status.arrive_h + work.hours(crew, work.site_of_crew[crew])
                hours += max(0.0, finish_h - work.snapshot.now_h)
            self.program.require(longest >= hours)
        return longest

    def _resources(self, crew: int) -> Term:
        """`ResC>AL_R`: a crew gets the parts for its jobs. Returns its penalty for reloading."""
        work = self.work
        depots = work.depots if self.any_reloads else [work.home_of_crew[crew]]
        loads = {depot: [self.program.variable() for _ in work.resources] for depot in depots}
        for r in work.resources:
            needs = weighted_sum(
                (work.needs[job][r], on) for job, on in self.assigned[crew].items()
            )
            loaded = total(load[r] for load in loads.values())
            self.program.require(loaded + work.onboard[crew][r] >= needs)
            for depot, load in loads.items():
                self.issued.setdefault((depot, r), []).append(load[r])
        return total(self._reload_penalty(crew, depot, load) for depot, load in loads.items())

    def _reload_penalty(self, crew: int, depot: int, load: list[Term]) -> Term:
        """`Pre-Capacity`, `z<delta`, `Penalty_distance`."""
        work, program = self.work, self.program
        reloads, penalty = program.binary(), program.variable()
        sizes = [resource.size for resource in work.scenario.resources]
        all_parts = sum(work.bulk[job] for job in work.open["line"])
        capacity = min(work.scenario.crews[crew].capacity, all_parts)
        first = capacity * (depot == work.site_of_crew[crew])
        more = all_parts if self.any_reloads else capacity
        program.require(weighted_sum(zip(sizes, load, strict=True)) <= first + more * reloads)
        for job, on in self.assigned[crew].items():
            program.require(penalty >= work.drive_hours(depot, job) * (on + reloads - 1))
        return penalty

    def _depot_stock(self) -> None:
        """`ResC<ResD`."""
        for (depot, resource), loads in self.issued.items():
            self.program.require(total(loads) <= self.work.stock[depot][resource])

    def _longest_drive(self) -> Term:
        """`PreDist1` to `PreDist4`."""
        work, longest = self.work, self.program.variable()
        for crew, jobs in self.assigned.items():
            for job, on in jobs.items():
                self.program.require(longest >= work.drive_hours(work.site_of_crew[crew], job) * on)
            for a, b in permutations(jobs, 2):
                if (work.drive_hours(a, b), a) > (work.drive_hours(b, a), b):
                    self.program.require(
                        longest >= work.drive_hours(a, b) * (jobs[a] + jobs[b] - 1)
                    )
        return longest


def clusters(work: Work, effort: Effort) -> Shares | None:
    """Give each line to a depot and its crews, for the least travel that the stocks allow.

    A depot without tree crews may call on any.
    """
    program = Program(work.snapshot.problem.options)
    crews_of = {
        (kind, depot): [crew for crew in work.crews[kind] if work.home_of_crew[crew] == depot]
        for kind in TRADES
        for depot in work.depots
    }
    jobs = sorted({*work.open["line"], *work.open["tree"]})
    given = {
        (job, depot): program.binary()
        for job in jobs
        for depot in work.depots
        if any(work.can_do(crew, job) for crew in crews_of["line", depot])
    }
    for job in jobs:
        program.require(total(given.get((job, depot), 0.0) for depot in work.depots) == 1)
    # Parts that must be fetched from another depot count for more than any drive.
    short = []
    for depot in work.depots:
        for r in work.resources:
            needs = (
                (work.needs[job][r], given.get((job, depot), 0.0)) for job in work.open["line"]
            )
            onboard = sum(work.onboard[crew][r] for crew in crews_of["line", depot])
            short.append(program.variable())
            program.require(weighted_sum(needs) <= work.stock[depot][r] + onboard + short[-1])
    travel = weighted_sum((work.drive_hours(depot, job), on) for (job, depot), on in given.items())
    if not program.solve(effort, travel + work.latest_h * total(short)):
        return None
    shares: Shares = {crew: [] for crew in range(len(work.scenario.crews))}
    for (job, depot), on in given.items():
        if on.x > 0.5:
            for crew in crews_of["line", depot] + (crews_of["tree", depot] or work.crews["tree"]):
                shares[crew].append(job)
    return shares
