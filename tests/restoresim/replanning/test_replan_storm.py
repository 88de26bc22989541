"""Advice in a real storm: late damage, assessment, shifts, and what a log adds to its scenario."""

from dataclasses import replace
from functools import partial

import pytest

import restoresim as rs
from feeders.model.travel import TravelMatrix
from feeders.tables.table import write_table
from restoresim.replanning import text
from tests.logs import QUICK, advice_from
from tests.real_storms import real_storm


def state(snapshot):
    routes = {
        crew: [(stop.site, stop.activity) for stop in route if snapshot.job(stop.site)]
        for crew, route in snapshot.routes.items()
    }
    known = snapshot.crews, snapshot.jobs, snapshot.stock, snapshot.grid, snapshot.cost_so_far
    return *known, snapshot.scenario.damage, {crew: r for crew, r in routes.items() if r}


@pytest.mark.parametrize("seed", range(6))
def test_a_runs_own_log_gives_what_was_known(seed, tmp_path):
    result = rs.simulate(real_storm(seed), "priority-list", seed=seed)
    events = result.events
    write_table(events, tmp_path / "events.csv")
    news = events[events["event"].isin(["report", "assessed", "attempt", "cut"])]["time_h"]
    for time_h in {*news.unique()[::3], 0.0, 3.1, 15.0}:
        if time_h <= events.query("event == 'step'")["time_h"].max():
            advice = rs.replan(result.scenario, tmp_path / "events.csv", time_h, **QUICK)
            assert state(advice.snapshot) == state(rs.snapshot_at(result, time_h))
            assert all("have not happened yet" in told for told in advice.assumptions)


def test_the_log_of_a_run_with_hindsight_is_a_valid_log(tmp_path):
    result = rs.simulate(real_storm(13), "hindsight", seed=13, effort=0.02)
    write_table(result.events, tmp_path / "events.csv")
    advice = rs.replan(result.scenario, tmp_path / "events.csv", 5.0, **QUICK)
    assert advice.snapshot.crews == rs.snapshot_at(result, 5.0).crews


@pytest.fixture(scope="module")
def storm():
    """Town is to be assessed, Mill fails at 10:00, and Farm is hidden until 20:00."""
    demo = rs.load_scenario("demo")
    town, mill, clinic, hill, farm = demo.damage
    damage = (
        replace(town, assess_hours=0.5, clearing_hours=0.25, needs=(1.0,)),
        replace(mill, fails_h=2.0, needs=(0.0,)),
        replace(clinic, needs=(0.0,)),
        replace(clinic, line="Clinic #2", needs=(0.0,)),
        replace(hill, needs=(0.0,)),
        replace(farm, reported_h=12.0, needs=(0.0,)),
    )
    crews = [replace(crew, capacity=4.0 * (crew.kind == "line")) for crew in demo.crews]
    return replace(
        demo,
        network=replace(demo.network, origin_lon_lat=(0.0, 0.0)),
        damage=damage,
        crews=(*crews, rs.Crew("A1", "assessor", "Depot")),
        resources=(rs.Resource("pole", 1.0),),
        depots=(replace(demo.depots[0], stock=(9.0,)),),
        storm=replace(demo.storm, repair_hours=2.0, assess_hours=0.5),
    )


@pytest.fixture
def advise(tmp_path, storm):
    return partial(advice_from, tmp_path, storm)


def stops(advice, crew=None):
    routes = advice.routes if crew is None else advice.routes[advice.routes["crew"] == crew]
    return set(zip(routes["activity"], routes["site"], strict=True))


def test_a_job_is_unknown_until_its_report_is_logged_or_due(advise, tmp_path):
    early = advise("", 1, out=tmp_path / "early")
    assert {"Mill", "Farm"}.isdisjoint(early.snapshot.scenario.sites)
    assert "Farm" not in str(early)
    assert "Mill was reported at 10:00, as the scenario has it." in advise("", 2).assumptions
    for row in ("1,reported,,Farm,", "1,attempt failed,,Farm,", "1,set out,T1,Farm,"):
        assert ("repair", "Farm") in stops(advise(row))


