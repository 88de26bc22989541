"""A dispatcher's orders and news: the advice obeys them, and says what each order costs."""

from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

import restoresim as rs
from feeders.model.roads.model import Junction, Road
from feeders.model.scenario import Crew, Damage, Depot, Resource
from feeders.model.travel import RoadNetwork
from feeders.model.work import FieldWork
from restoresim.replanning import order_costs
from tests.field_cases import LINE_SKILLS, street
from tests.logs import advice_from, unsafe_steps

JOBS = (
    Damage("head", "a1-a2", 2.0, needs=(0.0,)),
    Damage("lateral", "f2-f3", 3.0, needs=(1.0,)),
    Damage("other", "d1-d2", 1.0, needs=(0.0,)),
)


def storm(by_hand):
    """One line crew and three jobs. Without field work every switch is remote."""
    crews = [Crew("L1", "line", "D", 2.0, skills=LINE_SKILLS * by_hand), Crew("T1", "tree", "D")]
    scenario = replace(
        street(JOBS, crews), resources=(Resource("pole", 1.0),), depots=(Depot("D", "s", (1.0,)),)
    )
    if by_hand:
        return scenario
    branches = tuple(replace(branch, control="remote") for branch in scenario.network.branches)
    return replace(
        scenario, network=replace(scenario.network, branches=branches), field=FieldWork()
    )


@pytest.fixture(params=[False, True], ids=["remote", "by hand"])
def scenario(request):
    return storm(request.param)


@pytest.fixture
def advise(tmp_path, scenario):
    return partial(advice_from, tmp_path, scenario, header="time_h,event,crew,site,detail\n")


def repairs(advice):
    return list(advice.routes.query("activity == 'repair'")["site"])


def test_an_assigned_job_comes_first_and_costs_what_the_free_plan_saves(advise, tmp_path):
    free = advise("", 0.0)
    advice = advise("0,assign,L1,lateral,the school", 0.0, out=tmp_path / "advice")
    assert repairs(free)[0] != "lateral" and repairs(advice)[0] == "lateral"
    (order,) = advice.orders
    assert order.cost == pytest.approx(advice.expected_cost - free.expected_cost) and order.cost > 0
    assert f"assign lateral to L1 ({advice.at(0)}) costs ${order.cost:,.0f}" in str(advice)
    (saved,) = pd.read_csv(tmp_path / "advice" / "orders.csv").itertuples()
    assert (saved.order, saved.reason, saved.cost) == ("assign", "the school", order.cost)


def test_an_order_that_agrees_with_the_advice_costs_nothing(advise):
    first = repairs(advise("", 0.0))[0]
    assert advise(f"0,assign,L1,{first},", 0.0).orders[0].cost == pytest.approx(0.0, abs=1e-6)


def test_a_tag_that_hinders_nothing_costs_nothing(tmp_path):
    advice = advice_from(tmp_path, "ieee123", "08:00,tag,,54-94,")
    assert advice.orders[0].cost < 0.005 * advice.expected_cost


def test_many_orders_are_priced_briefly_and_the_latest_first(advise, monkeypatch):
    monkeypatch.setattr(order_costs, "_PLANNED_AFRESH", 0)
    monkeypatch.setattr(order_costs, "_MOST_PRICED", 1)
    advice = advise("0,hold,,other,\n0,assign,L1,lateral,", 0.0)
    assert advice.orders[0].cost is None and advice.orders[1].cost > 0


@pytest.mark.parametrize("order", ["assign,L1", "hold,"])
def test_a_release_gives_the_free_plan_back(advise, order):
    advice = advise(f"0,{order},lateral,\n0.1,release,,lateral,", 0.1)
    assert not advice.orders and advice.plan == advise("", 0.1).plan


def test_a_held_job_waits_with_its_reason_and_its_crew_is_sent_on(advise):
    advice = advise("0,set out,L1,head,\n0.1,hold,,head,gas leak", 0.1)
    assert sorted(repairs(advice)) == ["lateral", "other"]
    ((site, reason),) = advice.waiting.to_numpy()
    assert site == "head" and "gas leak" in reason and "L1 is to stop" in reason
    assert advice.orders[0].cost > 0 and not unsafe_steps(advice)


def test_a_tagged_switch_stays_open_until_it_is_untagged(advise):
    rows = "0.1,opened,,s-d1,\n0.1,tag,,s-d1,\n1,repaired,,other,\n2,untag,,s-d1,"
    tagged = advise(rows, 1.5)
    assert "s-d1" not in [step.switch for step in tagged.switching_steps]
    assert tagged.orders[0].cost > 0 and not unsafe_steps(tagged)
    freed = advise(rows, 2.0)
    assert ("s-d1", "close") in [(step.switch, step.action) for step in freed.switching_steps]


