"""What may yet happen, sampled from what is known: durations, and when each load is back."""

import numpy as np

from feeders.noise import actual_hours
from feeders.scenario import CrewKind
from optimizer.field.arrays import Durations
from optimizer.field.draft import Draft
from optimizer.field.timing import initial_times, time_routes
from optimizer.operation.estimate import empty_islands, outage_cost
from optimizer.snapshot import Snapshot


def sample_durations(snapshot: Snapshot, samples: int, seed: int) -> Durations:
    """Revealed durations as they are, and the others from a Latin hypercube over their errors."""
    rng = np.random.default_rng(seed)

    def sampled(kind: CrewKind) -> np.ndarray:
        tasks = [job.task(kind) for job in snapshot.jobs]
        hours = np.array([task.hours for task in tasks], dtype=float)
        strata = rng.random((samples, len(tasks))).argsort(axis=0)
        drawn = actual_hours(snapshot.scenario.noise, hours, (strata + 0.5) / samples)
        return np.where([task.revealed for task in tasks], hours, drawn)

    return Durations(clearing=sampled("tree"), repair=sampled("line"))


def sample_restoration_hours(snapshot: Snapshot, samples: int, seed: int) -> np.ndarray:
    """By sample and load, the hour at which it comes back if the routes stay as they are.

    A load that is on gets the present time. Where an island can carry only part of a pool of
    like loads, each has the same chance of being in that part.
    """
    problem, state, rng = snapshot.problem, snapshot.grid, np.random.default_rng(seed)
    solution = Draft.following(snapshot, snapshot.routes).completed().solution
    durations, times = sample_durations(snapshot, samples, seed), initial_times(snapshot.situation)
    supply = snapshot.pricer.supply(state)
    islands, pool = empty_islands(supply), np.zeros(len(problem.load_blocks), dtype=int)
    for index, block in enumerate(problem.pooled_blocks):
        pool[[load for load, _ in block.shares]] = index

    steps = np.zeros((samples, len(pool)))
    for sample in range(samples):
        time_routes(snapshot.situation, solution, durations, sample, times)
        ready = np.array(problem.zone_ready_steps(times.finish_h.tolist()))
        served = np.ones((max(0, ready.max() - state.step) + 1, len(problem.pooled_blocks)))
        outage_cost(supply, islands, ready, served)
        place_in_line = rng.uniform(supply.served_before[0, pool], 1)
        steps[sample] = (served[:, pool] >= place_in_line).argmax(axis=0)
    hours = (state.step + steps) * problem.scenario.clock.step_hours
    return np.where(np.array(state.steps_on) > 0, snapshot.now_h, hours)
