"""Logs of storms that do not go as advised: crews that wait in vain, turn back or say too much."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import restoresim as rs
from feeders.model.travel import TravelMatrix
from tests.cases import INPUTS, line, load, network, scenario, switch
from tests.engines import durations_in_futures
from tests.logs import advice_from

WITH_TREES = '8:10,reported,,South,"2h, trees 1h"'
UNASSESSED = "8:10,reported,,South,assess 1h"


def three_spurs(*more_crews, case="parts-shortage-no-advice"):
    """North, East and South, each behind its own switch, with the line crew L1 at the Yard."""
    spurs = rs.load_scenario(INPUTS / "advice" / case / "s", jobs_may_wait=True)
    return replace(spurs, crews=(*spurs.crews, *more_crews))


def switching(advice):
    return [f"{row.action} {row.switch}" for row in advice.switching.itertuples()]


def repairs(advice):
    return list(advice.routes.query("activity == 'repair'")["site"])


def test_no_closing_relies_on_a_trip_that_later_damage_has_cut_off(tmp_path):
    branches = [switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    case = scenario(network(branches, [load("b", 10), load("d", 10)]), {"c-d": 9.0})
    rows = "9:10,reported,,a-b,1h\n10:20,repaired,,a-b,"
    assert switching(advice_from(tmp_path, case, rows)) == ["open b-c", "close s-a"]
    later = advice_from(tmp_path, case, f"{rows}\n10:30,repaired,,c-d,\n10:40,close,,s-a,")
    assert switching(later) == ["close b-c"] and list(later.estimates["served"]) == [True, False]


def test_a_switch_that_no_row_has_opened_is_opened_before_it_is_closed(tmp_path):
    rows = "8:30,repaired,,North,\n8:30,open,,SN,\n8:30,close,,SN,"
    advice = advice_from(tmp_path, three_spurs(), rows)
    assert "north" in set(advice.estimates.query("served")["bus"])


@pytest.mark.parametrize("policy", ["reoptimize", "priority-list"])
@pytest.mark.parametrize(
    "more_crews, rows",
    [
        ((), "8:20,set out,L1,South,repair"),
        ((rs.Crew("A", "assessor", "Yard"),), "8:20,set out,L1,South,\n8:50,out of service,A,,"),
    ],
)
def test_a_line_crew_waits_for_no_assessment_that_it_can_make(tmp_path, more_crews, rows, policy):
    case = three_spurs(*more_crews)
    advice = advice_from(tmp_path, case, f"{UNASSESSED}\n{rows}", "9:00", policy=policy)
    assert advice.snapshot.finish_hours(advice.plan)["South"] == pytest.approx(1 / 3 + 0.25 + 2)
    assert "L1 assesses South as it repairs it." in advice.assumptions


def test_crews_that_wait_for_each_other_are_given_a_way_out(tmp_path):
    rows = """
        8:10,reported,,South,"2h, assess 1h, trees 1h"
        8:10,reported,,pole south,"2h, trees 1h"
        8:20,set out,T,South,
        8:20,set out,L1,pole south,
    """
    advice = advice_from(tmp_path, three_spurs(rs.Crew("T", "tree", "Yard")), rows, "9:00")
    first_of_t = advice.routes.query("crew == 'T'").iloc[0]
    assert first_of_t.site == "pole south" and advice.routes["finish_h"].max() < 15


@pytest.mark.parametrize(
    "more_crews, rows",
    [((), ""), ((rs.Crew("T", "tree", "Yard"),), "8:20,set out,T,South,\n8:50,out,T,,")],
)
def test_a_crew_does_not_stand_a_day_at_a_job_that_waits(tmp_path, more_crews, rows):
    rows = f"{WITH_TREES}\n8:20,set out,L1,South,\n{rows}"
    advice = advice_from(tmp_path, three_spurs(*more_crews), rows, "9:00")
    assert repairs(advice) == ["East", "North"] and advice.routes["finish_h"].max() < 6
    assert "L1 cannot start there" in advice.reasons_to_wait["South"]


def test_no_job_waits_for_parts_that_one_truck_has_for_it(tmp_path):
    case = three_spurs(rs.Crew("L2", "line", "Yard", 10))
    case = replace(case, damage=case.damage[1:], depots=(replace(case.depots[0], stock=(3, 0)),))
    rows = """
        8:00,loaded,L1,Yard,2 pole
        8:00,loaded,L2,Yard,1 pole
        8:00,reported,,South,"1h, 2 pole"
    """
    advice = advice_from(tmp_path, case, rows)
    crew_of = advice.routes.query("activity == 'repair'").set_index("site")["crew"].to_dict()
    assert crew_of == {"South": "L1", "East": "L2"}


@pytest.mark.parametrize(
    "then, is_open",
    [
        ("8:50,abandoned,L1,,", False),
        ("8:50,set out,L1,East,", False),
        ("8:40,arrived,L1,,\n8:50,set out,L1,East,", True),
    ],
)
def test_a_road_stays_closed_if_the_crew_that_tried_it_turned_back(tmp_path, then, is_open):
    case = three_spurs(case="one-blocked-road-no-advice")
    advice = advice_from(tmp_path, case, f"8:20,set out,L1,South,\n{then}")
    assert list(advice.waiting["site"]) == ([] if is_open else ["South"])


def test_a_crew_is_not_stranded_where_no_road_leads_back(tmp_path):
    case = three_spurs()
    hours = case.travel_array.copy()
    hours[0, 1:] = math.inf
    case = replace(case, travel=TravelMatrix(case.sites, tuple(map(tuple, hours.tolist()))))
    rows = "8:00,set out,L1,North,\n10:15,done,L1,,\n10:15,set out,L1,East,"
    advice = advice_from(tmp_path, case, rows)
    assert advice.arrival_h(advice.snapshot.status("L1")) == pytest.approx(2.25 + 0.25 + 0.25)


def test_a_logged_load_outweighs_the_guess_of_where_other_parts_came_from(tmp_path):
    case = three_spurs()
    depots = (replace(case.depots[0], stock=(1, 0)), rs.Depot("Annex", "south", (1, 0)))
    case = replace(case, depots=depots)
    rows = "8:00,set out,L1,East,\n9:30,done,L1,,\n9:45,loaded,L1,Yard,{} pole"
    assert advice_from(tmp_path, case, rows.format(1)).snapshot.stock == ((0, 0), (0, 0))
    with pytest.raises(rs.InputError, match="row 4: that is 1 more of pole than Yard holds"):
        advice_from(tmp_path, case, rows.format(2))


@pytest.mark.parametrize(
    "report, detail",
    [(WITH_TREES, "cleared"), (WITH_TREES, "Trees only"), (UNASSESSED, "assessed")],
)
@pytest.mark.parametrize("crew", ["", "L1"])
def test_a_finish_that_names_earlier_work_repairs_nothing(tmp_path, report, detail, crew):
    rows = f"{report}\n8:10,set out,L1,South,repair\n9:30,finished,{crew},South,{detail}"
    advice = advice_from(tmp_path, three_spurs(), rows)
    earlier, repair = advice.snapshot.job("South").tasks
    assert (earlier.finish_h, repair.finish_h) == (1.5, None)
    assert switching(advice) == [] and not advice.warnings


@pytest.mark.parametrize("work", ["assess", "repair"])
def test_a_finished_assessment_needs_no_site_once_its_crew_is_there(tmp_path, work):
    rows = f"{UNASSESSED}\n8:10,set out,L1,South,{work}\n9:30,finished,L1,,assessed"
    assessment, repair = advice_from(tmp_path, three_spurs(), rows).snapshot.job("South").tasks
    assert (assessment.finish_h, repair.finish_h) == (1.5, None)


@pytest.mark.parametrize(
    "before, site", [("note", "at Yard"), ("out of service", "without a site")]
)
def test_a_finished_assessment_is_refused_if_its_crew_is_at_no_job(tmp_path, before, site):
    with pytest.raises(rs.InputError, match=f"row 3: there is no such job to finish {site}"):
        advice_from(tmp_path, three_spurs(), f"1,{before},L1,,\n2,finished,L1,,assessed")


@pytest.mark.parametrize(
    "columns, row, told",
    [
        ("detail", "open,,SS,closed", "'closed' was not read"),
        ("detail", "repaired,L1,North,clearing", "'clearing' was not read"),
        ("detail,estimate_h", "revised,L1,North,second span down,6", "'second span down'"),
        ("estimate_h,remaining_h", "revised,L1,North,6,1", "estimate_h '6' was not read"),
        ("detail,estimate_h", "reported,,South,repair 3h,6", "estimate_h was not read"),
        ("message,estimate_h,actual_h", "repaired,L1,North,jumpers only,,", "'jumpers only'"),
    ],
)
def test_a_cell_that_another_overrules_is_named(tmp_path, columns, row, told):
    header = f"time,event,crew,site,{columns}\n"
    (warning,) = advice_from(tmp_path, three_spurs(), f"1,{row}", header=header).warnings
    assert "row 2" in warning and told in warning


def test_an_expected_crew_joins_where_its_row_says(tmp_path):
    case = three_spurs(rs.Crew("M", "line", "Yard", 10, available_h=6))
    case = replace(case, depots=(*case.depots, rs.Depot("Annex", "south", (1, 1))))
    advice = advice_from(tmp_path, case, "8:30,new crew,M,Annex,from 14:00")
    assert advice.snapshot.status("M").site == "Annex"
    assert "'from 14:00' was not read" in advice.warnings[0]


@pytest.mark.parametrize("time", ["03Feb2027:09:30:00", "03/Feb/2027:09:30:00"])
def test_a_colon_may_follow_the_year(tmp_path, time):
    case = replace(three_spurs(), clock=rs.Clock(start=datetime(2027, 2, 3, 8)))
    assert advice_from(tmp_path, case, f"{time},set out,L1,East,").now_h == 1.5


@pytest.mark.parametrize("distribution", ["uniform", "triangular", "normal", "lognormal"])
@pytest.mark.parametrize("spent_h", [0.9, 1.7])
def test_durations_are_those_of_the_noise_that_outlast_the_work_so_far(
    tmp_path, distribution, spent_h
):
    rng, count = np.random.default_rng(0), 200_000
    hours = {
        "uniform": rng.uniform(1, 5, count),
        "triangular": rng.triangular(1, 3, 5, count),
        "normal": rng.normal(3, 2 / math.sqrt(3), count),
        "lognormal": rng.lognormal(math.log(3) - 0.32, 0.8, count),
    }[distribution]
    case = three_spurs()
    case = replace(
        case,
        damage=(replace(case.damage[0], repair_hours=3.0),),
        crews=(replace(case.crews[0], speed=2.0),),
        noise=rs.Noise(distribution),
    )
    advice = advice_from(tmp_path, case, "8:00,started,L1,North,", spent_h)
    drawn = durations_in_futures(advice.snapshot, 1000)[:, 0]
    expected = np.quantile(hours[hours > 2 * spent_h], [0.5, 0.9])
    assert np.quantile(drawn, [0.5, 0.9]) == pytest.approx(expected, rel=0.02)


def test_the_report_warns_before_it_advises(tmp_path):
    advice_from(tmp_path, three_spurs(), "8:30,close,,SN,", out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.index("Open SN now: it feeds damage") < page.index("no previous advice")
