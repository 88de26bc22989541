"""What the lower bound and the paper's MILP make of field work."""

from dataclasses import replace

import pytest

from feeders.model.scenario import Costs, Crew, Damage
from feeders.support.errors import InputError
from optimizer.bound import lower_bound, why_no_bound
from optimizer.milp import require_covered
from optimizer.network.problem import Problem
from tests.field_cases import blown_fuse, called_away, feed_around, shared_repair, street

LINE_CREW = Crew("L", "line", "D")
TROUBLESHOOTER = Crew("S", "troubleshooter", "D")


def bound(case):
    problem = Problem(case)
    return lower_bound(problem, 1e12, (60,) * problem.topology.zone_count)


@pytest.mark.parametrize(
    ("case", "feature"),
    [
        (shared_repair(), "shared repairs"),
        (called_away(), "damage that fails later or handover"),
        (blown_fuse(), "patrols by crews that also clear or repair"),
    ],
)
def test_there_is_no_bound_where_a_plan_could_beat_it(case, feature):
    assert why_no_bound(case) == f"The lower bound does not cover {feature}."
    with pytest.raises(ValueError, match=feature):
        bound(case)


def test_manual_switches_and_patrols_by_others_are_covered():
    assert not why_no_bound(feed_around())
    assert not why_no_bound(replace(blown_fuse(), crews=(LINE_CREW, TROUBLESHOOTER)))


def test_a_crew_counts_by_its_skills_and_not_its_kind():
    jobs = [Damage("a1-a2", "a1-a2", 4.0), Damage("d1-d2", "d1-d2", 4.0)]

    def bound_with(second):
        return bound(replace(street(jobs, [LINE_CREW, second]), costs=Costs(1.0, 0.0)))

    two_repair = bound_with(replace(LINE_CREW, name="M"))
    assert bound_with(replace(TROUBLESHOOTER, skills=("switch", "repair"))) == two_repair
    assert bound_with(Crew("M", "line", "D", skills=("switch",))) > two_repair


@pytest.mark.parametrize(
    ("case", "feature"),
    [
        (feed_around(), "manual switches or protection that trips"),
        (feed_around(), "stated skills"),
        (blown_fuse(), "tickets that name a device"),
        (shared_repair(), "shared repairs"),
        (called_away(), "handover"),
    ],
)
def test_the_milp_says_which_field_work_it_does_not_cover(case, feature):
    with pytest.raises(InputError, match=f"does not cover .*{feature}"):
        require_covered(case)
