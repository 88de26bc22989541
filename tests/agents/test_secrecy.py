"""What the control room has yet to learn changes none of its decisions."""

from dataclasses import replace

import pandas as pd
import pytest

import restoresim
from feeders.model.scenario import Damage
from tests.cases import line, load, network, scenario, switch
from tests.real_storms import real_storm

POLICIES = ["reoptimize", "static", "anticipate", "priority", "priority-list", "ratio", "rollout"]


def run(case, policy):
    case = replace(case, network=replace(case.network, generators=(), solar=(), storage=()))
    return restoresim.simulate(case, policy=policy, seed=3, effort=0.1)


def with_job(case, job):
    """The first job is replaced, or left out, so that the others' numbers change too."""
    return replace(case, damage=(*filter(None, [job]), *case.damage[1:]))


def other_work(job):
    return replace(
        job,
        repair_hours=job.repair_hours + 7,
        clearing_hours=0.0 if job.clearing_hours else 2.0,
        needs=tuple(0.0 for _ in job.needs),
    )


def log_before(result, time_h):
    return result.events[result.events["time_h"] < time_h - 1e-6]


def known_h(result):
    return result.repairs["known_h"].iloc[0]


@pytest.mark.parametrize(("seed", "policy"), list(zip(range(1, 15, 2), POLICIES, strict=True)))
def test_unreported_damage_changes_no_earlier_decision(seed, policy):
    case = real_storm(seed)
    far = replace(case.damage[0], line="far", branch="e2-e3", bus="", fails_h=0.0, reported_h=30.0)
    shield = replace(far, line="shield", branch="a1-a2", reported_h=0.0, repair_hours=6.0)
    case = replace(case, damage=(far, replace(shield, needs=(0.0, 0.0)), *case.damage[1:]))
    first = run(with_job(case, replace(far, branch="d1-d2")), policy)
    for job in (replace(other_work(far), reported_h=35.0, assess_hours=2.0, fails_h=40 / 3), None):
        second = run(with_job(case, job), policy)
        until_h = min(known_h(first), known_h(second) if job else 99)
        assert (log_before(first, until_h)["event"] == "depart").sum() >= 2
        pd.testing.assert_frame_equal(log_before(first, until_h), log_before(second, until_h))


def until_assessed(seed, policy):
    case = real_storm(seed)
    job = replace(case.damage[0], assess_hours=3.0)
    results = [run(with_job(case, each), policy) for each in (job, other_work(job))]
    visits = results[0].visits
    assessment = visits[(visits["site"] == job.line) & (visits["activity"] == "assess")]
    return [log_before(result, assessment["finish_h"].item()) for result in results]


@pytest.mark.parametrize(("seed", "policy"), list(zip(range(13, 27, 2), POLICIES, strict=True)))
def test_unassessed_damage_changes_no_earlier_decision(seed, policy):
    first, second = until_assessed(seed, policy)
    assert (first["event"] == "depart").sum() >= 2
    pd.testing.assert_frame_equal(first, second)


def test_the_comparison_would_notice_a_policy_that_knew():
    first, second = until_assessed(13, "hindsight")
    assert not first.equals(second)


def two_tickets(first, second):
    """On a line that is live, so that the first shows itself at once whenever it is reported."""
    net = network([switch("s", "a1"), line("a1", "a2")], [load("a2", 10.0)])
    jobs = (Damage("a1-a2", "a1-a2", 4.0, **first), Damage("again", "a1-a2", 4.0, **second))
    return run(scenario(net, {}, damage=jobs), "ratio").repairs["repair_hours"].tolist()


def test_a_later_ticket_on_the_same_line_does_not_change_the_draw_of_the_first():
    sooner, later = (two_tickets({"reported_h": 10.0}, {"fails_h": h}) for h in (8.0, 12.0))
    assert sooner == later


def test_two_tickets_on_one_line_draw_apart():
    first, second = two_tickets({"fails_h": 1.0}, {})
    assert first != second
