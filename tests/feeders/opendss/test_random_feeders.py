"""On random feeders, the imported network carries its load as the model does in OpenDSS."""

import random
import re

import opendssdirect
import pytest

from feeders.checks.scenario import validate
from feeders.model.scenario import Scenario
from feeders.opendss import read_feeder
from tests.dss_models import noted
from tests.feeders.opendss.random_feeders import RandomFeeder


def figure(found, pattern):
    return float(re.search(pattern, " ".join(found.notes))[1])


@pytest.mark.parametrize("seed", range(40))
def test_loads_voltages_and_loadings_are_those_of_opendss(tmp_path, seed):
    model = RandomFeeder(random.Random(seed)).text
    master = tmp_path / "Master.dss"
    master.write_text(model)
    found = read_feeder(master)
    network = found.network
    validate(Scenario("random", network, (), (), ()))

    dss = opendssdirect.NewContext()
    dss(f'Redirect "{master}"')
    delivered_kw = sum(dss.CktElement.TotalPowers()[0] for _ in dss.Loads)
    assert sum(sum(load.kw) for load in network.loads) == pytest.approx(delivered_kw, rel=1e-3)
    assert not noted(found, "Warning", "imported load"), model
    assert not noted(found, "left out"), model
    assert figure(found, r"most, by ([\d.]+) pu") < 0.006, model
    # One rating serves the common phase of an open delta too, which is only a jumper.
    has_open_delta = any(branch.common_phase is not None for branch in network.branches)
    assert figure(found, r"most, by ([\d.]+)% of") < (8 if has_open_delta else 4), model
    if "standby" in model and not noted(found, "only bypass", "standby"):
        assert not network.branch["transformer.standby_sw"].normally_closed
