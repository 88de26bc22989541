"""Steps that keep the last switching and loads, against steps that are each decided anew."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from feeders.model.network import Generator, Solar, Storage
from feeders.model.scenario import Clock, ColdLoad
from feeders.model.work import FieldWork
from optimizer.network.problem import Problem, Weather
from optimizer.network.state import GridState
from optimizer.operation.stages import next_step
from optimizer.operation.standing import StepDecider
from tests.cases import line, load, network, scenario, small_storm, switch
from tests.optimizer.operation.test_holds import assert_is_safe, random_holds
from tests.random_cases import town

A = (0,)
IN_THE_FIELD = {"clock": Clock(step_minutes=15.0), "field": FieldWork(protection=True)}


def operated(problem, state, ready, count, decide=None, weather=None):
    """So many steps, each checked. `weather` is by step, where it is not as forecast."""
    decide, steps = decide or StepDecider().next_step, []
    for index in range(count):
        state = replace(state, weather=(weather or {}).get(index))
        steps.append(decide(problem, state, ready))
        assert_is_safe(problem, state, ready, steps[-1])
        state = state.after(problem, steps[-1])
    return steps


def decided_anew(steps):
    return [step.step for step in steps if step.decided_by != "standing"]


def island(loads, hours, cold_load=ColdLoad(1.0, 0.0), **sources):  # noqa: B008
    """Loads at b and c, behind a switch that is held open for so many hours."""
    branches = [switch("s", "a", A), line("a", "b", phases=A), line("b", "c", phases=A)]
    net = network(branches, [load(bus, kw, phases=A) for bus, kw in loads.items()], **sources)
    problem = Problem(scenario(net, {}, cold_load=cold_load, **IN_THE_FIELD))
    state = GridState.after_storm(problem)
    state = replace(state, closed=(False,), steps_on=(0,) * len(loads), held_until=(4 * hours,))
    return problem, state, [0, 0]


def test_nothing_is_decided_again_while_all_load_in_reach_is_on():
    steps = operated(*island({"b": 10.0}, 3, generators=[Generator("G", "b", 20.0, 0.0)]), 13)
    assert decided_anew(steps) == [0, 12]
    assert all(step.served == (True,) for step in steps)


def test_a_waiting_load_is_picked_up_as_soon_as_another_has_warmed():
    # 2 × 30 kW leaves no room for 2 × 20 kW within 75 kW, and 30 kW does.
    generators = [Generator("G", "b", 75.0, 0.0)]
    case = island({"b": 30.0, "c": 20.0}, 3, ColdLoad(2.0, 0.75), generators=generators)
    steps = operated(*case, 6)
    assert [sum(step.served) for step in steps] == [1, 1, 1, 2, 2, 2]
    assert decided_anew(steps) == [0, 1, 3]


def test_a_step_is_decided_anew_if_the_weather_breaks_the_standing_one():
    case = island({"b": 10.0, "c": 8.0}, 3, generators=[Generator("G", "b", 20.0, 0.0)])
    steps = operated(*case, 3, weather={2: Weather(1.5, 0.0)})
    assert decided_anew(steps) == [0, 2]
    assert steps[2].served == (True, False)


def test_a_standing_step_charges_an_islands_battery_with_what_is_spare():
    battery = Storage("B", "b", 50.0, 50.0, 100.0, initial_charge=0.2)
    sources = {"generators": [Generator("G", "b", 18.0, 0.0)], "storage": [battery]}
    steps = operated(*island({"b": 10.0}, 3, **sources), 3)
    gained = np.diff([step.stored_kwh[0] for step in steps])
    assert gained == pytest.approx([8.0 * 0.25 * battery.efficiency] * 2)


def test_a_hybrid_site_goes_off_when_its_battery_is_empty():
    sources = {
        "solar": [Solar("PV", "b", "hybrid", 1e-3, 1e-3)],
        "storage": [Storage("B", "b", 50.0, 50.0, 20.0)],
    }
    # 0.7 × 20 kWh × 0.95 is 13.3 kWh. That would last the hour, but step 2 takes 7.5 kWh.
    steps = operated(*island({"b": 10.0}, 1, **sources), 5, weather={2: Weather(3.0, 0.0)})
    assert [step.served[0] for step in steps] == [True, True, True, False, True]
    assert decided_anew(steps) == [0, 3, 4]


def rated_town(seed):
    return town(seed, lines=3, rating_kva=120.0)


@pytest.mark.parametrize(("make", "seed"), [(small_storm, 1), (town, 0), (rated_town, 2)])
def test_standing_steps_shed_about_what_deciding_each_step_does(make, seed):
    problem = Problem(replace(make(seed), **IN_THE_FIELD))
    state, ready = random_holds(problem, np.random.default_rng(seed), ends=(5, 10))
    ready = [4 * step for step in ready]
    steps = operated(problem, state, ready, 13)
    anew = operated(problem, state, ready, 13, next_step)
    shed, shed_anew = (sum(step.shed_cost(problem) for step in run) for run in (steps, anew))
    assert shed <= 1.02 * shed_anew
    assert len(decided_anew(steps)) < len(steps)
    for before, step in pairwise(steps):
        if step.decided_by == "standing":
            assert (step.closed, step.served) == (before.closed, before.served)


def test_without_field_switching_every_step_is_decided_anew():
    problem, state, ready = island({"b": 10.0}, 3)
    problem = problem.knowing(replace(problem.scenario, field=FieldWork()))
    assert decided_anew(operated(problem, state, ready, 3)) == [0, 1, 2]


def test_an_island_does_not_pick_up_a_load_whose_surge_it_could_not_carry_to_its_end():
    # Cold load outlasts the exact steps. Its third hour needs 2 × 45 × 1.2 kW, of 100 kW.
    generators = [Generator("G", "b", 100.0, 0.0)]
    problem, state, ready = island({"b": 45.0}, 20, ColdLoad(2.0, 3.0), generators=generators)
    third_hour = problem.scenario.clock.start_hour + 2
    demand = tuple(1.2 if hour == third_hour else 1.0 for hour in range(24))
    problem = Problem(replace(problem.scenario, demand_factor=demand))
    served = [step.served[0] for step in operated(problem, state, ready, 13)]
    assert served == [False] * 12 + [True]
