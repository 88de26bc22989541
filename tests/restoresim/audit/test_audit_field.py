"""Runs with field work pass the audit, and no longer do once one of its rules is broken."""

from dataclasses import replace

import pandas as pd
import pytest

import restoresim
from feeders.model.network import Generator
from feeders.model.scenario import Damage
from optimizer.state.routes import Stop
from restoresim import check, check_ac
from tests.field_cases import called_away, field_storm, street, ticket_and_tie
from tests.restoresim.audit.test_audit import copy_of, nudge, put, remove, restate
from tests.restoresim.audit.test_audit_storm import alter


class Script:
    """A policy that gives each crew the stated stops at the stated hours, such as "open a2-b1"."""

    def __init__(self, orders):
        self.orders = orders

    def plan(self, snapshot):
        routes = dict(snapshot.routes)
        for crew, stops in self.orders.get(snapshot.now_h, {}).items():
            words = map(str.split, stops.split(", "))
            routes[crew] = [Stop(site, activity=activity) for activity, site in words]
        return routes


def scripted(case, orders):
    return restoresim.simulate(case, Script(orders), noise=False)


@pytest.fixture(scope="module")
def runs():
    around = {
        "L1": "open a2-b1, repair b1-b2, close a2-b1",
        "L2": "open b2-c1, close d2-c2, help b1-b2, open d2-c2, close b2-c1, "
        "patrol T1, repair T1, close a2-f1",
    }
    wire = {"resources": (restoresim.Resource("wire", 1.0),)}
    case = ticket_and_tie()
    case = replace(
        case,
        damage=tuple(replace(job, needs=(1.0,)) for job in case.damage),
        depots=(replace(case.depots[0], stock=(2.0,)),),
        crews=tuple(replace(crew, capacity=1.0) for crew in case.crews),
        **wire,
    )
    away = {
        0.0: {"L1": "repair f1-f2, close a2-f1"},
        2.0: {"L1": "leave f1-f2, repair a1-a2, repair f1-f2, close a2-f1"},
    }
    # The damage at the far end shows only when the breaker closes onto it, and trips again.
    nested = [Damage("f1-f2", "f1-f2", 1.0), Damage("far", "c1-c2", 1.0, reported_h=50.0)]
    nested.append(Damage("b1-b2", "b1-b2", 1.0))
    return {
        "around": scripted(case, {0.0: around}),
        "away": scripted(called_away(), away),
        "nested": restoresim.simulate(street(nested), "priority", noise=False),
    }


def rules(**changes):
    return lambda result: restate(result, field=replace(result.scenario.field, **changes))


def network_with(**changes):
    return lambda result: restate(result, network=replace(result.scenario.network, **changes))


def branch(name, **changes):
    def plant(result):
        branches = result.scenario.network.branches
        altered = (replace(one, **changes) if one.name == name else one for one in branches)
        network_with(branches=tuple(altered))(result)

    return plant


def tag(switch, from_h, until_h=None):
    def plant(result):
        rows = [{"time_h": from_h, "event": "tag"}]
        rows += [{"time_h": until_h, "event": "untag"}] if until_h else []
        rows = pd.DataFrame(rows).assign(crew="", site=switch, message="", detail="")
        result.events = pd.concat([result.events, rows], ignore_index=True)

    return plant


def drop_moves(rows):
    return lambda result: setattr(result, "switching", result.switching.query(f"not ({rows})"))


def add_moves(*moves):
    def plant(result):
        rows = pd.DataFrame(moves, columns=["hour", "switch", "action", "by"]).assign(crew="")
        result.switching = pd.concat([result.switching, rows], ignore_index=True)

    return plant


def end_later(line):
    return lambda result: nudge(result.repairs, f"line == '{line}'", finish_h=2.0)


def skills(crew, *names):
    return lambda result: alter(result, "crews", crew, skills=names)


def make_before_break(result):
    """Each step is radial, but within one the tie closes before its loop is open."""
    last = result.grid["hour"].max()
    moves = [("d2-c2", "close"), ("s-d1", "open"), ("d2-c2", "open"), ("s-d1", "close")]
    add_moves(*((last, switch, action, "remote") for switch, action in moves))(result)


