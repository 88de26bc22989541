"""Logs cut from runs with field work give the run's state, and advice that is safe to follow."""

from dataclasses import replace

import pytest

import restoresim as rs
from feeders.tables.table import write_table
from tests.field_cases import feed_around, field_storm
from tests.logs import unsafe_steps

RULE = {"policy": "ratio", "samples": 2}
WORDS = {
    "depart": "set out", "arrive": "arrived", "start": "started", "finish": "done",
    "reveal": "reveal", "load": "loaded", "report": "reported", "assessed": "assessed",
    "switch": "switch", "attempt": "failed attempt", "located": "found", "join": "joined",
    "leave": "handed over",
}  # fmt: skip


def all_that_is_known(snapshot):
    routes = {
        crew: [stop for stop in route if stop.site not in snapshot.scenario.depot_index]
        for crew, route in snapshot.routes.items()
    }
    return {
        "crews": snapshot.crews,
        "jobs": snapshot.jobs,
        "stock": snapshot.stock,
        "grid": snapshot.grid,
        "cost": snapshot.cost_so_far,
        "switching": (snapshot.just_moved, snapshot.just_opened),
        "routes": {crew: route for crew, route in routes.items() if route},
    }


def in_the_field(snapshot):
    def rounded(hours):
        return hours if hours is None else round(hours, 4)

    tasks = {
        task.name: (task.crews, rounded(task.start_h), rounded(task.finish_h), rounded(task.hours))
        for job in snapshot.jobs
        for task in job.tasks
    }
    return {
        "tasks": tasks,
        "places": [(job.damage.branch, job.damage.bus) for job in snapshot.jobs],
        "crews": {s.crew.name: (s.site, s.activity) for s in snapshot.crews},
        "closed": snapshot.grid.closed,
    }


def moments(result, count):
    """Some moments of a run: just at an event of field work, and between events."""
    events = result.events
    last_h = events.query("event == 'step'")["time_h"].max()
    news = events[events["event"].isin(["trip", "located", "join", "leave", "switch", "finish"])]
    times_h = [time_h for time_h in news["time_h"].unique().tolist() if time_h < last_h]
    chosen = times_h[:: max(1, len(times_h) // count)][:count]
    return [time_h + 0.013 * (index % 2) for index, time_h in enumerate(chosen)]


def check_own_log(result, path, count):
    write_table(result.events, path)
    for time_h in moments(result, count):
        advice = rs.replan(result.scenario, path, time_h, **RULE)
        real = rs.snapshot_at(result, time_h)
        assert all_that_is_known(advice.snapshot) == all_that_is_known(real), time_h
        assert all("have not happened yet" in told for told in advice.assumptions), time_h
        assert not [told for told in advice.warnings if "row" in told or "logged" in told], time_h
        assert not unsafe_steps(advice), time_h


def check_typed_log(result, path, count):
    """The log has a dispatcher's words, and no trips, cuts, steps or routes."""
    rows = result.events[result.events["event"].isin(list(WORDS))]
    # A move that was given up as unsafe would be typed as such.
    is_given_up = rows["message"].str.contains("does not")
    rows = rows.assign(event=rows["event"].map(WORDS).mask(is_given_up, "gave up"))
    write_table(rows[["time_h", "event", "crew", "site", "detail"]], path)
    for time_h in moments(result, count):
        advice = rs.replan(result.scenario, path, time_h, **RULE)
        assert in_the_field(advice.snapshot) == in_the_field(rs.snapshot_at(result, time_h)), time_h
        assert not unsafe_steps(advice), time_h


@pytest.fixture(scope="module")
def ieee123_field():
    return rs.simulate("ieee123-field", "ratio", seed=1)


def test_the_log_of_ieee123_field_gives_the_runs_state(ieee123_field, tmp_path):
    check_own_log(ieee123_field, tmp_path / "events.csv", 4)


def test_a_typed_log_of_ieee123_field_gives_the_runs_state(ieee123_field, tmp_path):
    early = replace(ieee123_field, events=ieee123_field.events.query("time_h < 9"))
    check_typed_log(early, tmp_path / "log.csv", 2)


@pytest.mark.parametrize("seed", range(4))
def test_logs_of_random_field_work_give_the_runs_state(seed, tmp_path):
    result = rs.simulate(field_storm(seed), "ratio", seed=seed)
    check_own_log(result, tmp_path / "events.csv", 4)
    check_typed_log(result, tmp_path / "log.csv", 3)


def test_estimates_allow_for_the_switching_that_crews_have_yet_to_do():
    scenario = replace(feed_around(), noise=rs.Noise(duration_hours=0.0))
    result = rs.simulate(scenario, "ratio", noise=False)
    estimates = rs.estimate_restoration(result, 0.0, samples=5)
    first_back_h = result.loads.query("served").groupby("bus")["hour"].min()
    off = estimates.query("not served").set_index("bus")["median_h"]
    assert len(off) == 5 and off.to_dict() == first_back_h[off.index].to_dict()
    assert rs.estimates_by_feeder(estimates)["last_median_h"].max() == off.max()
