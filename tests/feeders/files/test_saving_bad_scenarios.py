from dataclasses import replace

import pytest

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.support.errors import InputError


def test_a_scenario_that_could_not_be_loaded_is_not_written(tmp_path):
    case = load_scenario("demo")
    broken = replace(case, network=replace(case.network, source_bus="nowhere"))
    with pytest.raises(InputError, match="nowhere"):
        write_scenario(broken, tmp_path / "x")
    assert not (tmp_path / "x").exists()