def count_a_move_early(result):
    nudge(result.switching, "switch == 'd2-c2' and action == 'close'", hour=-0.25)


def serve_behind_the_fuse(result):
    put(result.loads, "hour == 1 and bus == 'f2'", served=True)


def set_out_before_it_is_found(result):
    put(result.visits, "activity == 'repair' and site == 'T1'", depart_h=1.0)


def dawdle(result):
    nudge(result.visits, "activity == 'repair' and crew == 'L1'", start_h=0.1)


def start_in_the_step_of_the_failure(result):
    put(result.repairs, "line == 'a1-a2'", known_h=2.3)


HELPER = "activity == 'repair' and site == 'b1-b2' and crew == 'L2'"
PATROL = "activity == 'patrol'"
OPENING = "activity == 'switch' and site == 'a2-b1'"
BY_CREW = "by == 'crew'"

# The run, the kind of violation, words from its message, and how to cause it.
FAULTS = [
    ("around", "isolation", "repair b1-b2 on a live zone", drop_moves("switch == 'a2-b1'")),
    (
        "away",
        "isolation",
        "parts it from the source at bus c2",
        network_with(generators=(Generator("G", "c2", 1.0, 1.0),)),
    ),
    ("away", "isolation", "before any grid step has isolated", start_in_the_step_of_the_failure),
    ("around", "isolation", "L1 closes a2-b1 onto the known damage at b1-b2", end_later("b1-b2")),
    ("away", "isolation", "s-a1 is closed onto the known damage at a1-a2", end_later("a1-a2")),
    ("around", "isolation", "closed onto what is suspect", drop_moves("switch == 'a2-f1'")),
    ("around", "isolation", "f2 is served behind a2-f1, before T1", serve_behind_the_fuse),
    ("around", "tag", "L2 closes a2-f1, which has been tagged", tag("a2-f1", 1.0)),
    ("away", "tag", "the control room closes s-a1", tag("s-a1", 2.25)),
    ("around", "records", "tag is not a switch", tag("b1-b2", 1.0)),
    (
        "around",
        "switching",
        "a2-b1 opens with nobody there",
        lambda r: remove(r, "visits", OPENING),
    ),
    ("around", "switching", "d2-c2 closes with nobody there", count_a_move_early),
    ("around", "switching", "no crew is named", lambda r: put(r.switching, BY_CREW, crew="")),
    ("around", "switching", "but it is manual", lambda r: put(r.switching, BY_CREW, by="remote")),
    (
        "around",
        "switching",
        "only opens a protective",
        lambda r: put(r.switching, BY_CREW, by="trip"),
    ),
    ("around", "switching", "does not move at the next step", drop_moves("switch == 'd2-c2'")),
    ("around", "duration", "takes 0.25 h to switch a2-b1, not 0.5", rules(switching_hours=0.5)),
    ("around", "travel", "from D to a2-b1", lambda r: nudge(r.visits, OPENING, arrive_h=-0.1)),
    ("around", "radiality", "make a loop", drop_moves("switch == 'd2-c2' and action == 'open'")),
    ("around", "radiality", "d2-c2 closes before any switch on its loop", make_before_break),
    ("around", "final-state", "put b2-c1 back", drop_moves("switch == 'b2-c1' and hour > 1")),
    ("around", "cost", "switching_cost", drop_moves("by == 'trip' and switch == 'a2-f1'")),
    (
        "around",
        "trip",
        "s-a1 does not trip",
        lambda r: put(r.switching, "switch == 's-a1'", by="remote"),
    ),
    ("around", "trip", "s-a1 trips, though no failure", rules(protection=False)),
    ("around", "trip", "a2-b1 does not trip", branch("a2-b1", protective=True)),
    ("around", "trip", "s-d1 trips", add_moves((1.0, "s-d1", "open", "trip"))),
    ("nested", "trip", "the damage at far must trip it", branch("b2-c1", protective=True)),
    ("around", "duration", "to patrol T1, not 0.3125", branch("f1-f2", length_km=2.0)),
    ("around", "duration", "to patrol T1", lambda r: nudge(r.visits, PATROL, finish_h=-0.05)),
    ("around", "travel", "to a2-f1", lambda r: nudge(r.visits, PATROL, arrive_h=-0.05)),
    ("around", "jobs", "T1 is patrolled 0 times", lambda r: remove(r, "visits", PATROL)),
    ("around", "discovery", "before it is found", set_out_before_it_is_found),
    ("around", "jobs", "cannot switch at a2-b1", skills("L1", "assess", "repair")),
    ("around", "jobs", "cannot patrol at T1", skills("L2", "switch", "repair")),
    ("around", "jobs", "cannot repair at b1-b2", skills("L2", "assess", "switch")),
    ("around", "jobs", "b1-b2 is repaired 2 times", rules(crews_per_job=1)),
    ("around", "jobs", "which has room for 1", rules(crews_per_job=1, handover=True)),
    ("away", "jobs", "has no handover", rules(crews_per_job=2, handover=False)),
    ("around", "progress", "is counted but never done", rules(helper_rate=0.3)),
    ("around", "progress", "is counted but never", lambda r: nudge(r.visits, HELPER, start_h=0.1)),
    ("around", "duration", "L2 expects to take", lambda r: nudge(r.visits, HELPER, estimate_h=1)),
    ("around", "precedence", "L1 starts to repair b1-b2", dawdle),
    ("around", "progress", "is lost", rules(helper_rate=1.0)),
    ("away", "progress", "0.25 h of progress is lost", rules(resume_hours=0.0)),
    ("away", "progress", "0.25 h of progress is counted", rules(resume_hours=0.5)),
    ("around", "truck", "L1 is 1 short of wire", lambda r: remove(r, "pickups", "crew == 'L1'")),
    ("around", "records", "no column by", lambda r: r.switching.pop("by")),
]


