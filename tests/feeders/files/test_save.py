import math
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from feeders.checks.scenario import validate
from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.files.settings import FeederFile
from feeders.model.scenario import Limits
from feeders.model.travel import StraightLine, TravelMatrix
from feeders.opendss import read_feeder
from feeders.storms.draw import equip
from feeders.support.names import tidy

NAMES = st.text(st.characters(min_codepoint=32, codec="utf-8"), min_size=1, max_size=8).filter(
    lambda name: name == tidy(name)
) | st.sampled_from(["=1+1", "'=x", '="x"', "<b>", "1,5", "007", "NA", "-", 'a;"b'])


def reread(scenario, folder, **options):
    write_scenario(scenario, folder, **options)
    return load_scenario(folder)


def test_the_bundled_case_comes_back_equal(ieee123, tmp_path):
    assert reread(ieee123, tmp_path) == ieee123


def test_roads_labels_and_notes_come_back_equal(village, tmp_path):
    scenario = load_scenario(village.folder)
    back = reread(scenario, tmp_path / "copy")
    assert (back, back.notes) == (scenario, scenario.notes)


def test_writing_over_a_scenario_leaves_no_old_priority(village):
    scenario = load_scenario(village.folder)
    loads = tuple(replace(load, priority=1.0) for load in scenario.network.loads)
    plain = replace(scenario, network=replace(scenario.network, loads=loads), limits=Limits())
    assert reread(plain, village.folder) == plain


@settings(max_examples=40)
@given(name=NAMES, title=st.text(min_size=1), hours=st.floats(0, 500), speed=st.floats(100, 1e9))
def test_any_name_and_float_comes_back_exactly(
    ieee123, tmp_path_factory, name, title, hours, speed
):
    scenario = replace(
        ieee123,
        name=title,
        damage=(replace(ieee123.damage[0], line=name, repair_hours=np.float64(hours)),),
        crews=(replace(ieee123.crews[0], name=name),),
        travel=StraightLine(np.float64(speed)),
    )
    assert reread(scenario, tmp_path_factory.mktemp("written")) == scenario


def test_a_matrix_comes_back_with_its_spare_sites(ieee123, tmp_path):
    times_h = tuple((*row, math.inf) for row in ieee123.travel_hours)
    spare = (*(1.0 for _ in ieee123.sites), 0.0)
    scenario = replace(ieee123, travel=TravelMatrix((*ieee123.sites, "yard"), (*times_h, spare)))
    assert reread(scenario, tmp_path) == scenario


def test_a_users_own_travel_is_written_as_its_times(ieee123, tmp_path):
    class AlwaysAnHour:
        def hours(self, sites, xy):
            return 1 - np.eye(len(sites))

    scenario = replace(ieee123, travel=AlwaysAnHour())
    validate(scenario)
    assert reread(scenario, tmp_path).travel_hours == scenario.travel_hours


def test_tables_add_sources_and_priorities_to_an_opendss_model(feeders_dir, tmp_path):
    master = feeders_dir / "13Bus" / "IEEE13Nodeckt.dss"
    scenario = equip("thirteen", read_feeder(master, sectionalisers=2).network, 3, seed=0)
    assert reread(scenario, tmp_path, feeder=FeederFile(master, sectionalisers=2)) == scenario
    assert not (tmp_path / "buses.csv").exists()

    write_scenario(scenario, tmp_path, feeder=FeederFile(None, sectionalisers=2))
    (tmp_path / "generators.csv").write_text("name,bus,kw_per_phase,kvar_per_phase\nG,675,90,70")
    (tmp_path / "priorities.csv").write_text("bus,priority\n675,4")
    network = load_scenario(tmp_path, feeder=master).network
    assert [(g.name, g.bus, g.kw_per_phase) for g in network.generators] == [("G", "675", 90)]
    assert [load.bus for load in network.loads if load.critical] == ["675"]
