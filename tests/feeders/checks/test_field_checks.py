"""Field work that cannot be done is refused, with its place and its cause."""

from dataclasses import replace

import pytest

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.model.scenario import Crew, Damage, Resource
from feeders.model.travel import Junction, Road, RoadNetwork, StraightLine
from feeders.model.work import FieldWork
from feeders.support.errors import InputError

BRANCHES = "branches.csv"
CREWS = "crews.csv"
DAMAGE = "damage.csv"
TOML = "scenario.toml"
ALL_CREWS = "L1,line,Yard,switch repair\nL2,line,Yard,\nTS1,troubleshooter,Yard,"
MISTAKES = [
    (DAMAGE, ",F1", ",S1", "damage.csv, row 2", "is not protective"),
    (DAMAGE, ",F1", ",CB2", "damage.csv, row 2", "nearest protective switch upstream is 'F1'"),
    (DAMAGE, ",F1", ",Main", "damage.csv, row 2", "is a line, not a switch"),
    (DAMAGE, ",F1", ",F11", "damage.csv, row 2", "Did you mean 'F1'"),
    (DAMAGE, ",F1", ",8-Jul", "damage.csv, row 2", "into a date"),
    (DAMAGE, "T100", "s1", "damage.csv, row 2", "has the name of a switch"),
    (DAMAGE, "T100,Spur", "F1,F1", "damage.csv, row 2", "has the name of a switch"),
    ("depots.csv", "sub\n", "sub\nF1,b\n", "depots.csv, row 3", "has the name of a switch"),
    (
        BRANCHES,
        "ABC,2,,,,",
        "ABC,2,,manual,,",
        "branches.csv, row 3",
        "only a switch can be manual",
    ),
    (BRANCHES, "ABC,2,,,,", "ABC,2,,,yes,", "branches.csv, row 3", "can be protective"),
    (BRANCHES, "ABC,2,,,,", "ABC,2,,,,fuse", "branches.csv, row 3", "the equipment 'fuse'"),
    (BRANCHES, "manual,no", "manuel,no", "branches.csv, row 4", "Did you mean 'manual'"),
    (BRANCHES, "manual,no", "not remote,no", "branches.csv, row 4", "unknown control"),
    (BRANCHES, "manual,no", "manual,maybe", "branches.csv, row 4", "must be yes or no"),
    (BRANCHES, ",fuse", ",fuze", "branches.csv, row 6", "Did you mean 'fuse'"),
    ("switches.csv", "TIE", "TIES", "switches.csv, row 2", "Did you mean 'TIE'"),
    ("switches.csv", "remote", "radio", "switches.csv, row 2", "unknown control"),
    ("switches.csv", "TIE", "TIE,,,\nh-d", "switches.csv, row 3", "already in row 2"),
    ("switches.csv", "TIE,remote", "TIE,manual", "travel.csv", "lacks the switch 'TIE'"),
    (DAMAGE, ",F1", ",CB1", "travel.csv", "lacks the switch 'CB1'"),
    ("travel.csv", "S1,6,3,3,0,0", "S1,,,,0,", "travel.csv", "switch 'S1'. There is no way"),
    (CREWS, "switch repair", "swich repair", "crews.csv, row 2", "Did you mean 'switch'"),
    (CREWS, ALL_CREWS, "L1,line,Yard,", "branches.csv, row 4", "has the skill to switch"),
    (CREWS, ALL_CREWS, "L1,line,Yard,switch", "damage.csv, row 2", "has the skill to repair"),
    (CREWS, ALL_CREWS, "T1,tree,Yard,switch repair", "damage.csv, row 2", "needs a patrol"),
    (TOML, "crews_per_job = 3", "crews_per_job = 0", TOML, "must be at least 1"),
    (TOML, "helper_rate = 0.3", "helper_rate = 30", TOML, "above the limit of 1"),
    (TOML, "patrol_kmh = 6", "patrol_kmh = 0", TOML, "patrol_kmh must be at least"),
    (TOML, "device_share = 0.4", "protection = true", TOML, "under [network] or [field]"),
]


