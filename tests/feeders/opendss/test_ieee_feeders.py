import re
from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from feeders.files.load import load_scenario
from feeders.model.lines import LineFinder
from feeders.model.scenario import Limits
from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import MASTERS, noted, rebuilt_error_pu, solved_by_opendss

read_once = cache(read_feeder)


@pytest.mark.parametrize("name", MASTERS)
def test_the_imported_load_is_what_opendss_delivers(feeders_dir, name):
    master = feeders_dir / MASTERS[name]
    dss = solved_by_opendss(master)
    delivered = np.sum([dss.CktElement.TotalPowers()[:2] for _ in dss.Loads], axis=0)
    loads = read_once(master).network.loads
    ours = [sum(sum(load.kw) for load in loads), sum(sum(load.kvar) for load in loads)]
    assert ours == pytest.approx(delivered, rel=1e-3)


# The losses of the 8500 nodes' secondaries are left out on import.
@pytest.mark.parametrize(
    ("name", "pu"), [("13", 0.002), ("34", 0.01), ("123", 0.001), ("8500", 0.02)]
)
def test_the_rebuilt_feeder_has_the_primary_voltages_of_the_original(feeders_dir, name, pu):
    master = feeders_dir / MASTERS[name]
    assert rebuilt_error_pu(master, read_once(master).network) < pu


# The figures of the table in docs/own-feeders.md.
COMPARED = {
    "13": ("C 1,287 kW", "C 1,272 kW", "by 0.0039 pu", "by 1.9% of the rating"),
    "34": ("C 540 kW", "C 536 kW", "by 0.0065 pu", "by 1.3% of the rating"),
    "123": ("C 1,145 kW", "C 1,144 kW", "by 0.0004 pu", "by 0.1% of the rating"),
    "8500": ("A 3,591", "A 3,589", "by 0.0180 pu", "by 3.9% of the rating"),
}


@pytest.mark.parametrize("name", MASTERS)
def test_the_import_agrees_with_opendss_on_every_phase(feeders_dir, name):
    found = read_once(feeders_dir / MASTERS[name])
    imported_kw, opendss_kw, voltage, loading = COMPARED[name]
    assert noted(found, "Compared loads", imported_kw, opendss_kw)
    assert noted(found, "Compared voltages", voltage)
    assert noted(found, "Compared loadings", loading)
    assert noted(found, "Compared loads") and not noted(found, "Warning", "imported load")
    assert noted(found, "Compared loadings") and not noted(found, "Warning", "loadings")
    assert (
        noted(found, "Warning", "voltages") == noted(found, "secondaries lose") == (name == "8500")
    )


def test_the_losses_of_secondaries_explain_the_voltages_of_the_8500_nodes(feeders_dir):
    notes = " ".join(read_once(feeders_dir / MASTERS["8500"]).notes)
    assert float(re.search(r"would differ by ([\d.]+) pu", notes)[1]) < 0.002


def test_only_the_lossy_feeders_are_corrected(feeders_dir):
    lossy = [name for name in MASTERS if read_once(feeders_dir / MASTERS[name]).loss_correction]
    assert lossy == ["13", "34", "8500"]


def test_the_123_bus_feeder_agrees_with_the_bundled_tables(feeders_dir, ieee123):
    ours, bundled = read_once(feeders_dir / MASTERS["123"]).network, ieee123.network
    for devices, fields in (("loads", ("kw", "kvar")), ("capacitors", ("kvar",))):
        a, b = (
            {d.bus: [v for f in fields for v in getattr(d, f)] for d in getattr(network, devices)}
            for network in (ours, bundled)
        )
        assert a == {bus: pytest.approx(values, abs=0.01) for bus, values in b.items()}
    lines = [branch for branch in ours.branches if branch.kind == "line"]
    assert len(lines) == sum(branch.kind == "line" for branch in bundled.branches)
    finder = LineFinder(bundled)
    for line in lines:
        twin = finder.find(f"{line.from_bus}-{line.to_bus}", line.name)
        assert line.phases == twin.phases
        assert line.length_km == pytest.approx(twin.length_km, rel=1e-3)
        assert np.allclose([line.r_ohm, line.x_ohm], [twin.r_ohm, twin.x_ohm], rtol=2e-3)

    def ends(network, kind, closed):
        chosen = (b for b in network.branches if (b.kind, b.normally_closed) == (kind, closed))
        return {(frozenset((b.from_bus, b.to_bus)), b.phases) for b in chosen}

    assert ends(ours, "switch", False) == ends(bundled, "switch", False)
    assert ends(ours, "regulator", True) == ends(bundled, "regulator", True)


def test_ieee8500_is_the_papers_case(feeders_dir):
    case = load_scenario("ieee8500", feeder=feeders_dir / MASTERS["8500"])
    network, kinds = case.network, [crew.kind for crew in case.crews]
    assert (len(network.generators), len(network.solar), len(case.depots)) == (5, 5, 3)
    assert (len(case.damage), sum(d.clearing_hours > 0 for d in case.damage)) == (35, 15)
    assert (kinds.count("line"), kinds.count("tree")) == (12, 8)
    assert case.limits == Limits(widen_ratings=True, power_flow="ac")
    furthest = pdist([(bus.x, bus.y) for bus in network.buses]).max()
    assert furthest / case.travel.speed == pytest.approx(2, rel=1e-3)


def test_ieee8500_asks_for_its_feeder():
    with pytest.raises(InputError, match="--feeder"):
        load_scenario("ieee8500")
