import pytest

from tests.dss_models import imported, noted, warnings

STEP_DOWN = """\
New Transformer.t buses=[{bus} c] conns=[{conns}] kvs=[12.47 4.16] kvas=[3000 3000] xhl=2
New Line.cd bus1=c bus2=d linecode=wire length=0.2
New Load.d phases=1 bus1=d.1 kv=2.4 kw=300
"""
OPEN_DELTA = """\
New Transformer.a phases=1 buses=[b.1.0 shop.1.2] kvs=[7.2 0.48] kvas=[250 250] xhl=2
New Transformer.b phases=1 buses=[b.2.0 shop.2.3] kvs=[7.2 0.48] kvas=[250 250] xhl=2
New Load.shop bus1=shop conn=delta kv=0.48 kw=300 pf=0.9
"""


def test_an_open_delta_bank_loads_its_lagging_phase_more(tmp_path):
    found = imported(tmp_path, OPEN_DELTA)
    assert found.network.loads[0].kw == pytest.approx((100 + 108, 100 + 192, 100), abs=0.5)
    assert not warnings(found)


@pytest.mark.parametrize(
    "more",
    [
        STEP_DOWN.format(bus="b", conns="wye wye"),
        STEP_DOWN.format(bus="a", conns="delta wye"),  # in the substation
        "Line.ab.length=20\nEdit Load.b kw=2000 model=2",
        OPEN_DELTA + "New PVSystem.p bus1=shop conn=delta kv=0.48 pmpp=250 kva=250",
        "New Generator.g phases=1 bus1=b.1 kv=7.2 kw=500",
    ],
)
def test_losses_voltage_and_generation_are_no_cause_for_a_warning(tmp_path, more):
    assert not warnings(imported(tmp_path, more))


def test_phases_that_a_transformer_on_the_feeder_mixes_are_warned_of(tmp_path):
    found = imported(tmp_path, STEP_DOWN.format(bus="b", conns="delta wye"))
    assert noted(found, "Warning", "is A 400, B 100, C 100 kW, but OpenDSS's own solution")
    assert noted(found, "Warning", "loadings", "ab (32% against 21%)")


def test_a_load_that_opendss_does_not_give_its_kw_is_named(tmp_path):
    found = imported(tmp_path, "New Load.wrong_kv phases=1 bus1=b.1 kv=12.47 kw=90")
    assert noted(found, "Warning", "A 190", "has A 13") and noted(found, "Warning", "wrong_kv")


def test_load_that_only_a_source_left_out_feeds_is_named(tmp_path):
    supply = "New Vsource.far bus1=x basekv=0.48\nNew Load.x bus1=x kv=0.48 kw=150"
    found = imported(tmp_path, supply)
    assert noted(found, "Warning", "no path", "load.x")


def test_a_model_with_no_solution_imports_unchecked(tmp_path):
    found = imported(
        tmp_path, "Line.ab.length=50\nNew Generator.g bus1=b kw=9e4 vminpu=0 vmaxpu=99"
    )
    assert noted(found, "Warning", "no solution")


def test_every_import_shows_the_comparison(tmp_path):
    found = imported(tmp_path)
    assert noted(found, "Compared loads: A 100, B 100, C 100 kW, and in OpenDSS A 100, B 100")
    # 104 kVA a phase through 0.6 + j0.8 ohms, on a line of 1,440 kVA.
    assert noted(found, "Compared voltages: 0.998 to 1.000 pu, and in OpenDSS 0.998 to 1.000")
    assert noted(found, "Compared loadings: ab is fullest, at 7.3% of its rating", "OpenDSS 7.3%")


def test_the_bus_and_the_branch_that_part_from_opendss_are_named(tmp_path):
    found = imported(tmp_path, "Line.ab.length=10\nNew Reactor.shunt bus1=b kvar=1500")
    assert noted(found, "Warning", "voltages", "b phase", "(0.992 against 0.954)")
    assert noted(found, "Warning", "loadings", "ab (7% against 3")