def test_the_runs_have_every_feature_and_pass(runs):
    events = {name: set(run.events["event"]) for name, run in runs.items()}
    assert {"trip", "located", "join", "cut"} <= events["around"]
    assert "leave" in events["away"]
    assert "attempt" in events["nested"]
    for run in runs.values():
        assert check(run).passed, check(run)


@pytest.mark.parametrize(
    "name, kind, words, plant", FAULTS, ids=[f"{kind}: {words}" for _, kind, words, _ in FAULTS]
)
def test_a_planted_fault_is_caught(runs, name, kind, words, plant):
    result = copy_of(runs[name])
    plant(result)
    report = check(result)
    assert any(v.kind == kind and words in v.message for v in report.violations), report


def test_a_tag_that_is_lifted_in_time_is_no_fault(runs):
    result = copy_of(runs["around"])
    tag("a2-f1", 0.5, 1.0)(result)
    assert check(result).passed, check(result)


def test_a_stored_run_passes_and_so_does_its_ac_check(runs, tmp_path):
    runs["around"].save(tmp_path)
    assert check(tmp_path).passed
    steps = check_ac(tmp_path).table
    assert steps["converged"].all()
    assert steps["max_error_pu"].max() < 1e-3


MIXTURES = [
    *(("ratio", seed) for seed in (0, 2)),
    *(("priority", seed) for seed in range(4, 7)),
    *(("reoptimize", seed) for seed in range(8, 11)),
    *(
        ("priority-list", 11),
        ("static", 12),
        ("anticipate", 13),
        ("hindsight", 14),
        ("plan", 15),
        ("ratio", 732),
    ),
]


@pytest.mark.parametrize("how, seed", MIXTURES)
def test_a_random_mixture_ends_restored_and_passes(how, seed):
    case = field_storm(seed)
    if how == "plan":
        result = restoresim.plan(case, effort=0.02)
    else:
        result = restoresim.simulate(case, how, seed=seed, effort=0.02)
    assert result.summary["restored"]
    assert check(result).passed, check(result)
