"""Models with the slips that exports and hand edits leave in them."""

from pathlib import Path

import pytest

from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from restoresim import new_scenario
from tests.dss_models import imported, noted, warnings

INPUTS = Path(__file__).parents[2] / "inputs"
TIE = """\
New Line.ac bus1=a bus2=c linecode=wire
New Line.tie bus1=b bus2=c switch=yes
"""


def total_kw(found):
    return pytest.approx(sum(sum(load.kw) for load in found.network.loads))


def test_a_fuse_with_an_action_imports():
    found = read_feeder(INPUTS / "fuse-action-abort/Master.dss")
    assert total_kw(found) == 1000
    assert [s.name for s in found.network.switches if not s.normally_closed] == ["tie"]


@pytest.mark.parametrize(
    "fuse",
    [
        "New Fuse.f monitoredobj=line.ac\n~ Action = Open",
        'New object="Fuse.f" monitoredobj=line.ac act="o"',
        "New Fuse.f monitoredobj=line.ac action=close\nFuse.f.action=open",
        "New Fuse.f monitoredobj=line.ac\nBatchEdit Fuse..* action=open",
    ],
)
def test_a_fuses_action_opens_all_its_phases(tmp_path, fuse):
    network = imported(tmp_path, TIE + fuse).network
    opened = [(s.name, s.phases) for s in network.switches if not s.normally_closed]
    assert opened == [("ac_sw", (0, 1, 2))]


def test_a_power_factor_in_percent_is_refused_with_its_element():
    with pytest.raises(InputError, match=r"Master.dss, line 6: pvsystem.barn_roof has pf=98"):
        read_feeder(INPUTS / "power-factor-in-percent/Master.dss")


@pytest.mark.parametrize(
    ("element", "fault"),
    [
        ("Load.x bus1=b pf=95", "pf=95"),
        ("Generator.x bus1=b pf=-90", "pf=-90"),
        ("Storage.x bus1=b pf=98", "pf=98"),
        ("Load.x bus1=b pf=0", "PF of 0"),
        ("Load.x bus1=b kv=0", "kV of 0"),
        ("Load.x bus1=b kw=nan", "no solution"),
        ("Capacitor.x bus1=b kv=0", "kV of 0"),
        ("Transformer.x buses=[b c] kvas=[0 0]", "kVA of 0"),
        ("Reactor.x bus1=b bus2=c r=0 x=0", "no solution"),
    ],
)
def test_an_element_that_leaves_no_solution_is_named(tmp_path, element, fault):
    with pytest.raises(InputError, match=f"line 8: {element.split()[0].lower()} .*{fault}"):
        imported(tmp_path, f"New {element}\nSolve")


def test_a_value_that_the_model_mends_after_solving_does_no_harm(tmp_path):
    found = imported(tmp_path, "New Load.x bus1=b kw=50 pf=95\nSolve\nLoad.x.pf=0.95")
    assert total_kw(found) == 350 and not warnings(found)


def test_a_device_with_a_blank_name_is_kept(tmp_path):
    scenario = new_scenario(INPUTS / "blank-element-name/Master.dss", tmp_path / "s")
    assert total_kw(scenario) == 360
    assert [pv.kw for pv in scenario.network.solar] == [pytest.approx(40)]
    assert noted(scenario, "Renamed", "pvsystem.unnamed")


@pytest.mark.parametrize("name", ['"Generator. "', "Generator.", "object='Generator.'"])
def test_each_blank_name_is_another_device(tmp_path, name):
    found = imported(tmp_path, f"New {name} bus1=a kw=30\nNew {name} bus1=b\n~ kw=60")
    assert [unit.kw_per_phase for unit in found.network.generators] == [10, 20]


@pytest.mark.parametrize("name", [" ", "Mill Road ", "a\u200bb", "x" * 300])
def test_a_renamed_element_is_found_by_its_old_name(tmp_path, name):
    line = f'New "Line.{name}" bus1=b bus2=c linecode=wire\nEdit "LINE.{name}" length=7 units=km'
    found = imported(tmp_path, f'{line}\nNew Monitor.m element="Line.{name}"')
    assert max(branch.length_km for branch in found.network.branches) == 7
