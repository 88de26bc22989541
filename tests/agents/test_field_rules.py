"""Each rule of field work on the street of `tests.field_cases`, with times worked out by hand."""

from dataclasses import replace
from math import hypot

import pytest

import restoresim as rs
from agents.simulation import Run
from agents.truth import World
from feeders.model.network import Generator
from optimizer.network.problem import Problem
from tests import field_cases as cases
from tests.field_cases import LINE_SKILLS, street

FUSE = "a2-f1"
TIE = "d2-c2"


def stops(*orders):
    """Return a route of tasks by name, such as "open a2-b1"."""
    return [rs.Stop(order.split()[1], activity=order.split()[0]) for order in orders]


def run(case, routes_by_hour):
    """Return the audited result of a run that is given whole plans at some hours."""
    simulation = rs.Simulation(case, noise=False)
    while not simulation.done:
        routes = routes_by_hour.get(simulation.now_h)
        simulation.advance(routes and {crew: stops(*route) for crew, route in routes.items()})
    result = simulation.result()
    assert rs.check(result).violations == ()
    assert result.summary["restored"]
    return result


def times(result, crew, activity, site):
    """Return the arrival, start and finish of each such visit, one after another."""
    visits = result.visits.query("crew == @crew and activity == @activity and site == @site")
    return visits[["arrive_h", "start_h", "finish_h"]].to_numpy().ravel().tolist()


def switching(result):
    return list(result.switching.itertuples(index=False, name=None))


def hours_off(result, bus):
    loads = result.loads
    return loads.hour[(loads.bus == bus) & ~loads.served].tolist()


def events(result, kind):
    return result.events[result.events.event == kind]


def test_a_ticket_is_patrolled_from_its_fuse_which_is_replaced_after_the_repair():
    result = run(cases.blown_fuse(), {0: {"L1": ["patrol T1", "repair T1"]}})
    at_fuse_h = hypot(0.2, 0.05)
    found_h = at_fuse_h + 1.5 / 8
    assert times(result, "L1", "patrol", "T1") == pytest.approx([at_fuse_h, at_fuse_h, found_h])
    assert times(result, "L1", "repair", "T1") == pytest.approx([found_h, found_h, found_h + 1])
    back_h = found_h + 1.2
    assert times(result, "L1", "switch", FUSE) == pytest.approx([back_h, back_h, back_h + 0.25])
    assert switching(result) == [(0, FUSE, "open", "trip", ""), (2, FUSE, "close", "crew", "L1")]
    assert result.summary["switching_cost"] == 2 * 8
    assert result.summary["restoration_hours"] == 2
    assert hours_off(result, "a2") == []
    # Any of the 2 km behind the fuse could have held the damage.
    assert result.visits.query("activity == 'patrol'").estimate_h.item() == pytest.approx(1 / 8)


def test_crews_feed_around_damage_and_open_the_tie_before_they_close_its_loop():
    routes = {
        "L1": ["open a2-b1", "repair b1-b2", "close a2-b1"],
        "L2": ["open b2-c1", f"close {TIE}", f"open {TIE}", "close b2-c1"],
    }
    result = run(cases.feed_around(), {0: routes})
    assert switching(result) == [
        (0, "s-a1", "open", "trip", ""),
        (0.5, "a2-b1", "open", "crew", "L1"),
        (0.5, "s-a1", "close", "remote", ""),
        (0.75, "b2-c1", "open", "crew", "L2"),
        (1.25, TIE, "close", "crew", "L2"),
        (7, TIE, "open", "crew", "L2"),
        (7, "a2-b1", "close", "crew", "L1"),
        (7.5, "b2-c1", "close", "crew", "L2"),
    ]
    assert times(result, "L1", "repair", "b1-b2") == pytest.approx([0.6, 0.6, 6.6])
    assert times(result, "L2", "switch", TIE)[-2:] == pytest.approx([6.6, 6.85])
    assert hours_off(result, "a2") == [0, 0.25]
    assert hours_off(result, "c2") == [0, 0.25, 0.5, 0.75, 1, 7, 7.25]
    assert events(result, "cut").detail.iloc[-1] == "c2"
    assert events(result, "drop").empty
    assert "Switches moved by crews  6" in str(result)


