"""At one instant the crews act, then the weather is revealed, then the optimizer and the grid."""

from dataclasses import replace

import pytest

import restoresim as rs
from tests.cases import line, load, network, scenario, switch


@pytest.mark.parametrize(
    ("step_minutes", "replan_minutes"), [(10, 10), (20, 5), (12, 36), (7, 7), (100 / 7, 100 / 21)]
)
def test_the_optimizer_decides_after_the_weather_and_before_the_grid(step_minutes, replan_minutes):
    clock = rs.Clock(step_minutes=step_minutes, replan_minutes=replan_minutes)
    simulation = rs.Simulation(replace(rs.load_scenario("demo"), clock=clock), "ratio", seed=1)
    shared_instants = 0
    while not simulation.done:
        steps = simulation.now_h * 60 / step_minutes
        if steps == pytest.approx(round(steps)):
            shared_instants += 1
            assert simulation.snapshot.grid.step == round(steps)
            assert simulation.snapshot.grid.weather is not None
        simulation.advance()
    assert shared_instants > 5
    assert rs.check(simulation.result()).passed


def test_a_repair_that_ends_with_a_pause_is_known_at_it():
    """In binary, 0.1 + 0.2 hours end just after 18 minutes."""
    feeder = network([switch("s", "a"), line("a", "b"), line("b", "c")], [load("c", 10)])
    case = scenario(feeder, {"a-b": 0.2, "b-c": 1.0}, clock=rs.Clock(replan_minutes=18))
    sites = ("a-b", "b-c", case.depots[0].name)
    hours = tuple(tuple(0.1 * (start != end) for end in sites) for start in sites)
    simulation = rs.Simulation(replace(case, travel=rs.TravelMatrix(sites, hours)), noise=False)
    simulation.advance({case.crews[0].name: ["a-b", "b-c"]})
    assert simulation.now_h == 0.3
    assert simulation.snapshot.job("a-b").repair.finish_h == 0.3