def test_an_assessment_gives_the_scenarios_estimates_or_its_own(advise):
    def found(rows):
        job = advise(f"0,set out,A1,Town,\n{rows}").snapshot.job("Town")
        assert job.assessment.finish_h == 0.5 and not job.repair.blind
        return job.repair.hours, job.clearing.hours, job.repair.parts

    assert found("0.5,finished,A1,,") == found("0.5,assessed,,Town,") == (1, 0.25, (1,))
    assert found('0.5,assessed,A1,,"3h, trees 30 min, 2 poles"') == (3, 0.5, (2,))
    assert found("0.5,done,A1,,\n0.6,assessed,A1,Town,repair 3h") == (3, 0.25, (1,))


def test_a_crew_sent_ahead_of_the_assessment_keeps_its_job(advise):
    snapshot = advise('0,set out,L1,Town,\n0.5,assessed,A1,Town,"3h, 2 pole"').snapshot
    assert snapshot.task_in_hand(snapshot.status("L1")).hours == 3
    assert snapshot.stock == ((7,),)


def test_line_crews_assess_when_told_to_or_when_no_assessor_can(advise, tmp_path):
    assert advise("0,set out,L1,Town,assess").snapshot.status("L1").activity.name == "assess"
    first = advise("0,out,A1,,", out=tmp_path / "first")
    assert ("assess", "Town") in stops(first) and not first.warnings
    again = advise("0,out,A1,,", previous=tmp_path / "first")
    assert again.snapshot.onward(again.snapshot.routes) == first.snapshot.onward(first.plan)
    done = advise("0,out,A1,,\n0,set out,L1,Town,\n2,repaired,L1,,").snapshot.job("Town")
    assert [task.finish_h for task in done.tasks] == [2, 2, 2]


def test_only_hours_on_duty_count(advise, storm, tmp_path):
    crews = tuple(replace(crew, shift_start=8.0, shift_hours=1.0) for crew in storm.crews)
    short = replace(storm, crews=crews)
    resting = advise("0.5,arrived,L1,Clinic,", 5, scenario=short, out=tmp_path / "night")
    now = text.crews(resting).set_index("Crew")["Now"]
    assert now["L1"] == "resting until day 2 08:00, then at Clinic until day 2 09:00"
    assert not any("past its estimate" in told for told in resting.assumptions)
    assert resting.routes["depart_h"].min() == 24
    more = advise("0.5,arrived,L1,Clinic,\n24.25,revised,L1,,30 min more", scenario=short)
    assert more.snapshot.job("Clinic").repair.hours == pytest.approx(1.25)
    on_the_road = advise("0.99,set out,L1,Hill,", 5, scenario=short)
    assert "driving to Hill, due day 2" in text.crews(on_the_road)["Now"][0]


def test_a_late_crew_is_awaited_unless_it_comes_early(advise, storm):
    late = replace(storm, crews=(replace(storm.crews[0], available_h=6.0), *storm.crews[1:]))
    assert text.crews(advise("", 1, scenario=late))["Now"][0] == "joins at Depot at 14:00"
    for word in ("joined", "arrived", "available"):
        assert advise(f"1,{word},L1,,", scenario=late).snapshot.status("L1").arrive_h == 1