def test_a_remote_tie_opens_ahead_of_the_crew_that_closes_its_loop():
    case = street([rs.Damage("b1-b2", "b1-b2", 2.0)], tie="remote")
    result = run(case, {0: {"L1": ["open b2-c1", "repair b1-b2", "close b2-c1"]}})
    assert switching(result)[-2:] == [
        (3.25, TIE, "open", "remote", ""),
        (3.25, "b2-c1", "close", "crew", "L1"),
    ]
    assert hours_off(result, "c2") == [0, 0.25, 0.5]


def test_an_opening_cuts_load_off_although_a_closing_is_about_to_count():
    case = replace(cases.feed_around(), clock=rs.Clock(step_minutes=120.0))
    branches = [
        replace(b, control="remote") if b.name == "a2-b1" else b for b in case.network.branches
    ]
    case = replace(case, network=replace(case.network, branches=tuple(branches)))
    routes = {
        "L1": ["repair b1-b2", "close b2-c1", f"open {TIE}"],
        "L2": ["open b2-c1", f"close {TIE}"],
    }
    result = run(case, {0: routes})
    assert [row[1:3] for row in switching(result) if row[0] == 8][:2] == [
        (TIE, "open"),
        ("b2-c1", "close"),
    ]
    assert events(result, "cut").detail.iloc[-1] == "c2"


def test_a_repair_waits_for_the_step_after_the_opening_that_parts_it_from_a_generator():
    generator = Generator("G", "c2", 100.0, 50.0)
    case = street([rs.Damage("b1-b2", "b1-b2", 1.0)], crews=2, generators=[generator])
    result = run(case, {0: {"L1": ["repair b1-b2"], "L2": ["open b2-c1", "close b2-c1"]}})
    assert times(result, "L2", "switch", "b2-c1")[:3] == pytest.approx([0.45, 0.45, 0.7])
    assert times(result, "L1", "repair", "b1-b2") == pytest.approx([0.35, 0.75, 1.75])


def test_a_failure_trips_when_it_is_reported_but_not_in_a_dead_zone():
    main = rs.Damage("c1-c2", "c1-c2", 1.0, fails_h=1.1)
    lateral = rs.Damage("f1-f2", "f1-f2", 1.0, fails_h=1.6)
    routes = {1.25: {"L1": ["repair c1-c2"]}, 2: {"L1": ["repair f1-f2"]}}
    result = run(street([main, lateral]), routes)
    assert events(result, "trip")[["time_h", "site"]].to_numpy().tolist() == [[1.1, "s-a1"]]
    assert switching(result)[0] == (1.25, "s-a1", "open", "trip", "")
    assert events(result, "cut").detail.tolist() == ["a2,b2,c2,f2,f3"]
    assert hours_off(result, "d2") == []


def test_damage_of_hour_0_trips_both_a_fuse_and_the_breaker_above_it():
    jobs = [rs.Damage("a1-a2", "a1-a2", 1.0), rs.Damage("f1-f2", "f1-f2", 1.0)]
    snapshot = rs.Simulation(street(jobs)).snapshot
    assert snapshot.just_moved == ("s-a1", FUSE)


def test_a_fuse_that_is_closed_onto_hidden_damage_blows_again_at_the_next_step():
    jobs = [rs.Damage("f1-f2", "f1-f2", 1.0), rs.Damage("f2-f3", "f2-f3", 1.0, reported_h=50.0)]
    result = run(street(jobs), {0: {"L1": ["repair f1-f2"]}, 2: {"L1": ["repair f2-f3"]}})
    assert switching(result)[1:3] == [
        (1.75, FUSE, "close", "crew", "L1"),
        (1.75, FUSE, "open", "trip", ""),
    ]
    assert events(result, "attempt").time_h.tolist() == [1.75]
    assert result.repairs.known_h.tolist() == [0, 1.75]
    assert hours_off(result, "a2") == []


