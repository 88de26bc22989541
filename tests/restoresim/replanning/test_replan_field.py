"""Field work as people type it: tickets, trips, switching by hand, patrols, help and handovers."""

from functools import partial

import pytest

import restoresim as rs
from feeders.model.scenario import Crew, Damage
from restoresim.replanning.history import field_grid
from tests.field_cases import blown_fuse, called_away, feed_around, shared_repair, street
from tests.logs import advice_from, unsafe_steps


@pytest.fixture
def advise(tmp_path):
    return partial(advice_from, tmp_path, header="time_h,event,crew,site,detail\n")


def is_closed(advice, switch):
    return advice.snapshot.grid.closed[advice.snapshot.scenario.network.switch_index[switch]]


def stops(advice, crew="L1"):
    (order,) = (order for order in advice.work_orders if order.crew.name == crew)
    return [(stop.activity, stop.site) for stop in order.stops]


def off(advice):
    return set(advice.estimates.query("not served")["bus"])


def quiet_street(**more):
    """Its only job fails long after these logs end."""
    return street([Damage("d1-d2", "d1-d2", 1.0, fails_h=90.0)], **more)


@pytest.mark.parametrize("row", [",device a2-f1", "a2-f1,fuse a2-f1", "T7,device=Fuse a2-f1"])
def test_a_ticket_with_only_a_device_is_patrolled_repaired_and_closed(advise, row):
    advice = advise(quiet_street(), f"1,reported,,{row}", 1.1)
    job = "T7" if row.startswith("T7") else "behind a2-f1"
    assert stops(advice) == [("patrol", job), ("repair", job), ("close", "a2-f1")]
    assert off(advice) == {"f2", "f3"} and not is_closed(advice, "a2-f1")
    assert any(told.startswith("a2-f1 tripped") for told in advice.assumptions)
    (step,) = advice.switching_steps
    assert (step.number, step.by, step.after_repair_of) == (1, "L1", (job,))
    assert advice.routes[["activity", "action"]].iloc[-1].tolist() == ["switch", "close"]
    assert not advice.work_orders[0].stops[1].parts_known


def test_a_ticket_is_followed_by_the_name_of_its_fuse_to_the_end(advise):
    rows = """
        1,reported,,,device a2-f1
        1,blown fuse,,a2-f1,
        1.1,set out,L1,a2-f1,
        1.5,found,L1,,"at f2-f3, repair 3h"
        1.6,started,L1,,
        3,repaired,L1,,
        3.1,set out,L1,a2-f1,
        3.5,fuse replaced,L1,a2-f1,
    """
    found = advise(quiet_street(), rows, 2.0)
    (job,) = found.snapshot.jobs
    assert (job.damage.branch, job.repair.hours, job.repair.start_h) == ("f2-f3", 3.0, 1.6)
    assert not any("tripped" in told for told in found.assumptions)
    assert stops(advise(quiet_street(), rows, 3.12)) == [("close", "a2-f1")]
    done = advise(quiet_street(), rows, 3.6)
    assert not off(done) and not done.switching_steps and not done.warnings


def test_a_report_with_a_place_and_a_device_needs_no_patrol(advise):
    advice = advise(quiet_street(protection=False), "1,reported,,f2-f3,fuse a2-f1", 1.1)
    assert stops(advice) == [("repair", "f2-f3"), ("close", "a2-f1")]


def test_a_later_advice_keeps_to_the_switching_of_an_earlier_one(advise, tmp_path):
    first = advise(feed_around(), "", 0.0, out=tmp_path / "first")
    assert {("a2-b1", "open"), ("b2-c1", "open"), ("d2-c2", "close")} <= {
        (step.switch, step.action) for step in first.switching_steps
    }
    assert not unsafe_steps(first)
    second = advise(feed_around(), "", 0.01, previous=tmp_path / "first")
    kept = {
        crew: [s for s in route if s.activity] for crew, route in second.snapshot.routes.items()
    }
    assert kept == {crew: [s for s in route if s.activity] for crew, route in first.plan.items()}
    assert not second.changed


def test_a_tie_waits_for_the_opening_that_parts_it_from_the_damage(advise):
    steps = advise(feed_around(), "", 0.0).switching_steps
    opening = next(step for step in steps if (step.switch, step.action) == ("b2-c1", "open"))
    tie = next(step for step in steps if (step.switch, step.action) == ("d2-c2", "close"))
    assert opening.number in tie.after_steps and not tie.after_repair_of


@pytest.mark.parametrize(
    "rows",
    [
        "0.1,set out,L1,a2-b1,open\n0.4,started,L1,,\n0.6,finished,L1,,",
        "0.1,set out,L1,a2-b1,\n0.4,started,L1,,\n0.6,opened,,a2-b1,",
        "0.6,opened,L1,a2-b1,",
        "0.6,opened,,a2-b1,",
    ],
)
def test_a_manual_switch_moves_however_that_is_typed(advise, rows):
    advice = advise(feed_around(), rows, 0.7)
    assert not is_closed(advice, "a2-b1") and not advice.snapshot.status("L1").busy
    assert advice.switching[["switch", "action"]].to_numpy().tolist() == [["s-a1", "close"]]


