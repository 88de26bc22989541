"""Whatever a model says that a scenario will not obey is named in a note."""

from pathlib import Path

import pytest

from feeders.opendss import read_feeder
from tests.dss_models import imported, noted

INPUTS = Path(__file__).parents[2] / "inputs"
REGULATOR = "New Transformer.t buses=[b c]\nNew RegControl.r transformer=t winding=2"


def test_a_generators_fuel_is_named():
    found = read_feeder(INPUTS / "generator-fuel" / "Master.dss")
    assert noted(found, "Warning", "fuel", "generator.g (720 kWh)")


def test_a_batterys_efficiency_curve_counts_and_its_idling_is_named():
    found = read_feeder(INPUTS / "storage-effcurve" / "Master.dss")
    assert found.network.storage[0].efficiency == pytest.approx(0.9 * 0.9)
    assert noted(found, "idling", "storage.b (5%)") and noted(found, "storage.b (kvarmax)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{REGULATOR} reversible=yes", "regcontrol.r (reversible)"),
        (f"{REGULATOR} vlimit=126", "regcontrol.r (vlimit)"),
        ("New Relay.r monitoredobj=line.ab type=reversepower", "backfeed: relay.r"),
        ("New Recloser.r monitoredobj=line.ab phasetrip=100", "limit no flow: recloser.r"),
        ("New PVSystem.p bus1=b %cutin=10", "pvsystem.p (%cutin)"),
        ("New PVSystem.p bus1=b\nNew ExpControl.e", "expcontrol.e"),
        ("New Storage.s bus1=b %charge=25", "storage.s (%charge)"),
        ("New Generator.g bus1=b kw=90 minkvar=-5", "generator.g (minkvar)"),
        ("New Generator.g bus1=b kw=90 enabled=no", "disabled devices: generator.g"),
        ("New Load.x bus1=b enabled=no", "disabled devices: load.x"),
        ("New Load.x bus1=b\nOpen Load.x 1", "open or rated 0: load.x"),
        ("New Load.x bus1=b vminnorm=0.98", "voltage limit: load.x"),
        ("New Capacitor.c bus1=b enabled=no", "disabled devices: capacitor.c"),
        ("New Capacitor.c bus1=b states=[0]", "open or rated 0: capacitor.c"),
        ("New Capacitor.c bus1=b.1.2 phases=1 conn=delta", "between two phases: capacitor.c"),
        ("New Reactor.r bus1=b kvar=300", "no place for: reactor.r"),
        ("New Line.x bus1=b.1 bus2=b.4 phases=1", "no other bus: x"),
        ("New Transformer.t buses=[b c] %noloadloss=0.2", "no-load losses of transformers: t"),
        ("New Transformer.t buses=[b x] kvs=[12.47 0.48]", "ratings: transformer.t"),
        ("Set normvminpu=0.97", "normvminpu=0.97"),
        ("Set seasonrating=yes", "seasonal ratings"),
    ],
)
def test_what_is_not_modelled_is_named(tmp_path, text, words):
    assert noted(imported(tmp_path, text), words)


def test_a_plain_model_gets_no_such_note(tmp_path):
    assert not noted(imported(tmp_path, f"{REGULATOR} reversible=no"), "gnored")


def test_sectionalisers_that_find_no_place_are_warned_of(tmp_path):
    assert noted(imported(tmp_path, sectionalisers=9), "Warning", "of the 9 sectionalisers")
