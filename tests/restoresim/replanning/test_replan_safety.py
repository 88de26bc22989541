"""Advice shows the field as it is logged, and is safe to follow."""

import math
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import pandas as pd
import pytest
from typer.testing import CliRunner

import restoresim as rs
from feeders.model.travel import TravelMatrix
from restoresim.cli import app
from tests.logs import QUICK, advice_from

CASES = Path(__file__).parents[2] / "inputs" / "advice"


def advice_for(case, at=None, log="log.csv", **more):
    folder = CASES / case
    scenario = folder / "s" if (folder / "s").exists() else "ieee123"
    return rs.replan(scenario, folder / log, at, **(QUICK | more))


def scenario_of(case):
    return rs.load_scenario(CASES / case / "s", jobs_may_wait=True)


def switching(advice):
    return [f"{row.action} {row.switch}" for row in advice.switching.itertuples()]


def served(advice):
    return set(advice.estimates.query("served")["bus"])


def back_by(advice, column="median_h"):
    return advice.estimates.set_index("bus")[column].to_dict()


def repairs(advice):
    return list(advice.routes.query("activity == 'repair'")["site"])


def test_an_assessment_moves_the_job_to_where_it_was_found():
    advice = advice_for("assessed-location-ignored")
    assert advice.snapshot.job("T1").damage.branch == "Near"
    assert switching(advice) == []
    work = advice.routes.query("activity == 'repair'").iloc[0]
    assert (advice.at(work.start_h), advice.at(work.finish_h)) == ("09:05", "13:05")
    quiet = replace(scenario_of("assessed-location-ignored"), noise=rs.Noise(duration_hours=0))
    log = CASES / "assessed-location-ignored" / "log.csv"
    assert back_by(rs.replan(quiet, log, **QUICK)) == {"town": 6, "farm": 6}


@pytest.mark.parametrize("finding", ['"repair 4h, branch Near"', "x=5; y=0", "pole town"])
@pytest.mark.parametrize("has_matrix", [False, True])
def test_a_place_in_the_findings_moves_the_job_from_that_row_on(tmp_path, finding, has_matrix):
    case = scenario_of("assessed-location-ignored")
    if has_matrix:
        case = replace(case, travel=TravelMatrix(case.sites, case.travel_hours))
    rows = f"8:00,open,,S1,\n8:00,open,,S2,\n8:00,set out,A1,T1,\n8:50,assessed,A1,,{finding}"
    assert switching(advice_from(tmp_path, case, rows, "8:45")) == ["close S1"]
    assert switching(advice_from(tmp_path, case, rows)) == []


def test_a_moved_job_goes_by_its_new_line_and_its_crew_drives_on(tmp_path):
    case = scenario_of("assessed-location-ignored")
    rows = "8:00,set out,L1,T1,\n8:45,arrived,L1,,\n9:00,assessed,A1,T1,branch Near\n"
    moved = advice_from(tmp_path, case, rows)
    assert moved.arrival_h(moved.snapshot.status("L1")) == pytest.approx(1 + 10 / 20)
    later = advice_from(tmp_path, case, rows + "9:10,reported,,Near,\n12:00,repaired,L1,Near,")
    assert [job.repair.finish_h for job in later.snapshot.jobs] == [4]


def test_a_report_that_puts_a_job_elsewhere_loses_neither_place(tmp_path):
    case = scenario_of("assessed-location-ignored")
    advice = advice_from(tmp_path, case, "8:30,reported,,T1,branch Near")
    assert [job.damage.branch for job in advice.snapshot.jobs] == ["Far", "Near"]
    assert served(advice) == set()


def test_loads_follow_the_logged_switching_to_the_minute():
    assert served(advice_for("logged-open-shown-served", "09:09")) == {"east", "south"}
    assert served(advice_for("logged-open-shown-served", "09:30")) == {"south"}
    assert served(advice_for("logged-close-shown-off", "09:14")) == {"east"}
    closed = advice_for("logged-close-shown-off", "09:30")
    assert served(closed) == {"north", "east"} and back_by(closed)["north"] == 1.25