def test_assumed_switching_moves_only_remote_switches(advise):
    advice = advise(feed_around(), "0.6,opened,,a2-b1,", 3.0, assume_switching=True)
    assert is_closed(advice, "s-a1") and is_closed(advice, "b2-c1")
    assert off(advice) == {"b2", "c2"}


def test_steps_beyond_the_budget_serve_what_a_substation_reaches(advise, monkeypatch):
    rows = "0.6,opened,,a2-b1,\n0.75,closed,,s-a1,\n1.3,reported,,,device a2-f1"
    operated = advise(feed_around(), rows, 2.1)
    monkeypatch.setattr(field_grid, "_OPERATED_LOAD_STEPS", 0)
    rough = advise(feed_around(), rows, 2.1)
    assert rough.snapshot.grid == operated.snapshot.grid
    assert rough.snapshot.cost_so_far == pytest.approx(operated.snapshot.cost_so_far)


@pytest.mark.parametrize("word", ["joined", "started", "helping"])
def test_a_helper_speeds_the_repair_up(advise, word):
    rows = f"0,set out,L1,a1-a2,\n0,set out,L2,a1-a2,\n1,started,L1,,\n2,{word},L2,a1-a2,"
    advice = advise(shared_repair(), rows, 2.5)
    assert advice.snapshot.job("a1-a2").repair.crews == ("L1", "L2")
    assert advice.work_orders[1].in_hand.finish_h == pytest.approx(2 + 5 / 1.6)
    both = advise(shared_repair(), f"{rows}\n4,done,L2,,\n4.1,done,L1,,", 4.2)
    assert both.snapshot.job("a1-a2").repair.finish_h == 4


def test_work_that_is_handed_over_stays_done_though_no_row_has_its_start(advise):
    advice = advise(called_away(), "0,set out,L1,f1-f2,\n1,arrived,L1,,\n3,handed over,L1,,", 3.0)
    assert advice.snapshot.job("f1-f2").repair.hours == pytest.approx(8 - 2 + 0.25)


def test_a_new_crew_with_skills_is_sent_to_switch(advise):
    scenario = street([Damage("f1-f2", "f1-f2", 1.0)], crews=1)
    rows = """
        0,out of service,L1,,
        0.1,new crew,M1,D,"tree, skills clear, switch"
        0.1,new crew,M2,D,line
    """
    advice = advise(scenario, rows, 0.2)
    assert stops(advice, "M1") == [("close", "a2-f1")]
    assert stops(advice, "M2") == [("repair", "f1-f2")]


def test_a_fuse_that_no_crew_can_close_is_listed_as_waiting(advise):
    scenario = street([Damage("f1-f2", "f1-f2", 1.0)], crews=1)
    advice = advise(scenario, "0,out of service,L1,,\n0.1,new crew,M2,D,line", 0.2)
    assert stops(advice, "M2") == [("repair", "f1-f2")] and not advice.switching_steps
    assert "none that can switch is in service" in advice.reasons_to_wait["a2-f1"]


def test_a_job_that_tags_keep_from_being_isolated_waits(advise):
    scenario = street([Damage("d1-d2", "d1-d2", 1.0)], protection=False)
    advice = advise(scenario, "0,tag,,s-d1,", 0.3)
    assert not stops(advice) and "isolated" in advice.reasons_to_wait["d1-d2"]


def test_work_on_a_line_that_is_not_isolated_gets_a_warning(advise):
    advice = advise(
        street([Damage("d1-d2", "d1-d2", 1.0)], protection=False), "1,started,L1,d1-d2,"
    )
    assert any("no open switch parts d1-d2" in told for told in advice.warnings)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("0.5,closed,,a2-f1,", "a2-f1 is logged as closed onto the damage at T1"),
        ("0.5,tripped,,s-d1,", "row 2: no reported damage explains the trip of s-d1"),
    ],
)
def test_what_is_unsafe_gets_a_warning(advise, rows, warning):
    advice = advise(blown_fuse(), rows, 0.6)
    assert any(warning in told for told in advice.warnings) and not unsafe_steps(advice)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,reported,,,device a2-b1", "not protective"),
        ("1,reported,,,device a1-a2", "not a switch"),
        ("1,reported,,c1-c2,device a2-f1", "is not between"),
        ("1,tripped,,a2-b1,", "not protective"),
        ("1,found,,T1,b1-b2", "T1 cannot be there"),
        ("1,opened,A1,a2-b1,", "lacks the skill to switch"),
        ("1,set out,L1,s-a1,close", "is remote"),
        ("1,set out,L1,T1,help", "crews_per_job is 1"),
        ("1,closed,,d2-c2,", "leaves a loop closed"),
        ("1,patrolled,A1,T2,\n0.5,reported,,T2,device s-a1", "no row says where"),
    ],
)
def test_field_work_that_cannot_be_true_is_refused_with_its_row(advise, rows, cause):
    crews = [*blown_fuse().crews, Crew("A1", "assessor", "D")]
    scenario = street(blown_fuse().damage, crews)
    if "loop" in cause:
        scenario = street(blown_fuse().damage, crews, tie="remote")
    with pytest.raises(rs.InputError, match=f"row 2: .*{cause}"):
        advise(scenario, rows, 1.1)