def test_a_close_is_called_off_if_damage_is_reported_while_it_is_under_way():
    jobs = [rs.Damage("f1-f2", "f1-f2", 1.0), rs.Damage("f2-f3", "f2-f3", 1.0, fails_h=1.5)]
    result = run(street(jobs), {0: {"L1": ["repair f1-f2"]}, 1.5: {"L1": ["repair f2-f3"]}})
    assert times(result, "L1", "wait", FUSE) == pytest.approx([1.35, 1.6, 1.6])
    assert result.switching.action.tolist() == ["open", "close"]


def test_a_new_plan_sends_a_crew_on_from_a_switch_that_it_has_yet_to_reach():
    case = street([rs.Damage("b1-b2", "b1-b2", 1.0)])
    around = ["open b2-c1", "repair b1-b2", "close b2-c1"]
    result = run(case, {0: {"L1": around}, 0.25: {"L1": ["repair b1-b2"]}})
    assert times(result, "L1", "wait", "b2-c1") == pytest.approx([0.45] * 3)
    assert times(result, "L1", "repair", "b1-b2") == pytest.approx([0.55, 0.55, 1.55])
    assert result.summary["crew_switch_operations"] == 0


@pytest.mark.parametrize(
    ("first", "helper", "joins_h", "finish_h"),
    [
        ({}, {}, 0.15, 0.15 + 6 / 1.6),
        ({}, {"available_h": 2.0, "speed": 2.0}, 2.15, 2.15 + 4 / 2.2),
        ({"available_h": 1.0}, {}, 1.15, 1.15 + 6 / 1.6),
        # Once the first crew has gone off duty, the helper works at its full speed.
        ({"shift_hours": 2.15}, {}, 0.15, 2.15 + (6 - 2 * 1.6)),
    ],
)
def test_a_helper_brings_the_end_of_a_repair_forward(first, helper, joins_h, finish_h):
    case = cases.shared_repair()
    case = replace(case, crews=(replace(case.crews[0], **first), replace(case.crews[1], **helper)))
    result = run(case, {0: {"L1": ["repair a1-a2"], "L2": ["help a1-a2"]}})
    assert times(result, "L2", "repair", "a1-a2")[1:] == pytest.approx([joins_h, finish_h])
    assert times(result, "L1", "repair", "a1-a2")[2] == pytest.approx(finish_h)
    assert result.repairs.finish_h.item() == pytest.approx(finish_h)
    assert result.summary["helpers_joined"] == len(events(result, "finish")) == 1


def test_a_helper_that_comes_too_late_moves_on():
    case = street([rs.Damage("c1-c2", "c1-c2", 0.25)], crews=2, crews_per_job=2)
    case = replace(case, crews=(case.crews[0], replace(case.crews[1], available_h=0.5)))
    result = run(case, {0: {"L1": ["repair c1-c2"], "L2": ["help c1-c2"]}})
    assert times(result, "L2", "wait", "c1-c2") == pytest.approx([1.05] * 3)


def test_a_job_that_is_left_keeps_its_progress_and_costs_a_resumption():
    away = ["leave f1-f2", "repair a1-a2", "repair f1-f2"]
    result = run(cases.called_away(), {0: {"L1": ["repair f1-f2"]}, 2: {"L1": away}})
    back_h = 2 + 2 * hypot(0.05, 0.15) + 0.5
    stints = [0.25, 0.25, 2, back_h, back_h, back_h + (8 - 1.75) + 0.25]
    assert times(result, "L1", "repair", "f1-f2") == pytest.approx(stints)
    assert events(result, "reveal").site.tolist() == ["f1-f2", "a1-a2"]
    assert result.summary["handovers"] == 1