def test_switching_on_the_hour_counts_at_once(tmp_path):
    case = scenario_of("logged-close-shown-off")
    rows = "8:50,repaired,L1,North,\n9:00,close,,SN,\n9:00,open,,SE,"
    for at in ("9:00", "9:01", "11:00"):
        assert served(advice_from(tmp_path, case, rows, at)) == {"north"}


def test_switching_that_nobody_logged_is_not_counted_on():
    advice = advice_for("tickets-only-phantom-switching", "10:30")
    assert served(advice) == {"mill"}
    assert switching(advice) == ["open S2", "close TIE"]
    assumed = advice_for("tickets-only-phantom-switching", "10:30", assume_switching=True)
    assert switching(assumed) == [] and back_by(assumed)["farm"] == 1


def test_advice_is_assumed_only_after_the_last_logged_switching(tmp_path):
    case = scenario_of("tickets-only-phantom-switching")
    rows = "8:10,reported,,Near,6h\n9:30,open,,S2,"
    assert back_by(advice_from(tmp_path, case, rows, "10:30", assume_switching=True))["farm"] == 2


def test_a_generator_makes_no_island_until_the_opening_is_logged(tmp_path):
    case = scenario_of("assessed-location-ignored")
    network = replace(case.network, generators=(rs.Generator("G", "b0", 500, 300),))
    case = replace(case, network=network, damage=())
    ticket = "8:10,reported,,Near,6h"
    assert served(advice_from(tmp_path, case, ticket, "10:30")) == set()
    assert served(advice_from(tmp_path, case, f"{ticket}\n9:30,open,,S2,", "10:30")) == {"farm"}


def test_a_logged_closing_onto_damage_stays_closed_and_is_to_be_opened(tmp_path):
    case = scenario_of("logged-close-shown-off")
    rows = "8:00,open,,SN,\n8:30,close,,SN,"
    advice = advice_from(tmp_path, case, rows, "11:30")
    assert switching(advice) == ["open SN"] and "north" not in served(advice)
    assert advice.warnings == ["Warning: Open SN now: it feeds damage."]
    late = advice_from(tmp_path, case, f"{rows}\n9:05,repaired,L1,North,")
    assert "north" in served(late) and not late.warnings


def test_no_closing_relies_on_a_trip_that_a_logged_opening_explains(tmp_path):
    advice = advice_from(tmp_path, scenario_of("assessed-location-ignored"), "8:05,open,,S1,", 2)
    assert switching(advice) == ["open S2", "close S1"]


@pytest.mark.parametrize("at, spent_h", [("19:30", 11.3), ("23:12", 15.0)])
def test_an_estimate_is_conditioned_on_the_time_spent(at, spent_h):
    normal = NormalDist()
    passed = normal.cdf((math.log(spent_h / 12) + 0.32) / 0.8)
    advice = advice_for("etr-ignores-time-spent", at, samples=1000)
    for column, chance in (("median_h", 0.5), ("p90_h", 0.9)):
        hours = 12 * math.exp(0.8 * normal.inv_cdf(passed + (1 - passed) * chance) - 0.32)
        # A step may lie within the error of 1,000 samples.
        steps = {math.ceil(0.2 + share * hours) for share in (0.99, 1.01)}
        assert back_by(advice, column)["north"] in steps


def test_only_what_a_crew_says_remains_is_uncertain(tmp_path):
    rows = "8:12,started,L1,North,\n19:30,revised,L1,,1h more"
    advice = advice_from(tmp_path, scenario_of("etr-ignores-time-spent"), rows, samples=1000)
    assert back_by(advice)["north"] == math.ceil(11.5 + math.exp(-0.32))