@pytest.mark.parametrize(("file", "old", "new", "place", "cause"), MISTAKES)
def test_a_mistake_is_refused_with_its_place_and_cause(fused, file, old, new, place, cause):
    fused.edit(file, old, new)
    with pytest.raises(InputError) as refusal:
        load_scenario(fused.folder)
    told_place, _, told_cause = str(refusal.value).partition(": ")
    assert place in told_place
    assert cause in told_cause


@pytest.fixture
def case(fused):
    return replace(load_scenario(fused.folder), travel=StraightLine(40))


def with_branch(scenario, name, **changes):
    branches = [replace(b, **changes) if b.name == name else b for b in scenario.network.branches]
    return replace(scenario, network=replace(scenario.network, branches=branches))


def test_a_device_must_be_able_to_open(case):
    with pytest.raises(InputError, match="Damage 'T100': device 'F1' is locked"):
        validate(with_branch(case, "F1", locked=True))
    beyond_tie = replace(case, damage=(Damage("Back", "Back", 1, device="TIE"),))
    with pytest.raises(InputError, match="is normally open"):
        validate(with_branch(beyond_tie, "TIE", protective=True))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"crews": (Crew("L1", "line", "Yard", skills="repair"),)}, "skills must be a list"),
        ({"field": FieldWork(crews_per_job=1.5)}, "must be a whole number"),
        ({"field": FieldWork(handover="no")}, "must be true or false"),
        ({"damage": (Damage("Spur", "Spur", 1, device=None),)}, "device None is no switch"),
    ],
)
def test_a_mistake_in_python_is_refused(case, changes, cause):
    with pytest.raises(InputError, match=cause):
        validate(replace(case, **changes))


def test_any_crew_with_the_skill_does_the_work_and_carries_the_parts(case):
    handy = Crew("T1", "tree", "Yard", capacity=4, skills=["switch", "clear", "repair"])
    case = replace(
        case,
        resources=(Resource("poles", 3),),
        depots=(replace(case.depots[0], stock=(5,)),),
        damage=(Damage("Mill", "Mill", 1, 1, (1,)),),
        crews=(handy, Crew("A1", "assessor", "Yard", capacity=30)),
    )
    validate(case)
    with pytest.raises(InputError, match="carries 4, of those whose crews repair"):
        validate(replace(case, damage=(Damage("Mill", "Mill", 1, 1, (2,)),)))


def test_a_switch_off_the_road_map_is_refused(case):
    roads = RoadNetwork((Junction("p", 0, 0), Junction("q", 4, 0)), (Road("p", "q", 0.1),), 0.45)
    case = replace(case, travel=roads, damage=case.damage[1:])
    validate(case)
    with pytest.raises(InputError, match=r"site 'TIE' is 1\.11 h from the nearest road"):
        validate(with_branch(case, "TIE", control="manual"))


def test_a_crew_with_two_skills_has_its_hours_only_once(case):
    clock = replace(case.clock, step_minutes=1)  # The limit is then 167 h.
    handy = Crew("T1", "tree", "Yard", skills=("switch", "clear", "repair"))
    case = replace(case, clock=clock, crews=(handy,), damage=(Damage("Mill", "Mill", 100, 100),))
    with pytest.raises(InputError, match="the tree crews need at least 200 h"):
        validate(case)
    validate(replace(case, crews=(handy, replace(handy, name="T2"))))


def test_a_repair_that_only_a_team_can_end_in_time_is_accepted(case):
    clock = replace(case.clock, step_minutes=1)
    case = replace(case, clock=clock, damage=(Damage("Mill", "Mill", 200, fails_h=1),))
    validate(case)
    with pytest.raises(InputError, match="would take until hour 201"):
        validate(replace(case, field=FieldWork()))


def test_a_patrol_with_no_lengths_to_go_by_gets_a_warning(fused):
    fused.edit(BRANCHES, "Spur,line,e,f,A,1", "Spur,line,e,f,A,")
    (note,) = load_scenario(fused.folder).notes
    assert "its patrol takes no time" in note
