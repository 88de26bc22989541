import pytest

from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import imported, noted, solved_by_opendss, warnings

CENTRE_TAP = """\
New Transformer.ct phases=1 windings=3 buses=[{primary} x.1.0 x.0.2] kvs=[{kv} 0.12 0.12]
~ kvas=[5000 5000 5000] xhl=0.02 xht=0.02 xlt=0.02 %rs=[0 0 0]
New Line.drop phases=2 bus1=x.1.2 bus2=house.1.2 rmatrix=[0|0 0] xmatrix=[1e-5|0 1e-5]
New Load.h1 phases=1 bus1=house.1 kv=0.12 kw=20 kvar=5 numcust=2
New Load.h2 phases=1 bus1=house.2 kv=0.12 kw=10 kvar=5
New Load.h3 phases=1 bus1=house.1.2 kv=0.24 kw=30 kvar=5
"""
PAD = "New Transformer.pad buses=[b x] conns=[{}] kvs=[12.47 0.48] xhl=0.01 %loadloss=0\n"


@pytest.mark.parametrize(
    "devices",
    [
        "New Load.x bus1=b conn=delta kw=90 kvar=30",
        "New Load.x phases=1 bus1=b.2.3 conn=delta kw=90 kvar=30",
        "New Load.x phases=1 bus1=b.3.1 conn=wye kw=90 kvar=30",
        "New Load.x phases=2 bus1=b.1.3 kw=90 kvar=30",
        "New Load.x bus1=b kva=100 pf=0.8",
        "New Load.x phases=1 bus1=b.2 kv=7.2 xfkva=50 allocationfactor=0.7 pf=0.9",
        "New Load.x bus1=b xfkva=50 pf=0.9\nSet allocationfactors=0.3",
        "New Load.x bus1=b kwh=14400 kwhdays=30 cfactor=3 pf=0.95",
        "New Load.x bus1=b kw=50 status=fixed\nNew Load.y bus1=b enabled=no\nSet loadmult=0.4",
        CENTRE_TAP.format(primary="b.2", kv=7.2),
        CENTRE_TAP.format(primary="b.1.3", kv=12.47),
        PAD.format("wye wye") + "New Load.x phases=1 bus1=x.3 kv=0.277 kw=60",
        PAD.format("delta wye") + "New Load.x phases=1 bus1=x.1 kv=0.277 kw=60",
        PAD.format("delta delta") + "New Load.x phases=1 bus1=x.1.2 conn=delta kv=0.48 kw=60",
    ],
)
def test_each_phase_draws_what_it_does_in_opendss(tmp_path, devices):
    (load,) = imported(tmp_path, devices).network.loads
    dss = solved_by_opendss(tmp_path / "Master.dss")
    dss.Circuit.SetActiveElement("line.ab")
    arriving = [-value for value in dss.CktElement.Powers()[6:]]
    assert load.kw == pytest.approx(arriving[0::2], abs=0.2)
    assert load.kvar == pytest.approx(arriving[1::2], abs=0.2)


def test_secondaries_go_and_their_customers_stay(tmp_path):
    network = imported(tmp_path, CENTRE_TAP.format(primary="b.2", kv=7.2)).network
    assert set(network.bus) == {"src", "a", "b"}
    assert network.loads[0].customers == 1 + 4


def test_a_low_voltage_feeder_keeps_its_lines(tmp_path):
    (tmp_path / "lv.dss").write_text(
        "New Circuit.lv basekv=11\nNew Transformer.t buses=[sourcebus 1] kvs=[11 0.416]\n"
        "New Line.l bus1=1 bus2=2 length=0.1\nNew Load.h phases=1 bus1=2.1 kv=0.24 kw=2"
    )
    network = read_feeder(tmp_path / "lv.dss").network
    assert network.loads[0].bus == "2"
    assert network.bus["2"].base_kv == pytest.approx(0.416 / 3**0.5)


def test_generators_pv_and_storage(tmp_path):
    found = imported(
        tmp_path,
        CENTRE_TAP.format(primary="b.2", kv=7.2)
        + """
        New Generator.diesel bus1=a kw=300 maxkvar=240 kvar=90
        New Generator.pv_farm bus1=a kw=100 kva=110
        New PVSystem.roof1 phases=1 bus1=house.1.2 kv=0.24 pmpp=5 kva=6
        New PVSystem.roof2 phases=1 bus1=house.1.2 kv=0.24 pmpp=3 kva=3
        New Storage.shed bus1=b kwrated=20 kva=25 kwhrated=80 %stored=50 %reserve=10
        New Capacitor.c phases=1 bus1=b.3 kv=7.2 kvar=100
        New Isource.i bus1=b amps=1
        """,
    )
    network = found.network
    assert [(g.bus, g.kw_per_phase) for g in network.generators] == [("a", 100)]
    solar = {pv.bus: (pv.kind, pv.kw, pv.kva) for pv in network.solar}
    assert solar == {"b": ("hybrid", 8, 9), "a": ("grid-tied", 100, 110)}
    (battery,) = network.storage
    assert (battery.kw, battery.kva, battery.kwh) == (20, 25, 80)
    assert (battery.min_charge, battery.initial_charge, battery.efficiency) == (0.1, 0.5, 0.9)
    assert network.capacitors[0].kvar == (0, 0, 100)
    assert noted(found, "isource.i")
    assert {pv.bus: pv.phases for pv in network.solar} == {"b": (1,), "a": ()}