@pytest.mark.parametrize("policy", ["reoptimize", "priority", "ratio"])
@pytest.mark.parametrize(
    "case, reason",
    [
        ("one-blocked-road-no-advice", "waits for its road"),
        ("parts-shortage-no-advice", "needs 2 transformer, with 1 to spare"),
    ],
)
def test_a_job_that_cannot_be_done_waits_and_the_rest_is_planned(case, reason, policy, tmp_path):
    advice = advice_for(case, policy=policy, effort=1.0, out=tmp_path / "out")
    assert repairs(advice) == ["East", "North"] and not advice.warnings
    waiting = pd.read_csv(tmp_path / "out" / "waiting.csv")
    assert list(waiting["site"]) == ["South"] and reason in waiting["reason"][0]
    assert back_by(advice)["south"] > 24 and "close SS" not in switching(advice)
    assert reason in " ".join(str(advice).split())
    assert reason in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_run_still_refuses_a_job_that_cannot_be_done():
    with pytest.raises(rs.InputError, match="unreachable: 'South'"):
        rs.simulate(CASES / "one-blocked-road-no-advice" / "s")


def test_the_last_part_goes_to_the_job_that_keeps_most_load_off(tmp_path):
    case = scenario_of("parts-shortage-no-advice")
    advice = advice_from(
        tmp_path, replace(case, depots=(replace(case.depots[0], stock=(1, 0)),)), ""
    )
    assert repairs(advice) == ["East"] and list(advice.waiting["site"]) == ["North"]


def test_parts_that_no_truck_can_carry_make_a_job_wait(tmp_path):
    case = scenario_of("parts-shortage-no-advice")
    case = replace(case, depots=(replace(case.depots[0], stock=(40, 0)),))
    advice = advice_from(tmp_path, case, '8:30,reported,,South,"3h, 11 pole"')
    assert "its parts take 11, and the largest carries 10" in advice.waiting["reason"][0]


def test_a_crew_at_a_job_without_parts_is_sent_on_unless_it_works_there(tmp_path):
    case = scenario_of("parts-shortage-no-advice")
    rows = '8:30,reported,,South,"3h, 2 transformer"\n8:30,set out,L1,South,\n8:45,arrived,L1,,'
    idle = advice_from(tmp_path, case, rows)
    assert list(idle.waiting["site"]) == ["South"] and repairs(idle) == ["East", "North"]
    done = advice_from(tmp_path, case, f"{rows}\n11:00,repaired,L1,,")
    assert done.waiting.empty and "row 5: L1 works at South with 1 transformer" in done.warnings[0]


def test_a_crew_that_is_logged_beyond_a_closed_road_has_got_through(tmp_path):
    advice = advice_from(tmp_path, scenario_of("one-blocked-road-no-advice"), "0,set out,L1,South,")
    assert advice.waiting.empty and advice.routes["finish_h"].max() < 10


@pytest.mark.parametrize("policy", ["reoptimize", "priority", "priority-list", "ratio"])
def test_crews_on_two_sides_of_a_closed_road_keep_to_their_own(tmp_path, policy):
    case = scenario_of("one-blocked-road-no-advice")
    case = replace(
        case,
        depots=(*case.depots, rs.Depot("Annex", "south", ())),
        crews=(*case.crews, rs.Crew("L2", "line", "Annex")),
    )
    advice = advice_from(tmp_path, case, "", policy=policy)
    crew_of = advice.routes.set_index("site")["crew"].to_dict()
    assert crew_of == {"East": "L1", "North": "L1", "South": "L2"}


def test_a_crew_that_joined_takes_parts_from_its_own_depot():
    advice = advice_for("new-crew-second-job")
    assert "M1 took 1 pole from Yard for North." in advice.assumptions
    assert advice.snapshot.status("M1").site == "North"


def test_a_remark_on_a_finished_job_is_quoted():
    (told,) = advice_for("temporary-repair-swallowed").warnings
    assert "row 5" in told and "'temporary, permanent repair 4h still to do'" in told


@pytest.mark.parametrize(
    "column, row, quoted",
    [
        ("detail", "arrived,L1,North,looks like 6h", "'looks like 6h'"),
        ("detail", "open,,SE,wire down at East", "'wire down at East'"),
        ("estimate_h", "started,L1,North,6", "estimate_h '6'"),
        ("branch", "set out,L1,North,East", "branch 'East'"),
        ("notes", "repaired,L1,North,jumpers only", "'jumpers only'"),
        ("notes", "note,,,do not close SN", "'do not close SN'"),
    ],
)
def test_a_cell_that_is_not_read_is_named(tmp_path, column, row, quoted):
    header = f"time,event,crew,site,{column}\n"
    advice = advice_from(tmp_path, scenario_of("logged-close-shown-off"), f"1,{row}", header=header)
    assert len(advice.warnings) == 1 and f"{quoted} was not read" in advice.warnings[0]


