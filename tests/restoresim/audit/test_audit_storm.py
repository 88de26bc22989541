"""Real storms pass the audit, and no longer do once one of their rules is broken."""

from dataclasses import replace

import pandas as pd
import pytest

import restoresim
from feeders.model.scenario import Crew, Damage, Noise
from restoresim import check, check_ac
from tests.cases import line, load, network, scenario, switch
from tests.real_storms import real_storm
from tests.restoresim.audit.test_audit import alter_all, copy_of, nudge, put, remove, restate


def storm():
    """Closing s-a meets the hidden c-d. Later the switch b-e fails, and g moves to the tie."""
    branches = [line("s", "x"), switch("s", "a"), line("a", "b"), switch("b", "c"), line("c", "d")]
    branches += [switch("e", "b"), line("e", "f"), switch("f", "g"), switch("x", "g", closed=False)]
    xy = {bus: (0.1 * n, 0.0) for n, bus in enumerate("sxabcdefg")}
    damage = (
        Damage("second", "a-b", 0.5, reported_h=0.5),
        Damage("a-b", "a-b", 1.0, clearing_hours=0.5, assess_hours=0.5),
        Damage("c-d", "c-d", 4.0, reported_h=60.0, assess_hours=0.5),
        Damage("pole", "", 0.5, bus="d", reported_h=60.0),
        Damage("switch", "e-b", 0.5, fails_h=30.4, reported_h=60.0),
    )
    crews = (
        Crew("L", "line", "D", shift_start=6.0, shift_hours=9.0),
        Crew("T", "tree", "D", available_h=2.0),
        Crew("A", "assessor", "D"),
    )
    feeder = network(branches, [load(bus, 10) for bus in "xbdfg"], xy)
    return scenario(feeder, {}, damage=damage, crews=crews, noise=Noise("lognormal", sigma=0.1))


@pytest.fixture(scope="module")
def run():
    return restoresim.simulate(storm(), "priority-list", seed=1)


def alter(result, group, which, **changes):
    """Change the job or crew of this name."""
    items = getattr(result.scenario, group)
    key = "line" if group == "damage" else "name"
    altered = (replace(item, **changes) if getattr(item, key) == which else item for item in items)
    restate(result, **{group: tuple(altered)})


def job(which, **changes):
    return lambda result: alter(result, "damage", which, **changes)


def crew(which, **changes):
    return lambda result: alter(result, "crews", which, **changes)


def hide_the_attempt(result):
    result.events = result.events.query("event != 'attempt'")


def leave_the_attempt_unpaid(result):
    hour = result.events.query("event == 'attempt'")["time_h"].iloc[0]
    nudge(result.grid, f"hour == {hour}", switching_cost=-8.0)


def operate_twice_more(result):
    row = result.switching.tail(1).assign(hour=1.0, time_h=1.0, switch="f-g")
    rows = [row.assign(action=action) for action in ("open", "close")]
    result.switching = pd.concat([result.switching, *rows], ignore_index=True)


def add_a_job_ahead(result):
    later = Damage("later", "s-x", 1.0, fails_h=500.0)
    restate(result, damage=(*result.scenario.damage, later))
    row = result.repairs.iloc[[0]].assign(line="later", known_h=500.0, finish_h=501.0)
    result.repairs = pd.concat([result.repairs, row], ignore_index=True)


def load_at_night(result):
    restate(result, resources=(restoresim.Resource("wire", 0.0),))
    row = {"time_h": 12.0, "crew": "L", "stop": 0, "depot": "D", "resource": "wire", "units": 0.0}
    result.pickups = pd.DataFrame([row])


ASSESS = "activity == 'assess' and site == 'a-b'"