def test_a_grid_forming_inverter_makes_its_pv_grid_forming(tmp_path):
    text = "New PVSystem.p bus1=b pmpp=50 kva=60\nNew Storage.s bus1=b controlmode=GFM"
    assert imported(tmp_path, text).network.solar[0].kind == "grid-forming"


def test_a_negative_load_is_grid_tied_generation_and_its_neighbour_stays(tmp_path):
    network = imported(tmp_path, "New Load.rooftop bus1=b kw=-450 pf=1").network
    assert [(load.kw, load.customers) for load in network.loads] == [((100, 100, 100), 1)]
    assert [(pv.bus, pv.kind, pv.kw) for pv in network.solar] == [("b", "grid-tied", 450)]


def test_a_negative_generator_is_a_load(tmp_path):
    network = imported(tmp_path, "New Generator.pump bus1=b kw=-60 pf=1").network
    assert network.loads[0].kw == (120, 120, 120) and not network.generators


@pytest.mark.parametrize(
    ("more", "kw"),
    [
        ("Set %growth=5\nSet Year=11", 300 * 1.05**10),
        ("Solve\nSet loadmult=2", 600),
        ("Load.b.kwh=7200\nSet cfactors=2", 20),
        ("Set allowduplicates=yes\nNew Load.b bus1=b kw=30", 330),
        ("New Load.idle bus1=b kw=30\nOpen Load.idle 1", 300),
    ],
)
def test_settings_that_change_the_load(tmp_path, more, kw):
    found = imported(tmp_path, more)
    assert sum(found.network.loads[0].kw) == pytest.approx(kw)
    assert not noted(found, "OpenDSS's own")


def test_only_the_connected_phases_of_a_load_draw(tmp_path):
    found = imported(
        tmp_path, "New Line.bc bus1=b.2 bus2=c.2 linecode=lateral\nNew Load.c bus1=c kw=90"
    )
    assert found.network.loads[-1].kw == (0, 30, 0)
    assert noted(found, "Warning", "phases", "load.c")


@pytest.mark.parametrize(
    ("bank", "kvar"),
    [
        ("kv=12.47 cuf=5", 293.1),
        ("kv=13.8 kvar=600", 600 * (12.47 / 13.8) ** 2),
        ("kv=12.47 kvar=600 numsteps=3 states=[1 0 0]", 200),
        ("kvar=600 states=[0]\nNew CapControl.c capacitor=c element=line.ab on=900 off=800", 600),
    ],
)
def test_a_capacitor_gives_what_it_can_at_its_bus(tmp_path, bank, kvar):
    (capacitor,) = imported(tmp_path, f"New Capacitor.c bus1=b {bank}").network.capacitors
    assert sum(capacitor.kvar) == pytest.approx(kvar, rel=1e-3)


@pytest.mark.parametrize(
    ("ratings", "kw"),
    [
        ("kva=80", 80),
        ("kva=120 %pmpp=60", 60),
        ("kva=120 irradiance=0.05", 100),
        ("kva=80 irradiance=0.7", 80),
        ("kva=120 irradiance=0 effcurve=flat", 90),
        ("kva=120 irradiance=0.1 effcurve=flat", 90),
        ("kva=120 irradiance=0", 100),
    ],
)
def test_pv_has_its_caps_but_not_the_models_sunshine(tmp_path, ratings, kw):
    curve = "New XYCurve.flat npts=2 xarray=[0 1] yarray=[0.9 0.9]"
    found = imported(tmp_path, f"{curve}\nNew PVSystem.p bus1=b pmpp=100 {ratings}")
    assert [pv.kw for pv in found.network.solar] == [kw]
    assert not warnings(found)


def test_a_load_multiplier_of_zero_is_named(tmp_path):
    with pytest.raises(InputError, match="LoadMult is 0"):
        imported(tmp_path, "Set loadmult=0")


@pytest.mark.parametrize(
    "turbine",
    [
        "New Generator.WindFarm1 bus1=b kw=900",
        "New Generator.wtg_2 bus1=b kw=900",
        "New Loadshape.wind npts=1 mult=[1]\nNew Generator.g bus1=b kw=900 duty=wind",
        "New Load.wind bus1=b kw=-900",
        "New WindGen.t bus1=b kva=900\n~ vwind=12\nWindGen.t.pf=1\nNew Monitor.m element=WindGen.t",
    ],
)
def test_a_wind_turbine_neither_forms_an_island_nor_is_dispatched(tmp_path, turbine):
    found = imported(tmp_path, turbine + "\nNew Generator.microturbine bus1=a kw=30")
    assert [unit.name for unit in found.network.generators] == ["generator.microturbine"]
    assert not found.network.solar
    assert len(warnings(found)) == 1 and noted(found, "Warning", "wind turbines")


def test_a_standby_generator_has_its_rating(tmp_path):
    text = "New Generator.diesel bus1=b kw=600 kva=720\nGenerator.diesel.kw=0"
    assert imported(tmp_path, text).network.generators[0].kw_per_phase == 200
