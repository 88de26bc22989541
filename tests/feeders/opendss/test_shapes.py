from pathlib import Path

import numpy as np
import opendssdirect
import pytest

from feeders.opendss import read_feeder
from feeders.support.errors import InputError
from tests.dss_models import imported, noted, warnings

INPUTS = Path(__file__).parents[2] / "inputs"


def kva(found):
    return sum(complex(sum(load.kw), sum(load.kvar)) for load in found.network.loads)


def peak_in_opendss(master, mode):
    """The loads' power at the hour of their greatest kW, as OpenDSS steps through their shapes."""
    dss = opendssdirect.NewContext()
    dss(f'Redirect "{master}"')
    dss(f"Set mode={mode} stepsize=1h number=1")
    totals = []
    for _ in range(3):
        dss.Solution.Solve()
        totals.append(sum(complex(*dss.CktElement.TotalPowers()) for _ in dss.Loads))
    return max(totals, key=np.real)


def test_kw_in_the_shapes_give_their_peak():
    found = read_feeder(INPUTS / "kw-in-the-load-shape/Master.dss")
    assert kva(found) == pytest.approx(500 + 500j * np.tan(np.arccos(0.95)), rel=1e-4)
    assert noted(found, "shapes", "500 kW") and not warnings(found)


@pytest.mark.parametrize(
    ("shape", "load", "mode"),
    [
        ("mult=[20 90 40]", "kw=1 pf=0.8 yearly=s", "yearly"),
        ("pmult=[20 90 40] qmult=[50 30 10]", "kw=1 kvar=1 daily=s", "daily"),
        ("mult=[20 90 40]", "kw=0.5 kvar=0.1 duty=s", "duty"),
        ("mult=[0.2 1.5 0.4]", "kw=1 pf=0.9 daily=s", "daily"),
        ("mult=[20 90 40] useactual=yes", "daily=s kw=5 pf=0.8", "daily"),
        ("mult=[20 90 40] qmult=[5 9 30] useactual=yes", "yearly=s kw=0 kvar=0", "yearly"),
        ("mult=[-200 90 40] useactual=yes", "pf=0.9 yearly=s", "yearly"),
        ("mult=(file=s.csv)", "kw=1 pf=1 daily=s", "daily"),
        ("mult=[20 90 40]", "kw=1 pf=1 daily=s status=fixed", "daily"),
        ("mult=[20 90 40]", "kw=1 pf=1 yearly=t daily=s", "daily"),
        ("mult=[20 90 40]", "kw=1 pf=1 daily=s\nNew Load.y bus1=a kw=1 pf=1 daily=t", "daily"),
    ],
)
def test_the_load_is_the_peak_that_opendss_finds(tmp_path, shape, load, mode):
    (tmp_path / "s.csv").write_text("20\n90\n40\n")
    found = imported(
        tmp_path,
        f"New Loadshape.s npts=3 interval=1 {shape}\n"
        "New Loadshape.t npts=3 interval=1 mult=[70 10 30]\n"
        f"New Load.x bus1=b {load}\nSolve mode={mode}",
    )
    assert kva(found) == pytest.approx(peak_in_opendss(tmp_path / "Master.dss", mode), abs=0.2)


@pytest.mark.parametrize("values", ["[0.3 0.8]", "[0.7 1.3]", "[40 90] action=normalize"])
def test_a_shape_of_fractions_leaves_the_stated_kw(tmp_path, values):
    found = imported(tmp_path, f"New Loadshape.s npts=2 mult={values}\nLoad.b.daily=s")
    assert kva(found) == pytest.approx(300 + 90j) and noted(found, "Ignored load shapes")


def test_a_memory_mapped_shape_and_a_generators_shape_are_read(tmp_path):
    np.array([30, 120], dtype="<f4").tofile(tmp_path / "s.sng")
    found = imported(
        tmp_path,
        "New Loadshape.s npts=2 MemoryMapping=Yes mult=(sngfile=s.sng)\n"
        "New Load.x bus1=b kw=1 yearly=s\nNew Generator.g bus1=a kw=1 yearly=s",
    )
    assert kva(found).real == pytest.approx(420)
    assert found.network.generators[0].kw_per_phase == pytest.approx(40)


def test_a_shape_whose_file_is_missing_is_named():
    found = read_feeder(INPUTS / "unused-load-shape/Master.dss")
    assert kva(found).real == pytest.approx(555)
    assert noted(found, "missing", "homes")


@pytest.mark.parametrize(
    "text",
    [
        "New Loadshape.s npts=9 useactual=yes\n~ csvfile=gone.csv\nLoad.b.yearly=s",
        "New Loadshape.s npts=9\nLoadshape.s.mult=(file=gone.csv)\nLoadshape.s.action=normalize",
        'New "Loadshape.s" npts=9\nEdit Loadshape.s mult=[sngfile="no such.sng"] useactual=y',
        "New Loadshape.s npts=2 mult=(file=heading.csv) useactual=yes\nLoad.b.daily=s",
        "New Loadshape.s npts=2 mult=[1 1] qmult=(file=gone.csv)\nLoad.b.daily=s",
        "New TShape.s npts=9\n~ temp=(file=gone.csv)\nNew PVSystem.p bus1=b tdaily=s",
        "New PriceShape.s npts=9 dblfile=gone.dbl",
        "New Spectrum.s numharm=3 csvfile=gone.csv\nLoad.b.spectrum=s",
        "New XYCurve.s npts=3 csvfile=gone.csv",
        "New GrowthShape.s npts=3 csvfile=gone.csv\nLoad.b.growth=s",
        "New TCC_Curve.s npts=3 c_array=(file=gone.csv)\nNew Fuse.f line.ab fusecurve=s",
    ],
)
def test_a_file_that_a_snapshot_does_not_need_may_be_missing(tmp_path, text):
    (tmp_path / "heading.csv").write_text("kW\n1\n2\n")
    found = imported(tmp_path, text + "\nSolve")
    assert kva(found) == pytest.approx(300 + 90j)
    assert noted(found, "missing", ".s") and not warnings(found)


def test_a_load_whose_kw_may_be_in_a_missing_shape_is_warned_of(tmp_path):
    found = imported(tmp_path, "New Loadshape.s csvfile=gone.csv\nNew Load.x bus1=b kw=1 daily=s")
    assert noted(found, "Warning", "missing shape", "load.x")


@pytest.mark.parametrize(
    "text",
    [
        "New XYCurve.c npts=3 csvfile=gone.csv\nNew PVSystem.p bus1=b effcurve=c",
        "New GrowthShape.c npts=3 csvfile=gone.csv\nLoad.b.growth=c\nSet year=3",
        "New Linecode.c nphases=1 rmatrix=(file=gone.csv)",
    ],
)
def test_a_file_that_a_snapshot_needs_may_not(tmp_path, text):
    with pytest.raises(InputError, match=r"line 8: .*cannot find gone.csv"):
        imported(tmp_path, text)
