"""A run's events, written the ways people write them, give the run's state and safe advice."""

import datetime
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import restoresim as rs
from tests.real_storms import real_storm

WORDS = {
    "depart": "set out", "arrive": "arrived", "start": "started", "finish": "done",
    "reveal": "reveal", "load": "loaded", "report": "reported", "assessed": "assessed",
    "switch": "switch", "attempt": "failed attempt",
}  # fmt: skip
CAN_BE_LEFT_OUT = ("arrive", "start", "reveal", "load")
FIRST_MIDNIGHT = datetime.datetime(2027, 1, 31)
EASTERN = datetime.timezone(datetime.timedelta(hours=-5))
CLOCKS = {
    "hours": lambda at, hours: f"{hours:.6f}",
    "day": lambda at, hours: f"day {(at - FIRST_MIDNIGHT).days + 1} {at:%H:%M}",
    "date": lambda at, hours: f"{at:%Y-%m-%d %H:%M}",
    "us": lambda at, hours: f"{at:%m/%d/%Y %I:%M %p}",
    "utc": lambda at, hours: f"{at.replace(tzinfo=EASTERN).astimezone(datetime.UTC):%FT%TZ}",
}


def with_a_crew_joining(scenario, rows):
    """The last crew is unknown to the scenario, and has a row of its own."""
    crew = scenario.crews[-1]
    if crew.kind == "assessor" or not scenario.crews[:-1]:
        return scenario, rows
    detail = f"{crew.kind}, capacity {crew.capacity}, speed {crew.speed}"
    detail += f", shift_hours {crew.shift_hours}"
    detail += "" if crew.shift_start is None else f", shift_start {crew.shift_start}"
    row = {"event": "new crew", "crew": crew.name, "site": crew.depot, "detail": detail}
    joined = pd.DataFrame([row | {"time_h": crew.available_h}])
    rows = pd.concat([joined, rows]).sort_values("time_h", kind="stable")
    return replace(scenario, crews=scenario.crews[:-1]), rows


def as_typed(result, now_h, rng):
    """The scenario and the rows that a dispatcher might have kept of a run."""
    scenario, events = result.scenario, result.events
    rows = events[events["event"].isin(list(WORDS)) & (events["time_h"] <= now_h)]
    rows = rows[["time_h", "event", "crew", "site", "detail"]]
    if rng.random() < 0.5:
        rows = rows[~rows["event"].isin(CAN_BE_LEFT_OUT) | (rng.random(len(rows)) < 0.5)]
    rows = rows.assign(event=rows["event"].map(WORDS))
    if rng.random() < 0.5:
        scenario, rows = with_a_crew_joining(scenario, rows)
    hour_0 = FIRST_MIDNIGHT + datetime.timedelta(hours=scenario.clock.start_hour)
    scenario = replace(
        scenario, clock=replace(scenario.clock, start=hour_0.replace(tzinfo=EASTERN))
    )
    clock = CLOCKS[rng.choice(list(CLOCKS))]
    minutes = np.ceil(rows["time_h"] * 60 - 1e-3).astype(int)
    times = [clock(hour_0 + datetime.timedelta(minutes=m), m / 60) for m in minutes.tolist()]
    rows = rows.drop(columns="time_h").assign(time=times)
    order = rng.choice(["oldest first", "newest first", "shuffled"])
    shuffled = rows.sample(frac=1, random_state=int(rng.integers(1000)))
    return scenario, {"oldest first": rows, "newest first": rows[::-1], "shuffled": shuffled}[order]


def in_the_field(snapshot):
    tasks = {
        task.name: task.finish_h is not None and int(np.ceil(task.finish_h * 60 - 1e-3))
        for task in snapshot.tasks
    }
    crews = {s.crew.name: (s.site, s.activity) for s in snapshot.crews if s.busy}
    return tasks, crews


def damage_energised(advice):
    """The unrepaired jobs that a substation reaches once the advised switching is done."""
    snapshot, network = advice.snapshot, advice.snapshot.scenario.network
    closed = dict(zip(network.switch_index, snapshot.grid.closed, strict=True))
    closed |= {row.switch: row.action == "close" for row in advice.switching.itertuples()}
    graph = nx.empty_graph(network.bus)
    graph.add_edges_from((b.from_bus, b.to_bus) for b in network.branches if closed.get(b.name, 1))
    inside = nx.empty_graph(network.bus)
    inside.add_edges_from((b.from_bus, b.to_bus) for b in network.branches if b.kind != "switch")
    damaged = {
        job.damage.line: bus
        for job, bus in zip(snapshot.jobs, snapshot.scenario.damaged_buses, strict=True)
        if job.repair.finish_h is None
    }
    sources = [
        substation.bus
        for substation in network.substations
        if not any(nx.has_path(inside, substation.bus, bus) for bus in damaged.values())
    ]
    return [job for job, bus in damaged.items() if any(nx.has_path(graph, s, bus) for s in sources)]


def try_logs(seed, path, count):
    """Return how many of so many logs of one run were refused."""
    result = rs.simulate(real_storm(seed), "priority-list", seed=seed)
    rng = np.random.default_rng(seed)
    last_h = min(result.events.query("event == 'step'")["time_h"].max(), 12.0)
    refused = 0
    for _ in range(count):
        now_h = int(rng.uniform(0, last_h) * 60) / 60
        scenario, rows = as_typed(result, now_h, rng)
        rows.to_csv(path, index=False)
        try:
            advice = rs.replan(scenario, path, now_h, policy="priority-list", samples=1)
        except rs.InputError as error:
            assert re.search(r"log\.csv, row \d+: ", str(error))
            refused += 1
            continue
        real = rs.snapshot_at(result, now_h)
        assert in_the_field(advice.snapshot) == in_the_field(real)
        awaited = ",".join(advice.switching["after_repair_of"])
        assert all(job in awaited for job in damage_energised(advice))
    return refused


@pytest.mark.parametrize("seed", range(6))
def test_a_typed_log_gives_the_runs_state_or_is_refused_with_its_row(seed, tmp_path):
    assert try_logs(seed, tmp_path / "log.csv", 4) <= 1