def test_new_damage_and_a_new_crew_are_used_from_their_rows_on(advise, tmp_path):
    rows = """
        8:30,reported,,pole centre,"repair 4h, 2 poles"
        8:30,new damage,,Hill,
        8:45,new crew,M1,,"line, speed 3, shift 06:00-22:00, from 9:00"
    """
    advice = advise(rows, out=tmp_path / "out")
    assert {("repair", "pole centre"), ("assess", "Hill #2")} <= stops(advice)
    assert advice.snapshot.status("M1").crew == rs.Crew("M1", "line", "Depot", 4, 3, 1, 6, 16)
    assert advice.routes.query("crew == 'M1'")["depart_h"].min() == 1
    assert advise(rows, "8:15").routes.equals(advise("", "8:15").routes)
    later = advise(f"{rows}    9:30,repaired,M1,bus centre,", previous=tmp_path / "out")
    assert later.snapshot.job("pole centre").repair.finish_h == 1.5


def test_a_second_call_is_no_second_job(advise):
    assert len(advise("1,reported,,Hill,").snapshot.jobs) == len(advise("", 1).snapshot.jobs)
    assert "log it as new damage" in advise("1,done,,Hill,\n1.5,reported,,Hill,").warnings[0]


def test_damage_by_position_says_how_far_off_it_is(advise, storm):
    x, y = storm.site_xy[storm.site_index["Hill"]]
    header = "time,event,lon,lat,estimate,pole\n"
    advice = advise(f"1,report,{x / 111.195},{y / 111.195},2,1", header=header)
    assert advice.snapshot.jobs[-1].damage.branch == storm.damage[4].branch
    assert advice.snapshot.jobs[-1].repair.hours == 2
    assert "row 2: the nearest line" in advice.warnings[0] and "m away" in advice.warnings[0]


def test_a_travel_matrix_gains_the_new_sites(advise, storm):
    case = replace(storm, travel=TravelMatrix(storm.sites, storm.travel_hours))
    advice = advise("1,report,,Hill,1h\n1,report,,pole substation,1h", scenario=case)
    hours = advice.snapshot.travel_hours
    assert hours("Depot", "Hill #2") == hours("Depot", "Hill") > 0
    assert hours("Depot", "pole substation") > 0
    assert any("matrix lacks pole substation" in told for told in advice.assumptions)


@pytest.mark.parametrize(
    "rows, message",
    [
        ("1,arrived,L1,{clinic},", "row 2: .* could be 'Clinic' or 'Clinic #2'"),
        ("1,arrived,L1,pole centre,", "row 2: there is no such job: pole 'pole centre'"),
        ("1,report,,Nowhere,", "row 2: unknown line 'Nowhere'"),
        ("1,report,,,", "row 2: site is empty"),
        ("1,report,,,lon 5; lat 5", "row 2: the nearest line.* above the limit"),
        ("1,report,,Hill,on fire", "row 2: 'on fire' is no estimate or part"),
        ("1,report,,Hill,repair -2", "row 2: repair_hours cannot be negative"),
        ("1,assessed,A1,Depot,", "row 2: there is no such job to assess"),
        ("1,started,L1,Clinic,\n2,assessed,,Clinic,9h", "row 3: work at Clinic has begun"),
        ("1,set out,A1,Hill,", "row 2: A1 has no such job.* for an assessor"),
        ("1,attempt,,Depot,", "row 2: an attempt finds damage"),
        ("1,cut,,nowhere,", "row 2: unknown load bus 'nowhere'"),
        ("1,new crew,L1,,line", "row 2: crew 'L1' appears twice"),
        ("1,new crew,M1,,", "row 2: say in detail what kind"),
        ("1,new crew,M1,,cook", "row 2: unknown kind 'cook'"),
        ("1,new crew,M1,Hill,line", "row 2: unknown depot 'Hill'"),
        ("1,new crew,M1,,line; shift 0", "row 2: shift_hours must be above 0"),
        ("2,new crew,M1,,line\n1,set out,M1,Hill,", "row 3: M1 has not joined yet"),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(advise, storm, rows, message):
    line = storm.network.branch[storm.damage[2].branch]
    with pytest.raises(rs.InputError, match=f"log.csv, {message}"):
        advise(rows.format(clinic=f"{line.to_bus}-{line.from_bus}"))