def test_a_troubleshooter_is_said_to_be_read_as_an_assessor():
    assert "'troubleshooter' was read as an assessor" in " ".join(
        str(advice_for("troubleshooter-read-as-assessor")).split()
    )


def test_a_finish_belongs_to_the_job_in_hand_wherever_its_row_stands():
    snapshot = advice_for("log-same-minute-order").snapshot
    assert [job.damage.line for job in snapshot.jobs if job.repair.finish_h] == ["7-8"]
    assert (snapshot.status("L1").site, snapshot.status("L1").busy) == ("18-19", True)


def test_two_jobs_in_one_minute_are_refused_if_the_rows_are_in_no_order(tmp_path):
    rows = ["1,set out,L1,Town,", "1,set out,L1,Mill,", "2,set out,L2,Clinic,"]
    for in_order in (rows, rows[::-1]):
        assert (
            advice_from(tmp_path, "demo", "\n".join(in_order)).snapshot.status("L1").site == "Mill"
        )
    with pytest.raises(rs.InputError, match="row 4: L1 is at both Town and Mill"):
        advice_from(tmp_path, "demo", "\n".join([rows[0], rows[2], rows[1]]))


def test_a_doubtful_load_is_warned_of_by_its_row():
    twice = advice_for("log-load-unchecked", log="log-twice.csv")
    assert "row 3: this is the same as row 2" in twice.warnings[0]
    assert twice.snapshot.stock[0][1] == twice.snapshot.scenario.depots[0].stock[1] - 4
    too_much = advice_for("log-load-unchecked", log="log-over-capacity.csv")
    assert "row 2: this puts 95 on L1's truck, which carries 30" in too_much.warnings[0]


def test_advice_never_overwrites_a_result(tmp_path):
    case = CASES / "new-crew-second-job"
    result = rs.simulate(case / "s", "priority")
    result.save(tmp_path / "r")
    rs.estimate_restoration(result, samples=5).to_csv(tmp_path / "r" / "estimates.csv")
    before = {path: path.read_bytes() for path in (tmp_path / "r").glob("*.*")}
    log, out = ["--log", str(case / "log.csv")], ["--out", str(tmp_path / "r"), "--overwrite"]
    run = CliRunner().invoke(app, ["replan", str(case / "s"), *log, *out])
    assert run.exit_code == 2 and "not an earlier advice" in " ".join(run.stderr.split())
    with pytest.raises(rs.InputError, match="not an earlier advice"):
        advice_for("new-crew-second-job").save(tmp_path / "r", overwrite=True)
    assert before == {path: path.read_bytes() for path in (tmp_path / "r").glob("*.*")}


def test_the_command_advises_around_a_closed_road_and_takes_the_flag(tmp_path):
    case = CASES / "one-blocked-road-no-advice"
    words = ["replan", str(case / "s"), "--log", str(case / "log.csv"), "--at", "1.5"]
    run = CliRunner().invoke(app, [*words, "--assume-switching", "--out", str(tmp_path / "out")])
    assert run.exit_code == 0, run.stderr
    assert "South: It waits for its road" in run.stdout and "as restoresim advises" in run.stdout


@pytest.mark.parametrize("row", ["finished,L1,,cleared", "cleared,,North,"])
def test_clearing_a_job_that_had_no_trees_is_warned_of_and_repairs_nothing(tmp_path, row):
    rows = f"8:00,set out,L1,North,\n8:30,{row}"
    advice = advice_from(tmp_path, scenario_of("logged-close-shown-off"), rows)
    assert advice.snapshot.job("North").repair.finish_h is None
    assert "row 3: North had nothing to clear" in advice.warnings[0]