def test_a_crew_with_no_parts_can_take_over_a_repair_in_the_same_plan():
    crews = [rs.Crew("L1", "line", "D", 5.0, skills=LINE_SKILLS), rs.Crew("L2", "line", "D")]
    case = street([rs.Damage("a1-a2", "a1-a2", 3.0, needs=(1.0,))], crews, handover=True)
    case = replace(case, resources=(rs.Resource("pole", 1.0),), depots=(rs.Depot("D", "s", (1,)),))
    routes = {0: {"L1": ["repair a1-a2"]}, 1: {"L1": ["leave a1-a2"], "L2": ["repair a1-a2"]}}
    result = run(case, routes)
    assert times(result, "L2", "repair", "a1-a2") == pytest.approx([1.15, 1.15, 1.15 + 2.15 + 0.25])
    assert result.pickups.units.sum() == 1


def test_a_troubleshooter_stays_out_after_its_patrol_until_the_fuse_is_back():
    crews = [rs.Crew("L1", "line", "D"), rs.Crew("S", "troubleshooter", "D")]
    case = replace(cases.blown_fuse(), crews=tuple(crews))
    result = run(case, {0: {"S": ["patrol T1"], "L1": ["repair T1"]}})
    visits = result.visits.set_index(["crew", "activity"])
    assert visits.loc["S"].index.tolist() == ["patrol", "switch", "return"]
    assert visits.depart_h["L1", "repair"] == visits.finish_h["S", "patrol"]
    assert visits.start_h["S", "switch"] == visits.finish_h["L1", "repair"]


def test_with_foresight_a_ticket_still_needs_its_patrol_and_trips_only_when_it_fails():
    case = street([rs.Damage("T1", "f2-f3", 1.0, fails_h=1.1, device=FUSE)])
    for result in (rs.plan(case), rs.simulate(case, "hindsight", noise=False)):
        assert rs.check(result).violations == ()
        assert events(result, "trip").time_h.tolist() == [1.1]
        assert times(result, "L1", "patrol", "T1")[1:] == pytest.approx([1.1, 1.1 + 1.5 / 8])
        assert result.summary["restoration_hours"] == 2.75


def test_operate_refuses_switches_that_need_crews():
    with pytest.raises(rs.InputError, match="operate has no crews"):
        rs.operate(cases.blown_fuse(), {"T1": 1.0})


@pytest.mark.parametrize("assess_hours", [0.0, 0.1])
def test_a_lone_crew_isolates_the_damage_that_it_has_found_before_it_is_tied_to_the_repair(
    assess_hours,
):
    ticket = rs.Damage("T1", "b1-b2", 1.0, device="s-a1", assess_hours=assess_hours)
    case = street([ticket], generators=[Generator("G", "c2", 100.0, 50.0)])
    case = replace(case, clock=rs.Clock(step_minutes=30.0, replan_minutes=120.0))
    result = rs.simulate(case, "ratio", noise=False)
    assert rs.check(result).violations == ()
    assert times(result, "L1", "switch", "b2-c1")[2] < times(result, "L1", "repair", "T1")[0] < 2


def test_a_run_stops_if_its_only_crew_that_can_switch_waits_for_an_opening():
    case = street([rs.Damage("b1-b2", "b1-b2", 1.0)], generators=[Generator("G", "c2", 99.0, 9.0)])
    run = Run(Problem(replace(case, clock=rs.Clock(0.0, 120.0, 120.0))), World(case, noisy=False))
    run.resume()
    run.room.adopt({"L1": tuple(stops("repair b1-b2"))})  # Validation would add the opening.
    with pytest.raises(rs.RunError, match="leaves b1-b2 unrepaired"):
        while run.resume():
            pass
