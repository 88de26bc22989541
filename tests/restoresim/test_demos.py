from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import restoresim
from restoresim.demos import relocations
from tests import browser

chromium, open_page = browser.chromium, browser.open_page

NOTEBOOK = Path(__file__).parents[2] / "experiments" / "teaching.ipynb"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return restoresim.run_demo(tmp_path_factory.mktemp("demo") / "out")


def cost(demo, policy):
    return demo.results[policy].summary["total_cost"]


def test_replanning_pays_on_one_truth_with_one_surprise(demo):
    assert cost(demo, "reoptimize") < min(cost(demo, "static"), cost(demo, "priority"))
    for policy, result in demo.results.items():
        reveals = result.events[result.events.event == "reveal"]
        assert list(reveals.site[reveals.actual_h != reveals.estimate_h]) == ["Town"]
        assert restoresim.check(demo.page.parent / policy).passed
        assert f"${cost(demo, policy):,.0f}" in str(demo)


def test_the_moves_prices_lie_between_the_simulated_costs(demo):
    assert demo.before.cost == pytest.approx(cost(demo, "static"), rel=0.005)
    assert 0.995 * cost(demo, "reoptimize") < demo.neighbours[0].cost < demo.before.cost


def test_relocations_are_every_other_place_for_one_job():
    moved = [plan for _, plan in relocations({"A": ["x"], "B": ["y", "z"]})]
    spelt = sorted("".join(plan["A"]) + "|" + "".join(plan["B"]) for plan in moved)
    assert spelt == sorted(["|xyz", "|yxz", "|yzx", "yx|z", "xy|z", "zx|y", "xz|y", "x|zy"])


def test_an_earlier_demo_is_not_overwritten_unasked(demo):
    with pytest.raises(restoresim.InputError, match="already exists"):
        restoresim.run_demo(demo.page.parent)


def test_the_page_plays_three_policies_on_one_clock(demo, open_page):
    page = open_page(demo.page.read_text(encoding="utf-8"))
    page.wait_for_selector("#player[data-shown]")
    page.keyboard.press("Space")
    page.wait_for_function("document.getElementById('player').dataset.shown > 0")
    page.locator("#time").press("End")
    page.wait_for_function("document.getElementById('player').dataset.shown > 6.5")
    paid = page.locator(".readouts div:last-child dd").all_inner_texts()
    assert paid == [f"${cost(demo, policy):,.0f}" for policy in demo.results]
    page.wait_for_function("!document.querySelector('[aria-busy=true]')")
    before, after = page.evaluate(
        "panels.filter(p => p.frozenAt).map(p => p.map.livelyAt(p.frozenAt).get('line-route').x)"
    )
    assert len(before) > 2
    assert before != after


def test_the_notebook_is_stored_clean_and_runs(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    figures = [data[kind] for data in shown for kind in data if "plotly" in kind]
    assert len(figures) == 3
    assert len(figures[0]["frames"]) > 10