# The kind of violation, words from its message, and how to cause it.
FAULTS = [
    ("isolation", "unrepaired switch", job("switch", fails_h=29.4)),
    ("isolation", "unrepaired switch", job("switch", branch="s-a")),
    ("isolation", "unrepaired pole", job("pole", bus="f")),
    ("cold-load", "bus g", lambda r: put(r.loads, "hour == 31 and bus == 'g'", cold_load_kw=0.0)),
    ("shedding", "bus b", lambda r: put(r.loads, "hour == 31 and bus == 'b'", served=False)),
    ("discovery", "c-d counts as known", lambda r: nudge(r.repairs, "line == 'c-d'", known_h=-1)),
    ("discovery", "pole counts as", lambda r: put(r.repairs, "line == 'pole'", known_h=60.0)),
    ("discovery", "of it at 31 h", lambda r: put(r.repairs, "line == 'switch'", known_h=60.0)),
    ("discovery", "of it at 0.7 h", job("second", reported_h=0.7)),
    ("discovery", "c-d counts as known", hide_the_attempt),
    ("discovery", "power meets hidden switch", job("switch", branch="b-c", fails_h=10.4)),
    ("discovery", "meets no hidden damage", lambda r: alter_all(r, "damage", reported_h=None)),
    ("discovery", "f-g is operated again", operate_twice_more),
    ("cost", "switching_cost", leave_the_attempt_unpaid),
    (
        "discovery",
        "before it is known",
        lambda r: nudge(r.visits, "site == 'switch'", depart_h=-20),
    ),
    ("discovery", "before it is assessed", lambda r: nudge(r.visits, ASSESS, finish_h=1.6)),
    ("precedence", "but it is assessed", lambda r: nudge(r.visits, ASSESS, finish_h=9)),
    ("precedence", "but it fails", job("a-b", fails_h=0.5)),
    ("precedence", "before it fails", job("switch", fails_h=59.0)),
    ("precedence", "but the crew arrives", lambda r: nudge(r.visits, ASSESS, start_h=0.1)),
    ("jobs", "assessed 0 times", lambda r: remove(r, "visits", ASSESS)),
    ("jobs", "assessed 1 times, not 0", job("a-b", assess_hours=0.0)),
    ("jobs", "cannot assess", lambda r: put(r.visits, ASSESS, crew="L", kind="line")),
    ("jobs", "cannot repair", crew("L", kind="assessor")),
    ("duration", "to assess a-b", lambda r: nudge(r.visits, ASSESS, finish_h=-0.1)),
    ("duration", "assess_hours of", lambda r: nudge(r.repairs, "line == 'a-b'", assess_hours=0.1)),
    ("duration", "seed 1 draws", lambda r: restate(r, noise=Noise("lognormal", sigma=0.2))),
    ("duration", "repair_hours of second", job("second", reported_h=0.0)),
    ("duration", "to repair c-d", crew("L", shift_hours=9.5)),
    ("shift", "T sets out", crew("T", available_h=2.1)),
    ("shift", "L starts work", crew("L", shift_start=12.0)),
    ("shift", "L loads", load_at_night),
    ("shift", "L finishes", crew("L", shift_hours=3.0)),
    ("travel", "T drives", crew("T", available_h=2.01)),
    ("final-state", "before later is repaired", add_a_job_ahead),
    ("bound", "not below", lambda r: r.summary.update(lower_bound=None, gap=0.1)),
]


def test_a_storm_with_every_feature_passes(run):
    assert {"attempt", "cut", "assessed"} <= set(run.events["event"])
    assert check(run).passed, check(run)


@pytest.mark.parametrize("kind, words, plant", FAULTS, ids=[f"{k}: {w}" for k, w, _ in FAULTS])
def test_a_planted_fault_is_caught(run, kind, words, plant):
    result = copy_of(run)
    plant(result)
    report = check(result)
    assert any(v.kind == kind and words in v.message for v in report.violations), report


def test_only_hindsight_may_act_on_what_is_not_yet_known():
    result = restoresim.simulate(storm(), "hindsight", effort=0.05)
    assert check(result).passed
    result.settings["policy"] = "reoptimize"
    assert {violation.kind for violation in check(result).violations} == {"discovery"}


def test_the_ac_check_replays_a_storm(run):
    steps = check_ac(run).table
    assert steps["converged"].all()
    assert steps["max_error_pu"].max() < 1e-3


def operated(case):
    finish_h = {job.line: job.fails_h + job.repair_hours for job in case.damage}
    return restoresim.operate(case, finish_h)


MIXTURES = {
    "reoptimize": 1, "priority": 2, "priority-list": 3, "ratio": 4, "static": 5, "anticipate": 11,
    "hindsight": 7, "plan": 8, "operate": 9,
}  # fmt: skip


@pytest.mark.parametrize("how, seed", MIXTURES.items())
def test_a_random_mixture_ends_restored_and_passes(how, seed):
    case = real_storm(seed)
    if how == "operate":
        result = operated(case)
    elif how == "plan":
        result = restoresim.plan(case, effort=0.05)
    else:
        result = restoresim.simulate(case, how, seed=seed, effort=0.05)
    assert result.summary["restored"]
    assert check(result).passed, check(result)
