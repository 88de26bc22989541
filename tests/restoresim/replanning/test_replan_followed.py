"""Advice that a person follows to the letter: each step is meant, and no time is idly promised."""

from dataclasses import replace
from functools import partial

import pytest

import restoresim as rs
from feeders.model.scenario import Crew, Damage
from optimizer.state.routes import Stop
from restoresim.replanning.advice.orders import orders_page
from restoresim.replanning.order_costs import _without_needless_errands, _without_needless_loading
from tests.field_cases import blown_fuse, feed_around, street, ticket_and_tie
from tests.logs import advice_from, unsafe_steps


@pytest.fixture
def advise(tmp_path):
    return partial(advice_from, tmp_path, header="time_h,event,crew,site,detail\n")


def likely_h(advice, bus):
    return advice.estimates.set_index("bus").loc[bus, "median_h"]


def test_load_behind_a_fuse_that_is_tagged_open_waits_a_day_and_is_priced_so(advise):
    scenario = blown_fuse()
    advice = advise(scenario, "0.25,tag,,a2-f1,", 0.25)
    assert likely_h(advice, "f3") == 24.25 and "f2, f3" in advice.reasons_to_wait["a2-f1"]
    closed_h = advise(scenario, "", 0.25).routes["finish_h"].max()
    hours_longer = 24.25 - scenario.clock.first_step_from(closed_h) * scenario.clock.step_hours
    lateral_cost = 15.0 * scenario.costs.shed_per_kwh * hours_longer
    assert advice.orders[0].cost == pytest.approx(lateral_cost, rel=0.03)


def test_load_that_a_tie_can_reach_does_not_wait_for_a_tag(advise):
    advice = advise(feed_around(), "0.25,tag,,s-a1,", 0.25)
    assert not advice.reasons_to_wait and advice.estimates["median_h"].max() < 12


def test_a_tag_that_keeps_damage_joined_to_the_substation_gets_a_warning(advise):
    advice = advise(street([Damage("a1-a2", "a1-a2", 1.0)], protection=False), "0,tag,,s-a1,", 0.0)
    assert any("s-a1 is tagged closed" in told for told in advice.warnings)


def test_a_move_that_would_be_given_up_is_no_step(advise):
    detour = (Stop("d2-c2", activity="close"), Stop("d2-c2", activity="open"))
    scenario = street([Damage("a1-a2", "a1-a2", 1.0)])
    snapshot = advise(scenario, "", 0.0).snapshot
    repair = Stop("a1-a2", activity="repair")
    assert _without_needless_errands(snapshot, {"L1": (repair, *detour)}) == {"L1": (repair,)}


def test_a_tie_is_opened_only_after_the_repair_and_a_loop_is_named(advise):
    rows = "0.2,opened,L1,a2-b1,\n0.6,opened,L1,b2-c1,\n1,closed,L1,d2-c2,"
    steps = advise(feed_around(), rows, 1.0).switching_steps
    (opening,) = (step for step in steps if step.switch == "d2-c2")
    assert opening.after_repair_of == ("b1-b2",) and "go-ahead" in opening.waits_for[-1]

    advice = advise(feed_around(), f"{rows}\n7,repaired,,b1-b2,\n7.2,closed,L2,b2-c1,", 7.2)
    tie = Stop("d2-c2", activity="open")
    closing_first = replace(advice, plan={"L1": (), "L2": (Stop("a2-b1", activity="close"), tie)})
    closing, opening = (step for step in closing_first.switching_steps if step.crew)
    assert closing.loop_through == ("s-a1", "s-d1") and closing.number in opening.after_steps
    assert "s-a1 or s-d1 open" in closing.waits_for[-1]
    opening_first = replace(advice, plan={"L1": (), "L2": closing_first.plan["L2"][::-1]})
    assert not any(step.loop_through for step in opening_first.switching_steps)


def test_a_fuse_beyond_a_closed_road_waits_and_the_rest_is_planned_as_well_as_ever(advise):
    advice = advise(ticket_and_tie(), "0,road closed,,a2-f1,", 0.0)
    assert set(advice.reasons_to_wait) == {"a2-f1", "T1"} and likely_h(advice, "f3") >= 24
    assert {"a2-f1", "T1"}.isdisjoint(advice.routes["site"])
    assert likely_h(advice, "a2") < 2 and not unsafe_steps(advice)
    assert "Tagged" not in orders_page(advice)


def test_an_assignment_that_replaces_another_says_so(advise):
    advice = advise(feed_around(), "0,assign,L1,b1-b2,\n0.1,assign,L2,b1-b2,", 0.1)
    assert "The order to assign b1-b2 to L2 replaces that to L1." in advice.assumptions


def test_sending_an_assessor_leaves_the_repair_with_its_crew(advise):
    scenario = street([Damage("a1-a2", "a1-a2", 1.0, assess_hours=0.5)])
    scenario = replace(scenario, crews=(*scenario.crews, Crew("A9", "assessor", "D")))
    advice = advise(scenario, "0,assign,L1,a1-a2,\n0,assign,A9,a1-a2,", 0.0)
    assert [order.crew for order in advice.orders] == ["L1", "A9"]
    crew_for = advice.routes.query("site == 'a1-a2'").groupby("activity")["crew"].first()
    assert (crew_for["assess"], crew_for["repair"]) == ("A9", "L1")


def test_no_crew_is_sent_to_load_for_switching_alone():
    depot = Stop("D", (1.0,))
    repair, close = Stop("b1-b2", activity="repair"), Stop("a2-b1", activity="close")
    assert _without_needless_loading((depot, repair, depot, close)) == (depot, repair, close)
    # A last call hands back the spares that another crew needs.
    assert _without_needless_loading((repair, depot)) == (repair, depot)


def test_a_work_order_tells_a_crew_to_stop_at_a_held_job(advise):
    advice = advise(feed_around(), "0.5,started,L1,b1-b2,\n1,hold,,b1-b2,gas leak")
    assert orders_page(advice).count("b1-b2 is on hold (gas leak). Do no work there.") == 1


def test_a_crew_that_never_left_a_held_job_gets_a_warning(advise):
    rows = "0.5,started,L1,b1-b2,\n1,hold,,b1-b2,\n3,release,,b1-b2,"
    assert any("L1 is taken to have worked on" in w for w in advise(feed_around(), rows).warnings)
    assert not advise(feed_around(), f"{rows}\n1.1,leave,L1,,").warnings


def test_a_switch_is_not_a_job_to_assign(advise):
    with pytest.raises(rs.InputError, match=r"row 2: .*'a2-b1' is a switch"):
        advise(feed_around(), "0,assign,L1,a2-b1,")
