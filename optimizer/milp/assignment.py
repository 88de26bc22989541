"""Two ways to divide the jobs among crews before routing: the assignment MILP, and clustering."""

from collections import defaultdict
from itertools import permutations

import mip

from feeders.model.work import CrewKind
from optimizer.milp.work import CREW_KINDS, MilpBudget, RemainingWork
from optimizer.solvers.program import Program, Term, total, weighted_sum

JobsByCrew = dict[int, list[int]]
"""The jobs that each crew may do."""


class AssignmentModel:
    """The paper's assignment MILP, which gives each job to one crew of each kind.

    Its objective (`Pre_obj`) is in hours. It adds up the longest workload of a tree crew, that of
    a line crew, a penalty for each crew that must reload, and the longest drive of any crew.

    As published, a crew loads only at its own depot, and at most twice. With `any_reloads`, for
    storms that this rule makes infeasible, it loads anywhere and as often as it must.
    """

    def __init__(self, work: RemainingWork, any_reloads: bool = False) -> None:
        self.work = work
        self.any_reloads = any_reloads
        self.program = Program(work.snapshot.problem.options)
        self.assigned: dict[int, dict[int, mip.Var]] = {}
        """The paper's A: by crew and job, whether the crew does the job."""
        self._pickups: dict[tuple[int, int], list[Term]] = defaultdict(list)
        for kind in CREW_KINDS:
            self._assign_each_job_once(kind)
        penalties_h = [self._pick_up_resources(crew) for crew in work.crews["line"]]
        self._limit_depot_stock()
        workloads_h = [self._longest_workload(kind) for kind in CREW_KINDS]
        self.objective = total([*workloads_h, *penalties_h, self._longest_drive()])

    def solve(self, budget: MilpBudget) -> JobsByCrew | None:
        """Return the jobs assigned to each crew, or None if the model is infeasible."""
        if not self.program.solve(budget, self.objective):
            return None
        return {
            crew: [job for job, is_assigned in jobs.items() if is_assigned.x > 0.5]
            for crew, jobs in self.assigned.items()
        }

    def _assign_each_job_once(self, kind: CrewKind) -> None:
        """Assign each job to exactly one crew of this kind (`Pre_assignL`, `Pre_assignT`)."""
        work = self.work
        for crew in work.crews[kind]:
            jobs = [job for job in work.open[kind] if work.can_do(crew, job)]
            self.assigned[crew] = {job: self.program.binary() for job in jobs}
        for job in work.open[kind]:
            candidates = (self.assigned[crew].get(job, 0.0) for crew in work.crews[kind])
            self.program.require(total(candidates) == 1)

    def _longest_workload(self, kind: CrewKind) -> Term:
        """Return the working hours of the busiest crew (`working_hrs_line`, `working_hrs_tree`).

        They include what is left of the job that a crew has in hand.
        """
        work = self.work
        longest_h = self.program.variable()
        for crew in work.crews[kind]:
            jobs = self.assigned[crew]
            hours = weighted_sum((work.hours(crew, job), jobs[job]) for job in jobs)
            if (status := work.snapshot.crews[crew]).busy:
                finish_h = status.arrive_h + work.hours(crew, work.site_of_crew[crew])
                hours += max(0.0, finish_h - work.snapshot.now_h)
            self.program.require(longest_h >= hours)
        return longest_h

    def _pick_up_resources(self, crew: int) -> Term:
        """Give a crew the parts for its jobs (`ResC>AL_R`), and return its reload penalty."""
        work = self.work
        jobs = self.assigned[crew]
        depots = work.depots if self.any_reloads else [work.home_of_crew[crew]]
        pickups = {depot: [self.program.variable() for _ in work.resources] for depot in depots}
        for resource in work.resources:
            needed = weighted_sum((work.needs[job][resource], jobs[job]) for job in jobs)
            picked_up = total(pickups[depot][resource] for depot in depots)
            self.program.require(picked_up + work.onboard[crew][resource] >= needed)
            for depot in depots:
                self._pickups[depot, resource].append(pickups[depot][resource])
        return total(self._reload_penalty(crew, depot, pickups[depot]) for depot in depots)

    def _reload_penalty(self, crew: int, depot: int, pickups: list[Term]) -> Term:
        """Limit a crew's pickups at a depot (`Pre-Capacity`, `z<delta`), and return its penalty.

        If the crew must go back for more, the penalty is the hours from the depot to its furthest
        job (`Penalty_distance`).
        """
        work = self.work
        reloads = self.program.binary()
        penalty_h = self.program.variable()
        all_bulk = sum(work.bulk[job] for job in work.open["line"])
        capacity = min(work.scenario.crews[crew].capacity, all_bulk)
        first_load = capacity if depot == work.site_of_crew[crew] else 0.0
        later_loads = all_bulk if self.any_reloads else capacity
        sizes = [resource.size for resource in work.scenario.resources]
        bulk = weighted_sum(zip(sizes, pickups, strict=True))
        self.program.require(bulk <= first_load + later_loads * reloads)
        for job, is_assigned in self.assigned[crew].items():
            drive_h = work.drive_hours(depot, job)
            self.program.require(penalty_h >= drive_h * (is_assigned + reloads - 1))
        return penalty_h

    def _limit_depot_stock(self) -> None:
        """Let no depot issue more of a resource than it has (`ResC<ResD`)."""
        for (depot, resource), pickups in self._pickups.items():
            self.program.require(total(pickups) <= self.work.stock[depot][resource])

    def _longest_drive(self) -> Term:
        """Return the most hours between two sites of any one crew (`PreDist1` to `PreDist4`)."""
        work = self.work
        longest_h = self.program.variable()
        for crew, jobs in self.assigned.items():
            for job, is_assigned in jobs.items():
                drive_h = work.drive_hours(work.site_of_crew[crew], job)
                self.program.require(longest_h >= drive_h * is_assigned)
            for one, other in permutations(jobs, 2):
                drive_h = work.drive_hours(one, other)
                # Each pair of jobs needs one constraint, for its slower direction.
                if (drive_h, one) > (work.drive_hours(other, one), other):
                    self.program.require(longest_h >= drive_h * (jobs[one] + jobs[other] - 1))
        return longest_h


