"""Every kind of result renders, and the map agrees with the optimizer's own tables."""

from dataclasses import replace

import pytest

import restoresim
from feeders.model.zones import node_sections
from optimizer.network.problem import Problem
from restoresim.figures.animation import MAX_FRAMES
from restoresim.figures.supply import supply_by_step
from restoresim.report import render
from tests.restoresim import reading

FIGURES = ("map", "gantt", "load_served", "dispatch", "storage", "voltage", "expected_cost")


@pytest.fixture(scope="module")
def scenario():
    return replace(restoresim.load_scenario("demo"), clock=restoresim.Clock())


def headings(result):
    for name in FIGURES:
        getattr(result.figures, name)()
    page = render(result).split("</main>")[0]
    return {part.split("</h2>")[0] for part in page.split("<h2>")[1:]}


def test_a_seed_gives_the_same_page_saved_or_not(scenario, tmp_path):
    first, second = (restoresim.simulate(scenario, "priority-list", seed=3) for _ in range(2))
    second.save(tmp_path / "run")
    pages = {render(first), render(second), render(restoresim.load_result(tmp_path / "run"))}
    assert len(pages) == 1


def test_operate_has_no_crews_and_plan_no_replanning(scenario):
    operated = restoresim.operate(scenario, {damage.line: 2 for damage in scenario.damage})
    assert headings(operated) & {"Crews", "Changes of plan", "Dispatch"} == {"Dispatch"}
    planned = restoresim.plan(scenario, "priority-list")
    assert headings(planned) & {"Crews", "Expected cost"} == {"Crews"}
    page = render(planned)
    assert "Lower bound" in page

    bound = planned.summary["lower_bound"]
    cost = planned.grid.shed_cost.sum() + planned.grid.switching_cost.sum()
    gap = f"proven gap {1 - bound / cost:.2%}"
    assert reading.headlines(page)["Lower bound"] == (f"${bound:,.0f}", gap)
    estimated_h = sum(damage.repair_hours for damage in scenario.damage)
    assert sum(reading.traces(page, "Crews")["Repair"]["x"]) == pytest.approx(estimated_h)
    # From hour 2 all is repaired, so the sources carry the whole load on the three phases.
    supplied_kw = sum(sum(bars.y[-1:]) for bars in operated.figures.dispatch().data)
    last_step = operated.grid.iloc[-1]
    assert supplied_kw == pytest.approx(last_step.demand_kw + last_step.cold_load_kw, rel=0.01)


def test_a_feeder_with_no_damage_has_a_page(scenario):
    intact = restoresim.simulate(replace(scenario, damage=(), crews=(), depots=()))
    assert headings(intact) & {"Crews", "Load served"} == {"Load served"}
    page = render(intact)
    assert reading.headlines(page)["Total cost"][0] == "$0"
    served_kw = reading.traces(page, "Load served")["Served"]["y"][0]
    nominal_kw = sum(sum(load.kw) for load in scenario.network.loads)
    assert served_kw == pytest.approx(nominal_kw * intact.grid.demand_factor[0])


def test_several_days_keep_to_a_bounded_number_of_frames(scenario):
    slow = replace(scenario, clock=restoresim.Clock(step_minutes=240, replan_minutes=20))
    truth = restoresim.Truth({"Town": 60})
    result = restoresim.simulate(slow, "priority-list", truth=truth, log_plans=False)
    assert "Crews" in headings(result)
    assert max(reading.traces(render(result), "Crews")["Repair"]["x"]) == 60
    frames = result.figures.map().frames
    assert len(frames) <= MAX_FRAMES + 1
    assert float(frames[-1].name) >= 60


def test_the_map_energises_what_the_optimizer_does(ieee123):
    finish_h = {damage.line: 1 + index % 3 for index, damage in enumerate(ieee123.damage)}
    result = restoresim.operate(ieee123, finish_h)
    section = node_sections(ieee123.network)
    fed_by = {step.hour: step.fed_by for step in supply_by_step(result, Problem(ieee123))}
    rows = list(result.dispatch.itertuples())
    drawn_live = [fed_by[row.hour][section[row.bus, "ABC".index(row.phase)]] >= 0 for row in rows]
    assert drawn_live == list(result.dispatch.voltage_pu.notna())
    assert not all(drawn_live)
