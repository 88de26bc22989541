"""What the report says of a moment agrees with what it shows, and with what came of it."""

from dataclasses import replace

import pytest

import restoresim as rs
from restoresim.report import tables
from tests import browser, storybook
from tests.restoresim.report.test_report_page import open_report, slide

chromium, open_page = browser.chromium, browser.open_page


def served(page):
    return page.locator(".readouts dd").first.inner_text()


def test_the_clock_never_runs_ahead_of_the_grid(open_page):
    result = storybook.result()
    page = open_report(open_page, result)
    assert result.grid.served_kw[4] < result.grid.served_kw[5]
    before, after = (f"{result.grid.served_kw[step]:.0f} of 120 kW" for step in (4, 5))

    slide(page, 4.998)
    assert (page.inner_text("#clock"), served(page)) == ("4.98 h · 12:59", before)

    area = page.locator(".chart .nsewdrag").first
    box = area.bounding_box()
    area.click(force=True, position={"x": box["width"] * 5 / 6 - 2, "y": box["height"] / 2})
    page.wait_for_selector("#player[data-shown='5']")
    assert (page.inner_text("#clock"), served(page)) == ("5.00 h · 13:00", after)


@pytest.mark.parametrize(
    "clock",
    [rs.Clock(start_hour=22.25), rs.Clock(start="2026-10-31 23:40 America/Chicago")],
    ids=["hour of the day", "as summer time ends"],
)
def test_the_page_tells_the_scenarios_time(open_page, clock):
    result = storybook.result()
    page = open_report(open_page, replace(result, scenario=replace(result.scenario, clock=clock)))
    for time_h in (0.25, 0.5, 1.75, 2.25, 2.5, 5.5):
        slide(page, time_h)
        assert page.inner_text("#clock") == f"{time_h:.2f} h · {clock.label(time_h)}"


@pytest.fixture(scope="module")
def hindsight():
    return rs.simulate("demo-gusts", "hindsight", noise=False)


def test_each_bus_that_the_log_cuts_off_comes_back_in_it(hindsight):
    log, _ = tables.events(hindsight)
    is_on = {}
    for row in log[log.Event.isin(["cut", "serve"])].itertuples():
        for bus in row.Message.partition("(")[2].rstrip(")").replace(" and ", ", ").split(", "):
            is_on[bus] = row.Event == "serve"
    assert "cut" in set(log.Event)
    assert is_on == {load.bus: True for load in hindsight.scenario.network.loads}


def test_hindsight_expects_the_failures_that_it_foresees(hindsight):
    """The estimate leaves out only the switching that is yet to be done."""
    summary, expected = hindsight.summary, hindsight.replans.expected_cost
    assert summary["total_cost"] == 34_956
    assert expected[0] == pytest.approx(summary["shed_cost"])
    assert expected.between(summary["shed_cost"] - 0.01, summary["total_cost"]).all()
    snapshot = rs.snapshot_at(hindsight, 0)
    assert snapshot.price(snapshot.routes) == pytest.approx(summary["total_cost"], abs=100)


def test_a_plan_expects_the_failures_to_come():
    plan = rs.plan("demo-gusts")
    assert plan.replans.expected_cost[0] == pytest.approx(plan.summary["shed_cost"])


def test_the_controls_keep_their_height_on_a_phone_when_the_date_appears(open_page):
    result = storybook.result()
    clock = rs.Clock(start="2027-03-20 22:20 America/Chicago")
    page = open_report(open_page, replace(result, scenario=replace(result.scenario, clock=clock)))
    page.set_viewport_size({"width": 375, "height": 740})
    heights = set()
    for time_h in (0.5, 5.5):
        slide(page, time_h)
        heights.add(page.locator("#player").bounding_box()["height"])
    assert len(heights) == 1