def clusters(work: RemainingWork, budget: MilpBudget) -> JobsByCrew | None:
    """Cluster the jobs to depots, and return the jobs that each crew may then do.

    The clusters minimise the drives from depots to their jobs, as far as the depots' stocks allow.
    A depot without tree crews may call on any. Return None if the model is infeasible.
    """
    program = Program(work.snapshot.problem.options)
    crews_of = {
        (kind, depot): [crew for crew in work.crews[kind] if work.home_of_crew[crew] == depot]
        for kind in CREW_KINDS
        for depot in work.depots
    }
    in_cluster: dict[tuple[int, int], mip.Var] = {}
    for job in sorted({*work.open["line"], *work.open["tree"]}):
        for depot in work.depots:
            if any(work.can_do(crew, job) for crew in crews_of["line", depot]):
                in_cluster[job, depot] = program.binary()
        program.require(total(in_cluster.get((job, depot), 0.0) for depot in work.depots) == 1)

    shortages = []
    for depot in work.depots:
        for resource in work.resources:
            needed = weighted_sum(
                (work.needs[job][resource], in_cluster.get((job, depot), 0.0))
                for job in work.open["line"]
            )
            onboard = sum(work.onboard[crew][resource] for crew in crews_of["line", depot])
            shortages.append(program.variable())
            program.require(needed <= work.stock[depot][resource] + onboard + shortages[-1])

    travel_h = weighted_sum(
        (work.drive_hours(depot, job), chosen) for (job, depot), chosen in in_cluster.items()
    )
    # A part that must be fetched from another depot counts for more than any drive.
    if not program.solve(budget, travel_h + work.latest_h * total(shortages)):
        return None
    jobs_of_crew: JobsByCrew = {crew: [] for crew in range(len(work.scenario.crews))}
    for (job, depot), chosen in in_cluster.items():
        if chosen.x > 0.5:
            tree_crews = crews_of["tree", depot] or work.crews["tree"]
            for crew in crews_of["line", depot] + tree_crews:
                jobs_of_crew[crew].append(job)
    return jobs_of_crew