def test_a_job_waits_while_its_road_is_closed_and_its_crew_turns_back(advise):
    rows = "0,set out,L1,head,\n0.05,road closed,,head,flood\n1,road open,,head,"
    closed = advise(rows, 0.5)
    assert "its road" in closed.reasons_to_wait["head"] and "head" not in repairs(closed)
    assert closed.snapshot.status("L1").site == "D"
    assert not advise(rows, 1.0).reasons_to_wait


def test_a_closed_street_lengthens_the_drive(advise, scenario):
    junctions = (Junction("yard", 0, 0), Junction("hill", 0.2, 0.25), Junction("far", 9, 9))
    roads = (
        Road("yard", "hill", 0.2, name="Mill Road"),
        Road("yard", "far", 1.0),
        Road("far", "hill", 1.0),
    )
    on_roads = replace(scenario, travel=RoadNetwork(junctions, roads, 1.0, "junction"))
    rows = "0.1,road closed,,mill road,\n0.2,road open,,yard-hill,"
    drives_h = [
        advise(rows, at, scenario=on_roads).snapshot.travel_hours("D", "lateral")
        for at in (0.0, 0.1, 0.2)
    ]
    assert drives_h == pytest.approx([0.2, 2.0, 0.2])


def test_a_delivery_ends_the_wait_for_parts(advise, scenario):
    bare = replace(scenario, depots=(Depot("D", "s", (0.0,)),))
    assert "parts" in advise("1,delivery,,D,2 pole", 0.5, scenario=bare).reasons_to_wait["lateral"]
    advice = advise("1,delivery,,D,2 pole", 1.0, scenario=bare)
    assert advice.snapshot.stock == ((2.0,),) and "lateral" in repairs(advice)


def test_a_delivery_that_overfills_a_truck_gets_a_warning(advise):
    assert not advise("1,delivery,L1,,2 pole", 1.0).warnings
    (told,) = advise("1,delivery,L1,,3 pole", 1.0).warnings
    assert "row 2: this puts 3 on L1's truck, which carries 2" in told


def test_a_temporary_repair_is_energised_and_stays_listed_until_it_is_permanent(advise):
    rows = "0,set out,L1,other,\n1,temporary repair,L1,,jumper\n5,repaired,,other,"
    advice = advise(rows, 1.0)
    assert ["s-d1", "close"] in advice.switching[["switch", "action"]].to_numpy().tolist()
    assert "(jumper)" in advice.reasons_to_wait["other"] and "other" not in repairs(advice)
    assert advise(rows, 5.0).waiting.empty


def test_an_assignment_lapses_with_a_warning_when_its_crew_goes_out(advise):
    advice = advise("0,assign,L1,lateral,\n0.1,out of service,L1,,", 0.1)
    assert not advice.orders and any(
        "row 2" in told and "lapsed" in told for told in advice.warnings
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,assign,L1,nowhere,", "nowhere"),
        ("1,assign,L9,head,", "unknown crew"),
        ("1,assign,L1,D,", "D is a depot"),
        ("1,assign,T1,head,", "T1 lacks the skill to repair"),
        ("1,assign,L1,head,\n0.5,repaired,,head,", "it was repaired at"),
        ("1,hold,,head,\n0.5,repaired,,head,", "it was repaired at"),
        ("1,assign,L1,head,\n0.5,temporary repair,,head,", "temporary repair. Log the permanent"),
        ("1,temporary repair,,,", "without a site"),
        ("1,assign,L1,head,\n0.5,hold,,head,", "held, since row 3"),
        ("1,assign,L1,head,\n0.5,out,L1,,", "not in service"),
        ("1,assign,L1,head,\n0.1,new crew,M1,D,line\n0.5,set out,M1,head,", "M1 has it in hand"),
        ('1,assign,M1,lateral,\n0.1,new crew,M1,D,"line, capacity 0.5"', "the truck carries 0.5"),
        ('1,assign,L1,b1-b2,\n0.1,reported,,b1-b2,"1h, 2 pole"', "short of its parts, by 1 pole"),
        ("1,assign,L1,head,\n0.5,road closed,,head,", "no open road"),
        ("1,release,,head,", "nothing to release"),
        ("1,untag,,s-a1,", "has no tag"),
        ("1,tag,,a1-a2,", "not a switch"),
        ("1,closed,,d2-c2,\n0.5,tag,,d2-c2,", "tagged, since row 3"),
        ("1,road closed,,Mill Road,", "unknown road"),
        ("1,delivery,,head,1 pole", "name the depot"),
        ("1,delivery,,D,", "needs the parts"),
    ],
)
def test_an_order_that_cannot_be_obeyed_is_refused_with_its_row(advise, rows, cause):
    with pytest.raises(rs.InputError, match=f"row 2: .*{cause}"):
        advise(rows, 1.0)


def test_the_papers_milp_refuses_an_assignment(tmp_path):
    with pytest.raises(rs.InputError, match=r"row 2: the policy .* cannot obey"):
        advice_from(tmp_path, "demo", "08:00,assign,L1,Farm,", policy="assignment")
