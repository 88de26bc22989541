"""Random small models, each compared with OpenDSS's solution of the untouched file."""

import random

import numpy as np
import opendssdirect
import pytest

from tests.dss_models import imported, warnings

MODELS = 100

# Almost no impedance, so that OpenDSS has no losses and every device is at its rated voltage.
STIFF = "Edit Line.ab length=0.001"
# The reactor draws next to nothing, but OpenDSS cannot solve a dead part that has no ground.
SITE = """\
New Line.{p} bus1=b bus2={p} switch=yes r1=1e-3 r0=1e-3 c1=0 c0=0
New Reactor.{p} bus1={p} r=1e6 x=0"""
IDEAL = "xhl=0.01 xht=0.01 xlt=0.01 %rs=[0 0 0]"
HIGH, HIGH_LN = 12.47, 12.47 / 3**0.5


def unit(name, buses, kvs, more="phases=1"):
    count = len(buses.split())
    ideal = IDEAL if count == 3 else "xhl=0.01 %rs=[0 0]"
    return (
        f"New Transformer.{name} {more} windings={count} buses=[{buses}] kvs=[{kvs}] "
        f"kvas=[{'3000 ' * count}] {ideal}\n"
    )


def three_phase(conns, high="{p}"):
    return unit("{s}", f"{high} {{s}}", "12.47 0.48", f"phases=3 conns=[{conns}]")


def three_wire(kv):
    return [
        f"bus1={{s}} conn=delta kv={kv}",
        f"bus1={{s}}.{{i}}.{{j}} phases=1 conn=delta kv={kv}",
        f"bus1={{s}}.{{j}}.{{k}} phases=1 conn=wye kv={kv}",
        f"bus1={{s}}.{{i}}.{{j}}.{{k}} phases=2 conn=delta kv={kv}",
    ]


def four_wire(kv):
    return [
        *three_wire(kv),
        f"bus1={{s}} kv={kv}",
        f"bus1={{s}}.1.2.3.9 kv={kv}",
        f"bus1={{s}}.{{i}} phases=1 kv={kv / 3**0.5}",
        f"bus1={{s}}.{{i}}.{{k}} phases=2 kv={kv}",
    ]


SPLIT_PHASE = [
    "bus1={s}.1 phases=1 kv=0.12",
    "bus1={s}.2 phases=1 kv=0.12",
    "bus1={s}.1.2 phases=1 kv=0.24",
    "bus1={s}.1.2 phases=2 kv=0.208",
]
# From primary bus p to bus s, on the phases i, j, k: the equipment, and loads that fit it.
SERVICES = [
    ("New Line.{s} bus1={p}.{i}.{j}.{k} bus2={s} linecode=wire length=0.001\n", four_wire(HIGH)),
    (three_phase("wye wye"), four_wire(0.48)),
    (three_phase("delta wye"), four_wire(0.48)),
    (three_phase("delta wye") + "~ leadlag=lead\n", four_wire(0.48)),
    (three_phase("delta delta"), three_wire(0.48)),
    (three_phase("wye delta"), three_wire(0.48)),
    (three_phase("wye delta", high="{p}.1.2.3.4"), three_wire(0.48)),
    (unit("{s}", "{p}.{i} {s}.1.0 {s}.0.2", f"{HIGH_LN} 0.12 0.12"), SPLIT_PHASE),
    (unit("{s}", "{p}.{i}.{j} {s}.1.0 {s}.0.2", "12.47 0.12 0.12"), SPLIT_PHASE),
    (  # open wye to open delta
        unit("{s}a", "{p}.1 {s}.1.2", f"{HIGH_LN} 0.48")
        + unit("{s}b", "{p}.2 {s}.2.3", f"{HIGH_LN} 0.48"),
        three_wire(0.48),
    ),
    (  # the same, to a primary voltage and with a line behind it
        unit("{s}a", "{p}.2 {s}t.1.2", f"{HIGH_LN} 4.16")
        + unit("{s}b", "{p}.3 {s}t.2.3", f"{HIGH_LN} 4.16")
        + "New Line.{s} bus1={s}t bus2={s} linecode=wire length=0.001\n",
        three_wire(4.16),
    ),
    (  # open delta to open delta
        unit("{s}a", "{p}.{i}.{j} {s}.1.2", "12.47 0.48")
        + unit("{s}b", "{p}.{j}.{k} {s}.2.3", "12.47 0.48"),
        three_wire(0.48),
    ),
    (  # a lighting unit and a power unit
        unit("{s}a", "{p}.1 {s}.1.0 {s}.0.2", f"{HIGH_LN} 0.12 0.12")
        + unit("{s}b", "{p}.2 {s}.2.3", f"{HIGH_LN} 0.24"),
        three_wire(0.24) + SPLIT_PHASE,
    ),
    (  # a customer's own transformer behind the utility's
        unit("{s}a", "{p} {s}t", "12.47 0.48", "phases=3 conns=[delta wye]")
        + unit("{s}b", "{s}t {s}", "0.48 0.208", "phases=3 conns=[delta wye]"),
        four_wire(0.208),
    ),
]
DEMANDS = [
    "kw={n} pf=0.9",
    "kw={n} kvar=-20",
    "kw={n} pf=0.3",
    "kva={n} pf=0.8",
    "xfkva={n} allocationfactor=0.7 pf=0.95",
    "kwh={n}00 kwhdays=30 cfactor=3 pf=0.95",
    "kw={n} status=fixed",
    "kw={n} status=exempt",
    "kw={n} growth=fast",
    "kw={n} yearly=actual",
    "kw={n} model=2",
    "kw={n} model=5",
    "kw={n} enabled=no",
]
CAPACITORS = [
    "bus1={p} kv=12.47 kvar={n}",
    "bus1={p} kv=13.8 kvar={n}",
    "bus1={p} kv=12.47 kvar={n} conn=delta",
    "bus1={p} bus2={p}.8.8.8 kv=12.47 kvar={n}",
    "bus1={p} cuf=2",
    "bus1={p} cmatrix=[2 | 0 1 | 0 0 3]",
    "bus1={p}.{i} phases=1 kv=7.2 kvar={n}",
    "bus1={p} kv=12.47 kvar={n} numsteps=3 states=[1 1 0]",
]
PV = [
    "PVSystem.{s} bus1={p} pmpp={n} kva=200",
    "PVSystem.{s} bus1={p} pmpp={n} kva=30",
    "PVSystem.{s} bus1={p} pmpp={n} kva=200 %pmpp=60",
    "PVSystem.{s} bus1={p} pmpp={n} kva=200 irradiance=0.8 effcurve=inverter",
    "Generator.solar_{s} bus1={p} kw={n} pf=1",
    "Load.roof_{s} bus1={p} kw=-{n} pf=1",
]
SWITCHING = [
    "",
    "",
    "Open Line.{p} 1",
    "Open Line.{p} 2\nClose Line.{p} 2",
    "Disable Line.{p}",
    "Line.{p}.enabled=no\nEnable Line.{p}",
    "New SwtControl.{p} switchedobj=line.{p} action=open",
    "New SwtControl.{p} switchedobj=line.{p} action=open lock=yes",
    "New SwtControl.{p} switchedobj=line.{p} normal=open state=close",
    "New SwtControl.{p} switchedobj=line.{p} state=open\nClose Line.{p} 1",
    "New SwtControl.{p} switchedobj=line.{p} action=open\nSolve\nClose Line.{p} 1",
]
SETTINGS = [
    "Set loadmult=0.6",
    "Set %growth=4 year=6",
    "Set year=3",
    "Set allocationfactors=0.4",
    "Set genmult=0.5",
    "Set controlmode=off",
    "Set mode=snap",
    "BatchEdit Load.^s pf=0.85",
    "Solve",
]
CURVES = """\
New Growthshape.fast npts=2 year=[1 20] mult=[1.1 1.1]
New Loadshape.actual npts=2 mult=[35 70] useactual=yes
New XYCurve.inverter npts=2 xarray=[0 2] yarray=[0.9 0.98]
"""


def random_model(draw):
    lines, switching = [STIFF, CURVES], []
    for site in range(draw.randint(1, 3)):
        i, j, k = draw.sample([1, 2, 3], 3)
        names = {"p": f"p{site}", "s": f"s{site}", "i": i, "j": j, "k": k}
        equipment, connections = draw.choice(SERVICES)
        parts = [SITE, equipment]
        for load in range(draw.randint(1, 3)):
            parts.append(f"New Load.{{s}}_{load} {draw.choice(connections)} {draw.choice(DEMANDS)}")
        if draw.random() < 0.5:
            parts.append("New Capacitor.{s} " + draw.choice(CAPACITORS))
        if draw.random() < 0.5:
            parts.append("New " + draw.choice(PV))
        switching.append(draw.choice(SWITCHING).format(**names))
        lines += [part.format(n=draw.randint(50, 150), **names) for part in parts]
    lines += ["Set voltagebases=[12.47 4.16 0.48 0.208]", "CalcVoltageBases"]
    return "\n".join([*lines, *switching, *draw.sample(SETTINGS, draw.randint(0, 3))])


def opendss_kva(master):
    dss = opendssdirect.NewContext()
    dss(f'Redirect "{master}"')
    dss("BatchEdit PVSystem..* irradiance=1")  # A scenario rates PV in full sun.
    dss("Set maxiterations=100\nSolve")
    dss.Circuit.SetActiveElement("line.brk")
    return np.array(dss.CktElement.Powers()[:6]).view(complex)


def imported_kva(network):
    kva = sum(np.array(load.kw) + 1j * np.array(load.kvar) for load in network.loads)
    kva -= sum(1j * np.array(bank.kvar) for bank in network.capacitors)
    return kva - sum(pv.kw for pv in network.solar) / 3


@pytest.mark.parametrize("seed", range(MODELS))
def test_each_phase_has_the_power_that_opendss_finds(tmp_path, seed):
    model = random_model(random.Random(seed))
    found = imported(tmp_path, model)
    expected = opendss_kva(tmp_path / "Master.dss")
    assert imported_kva(found.network) == pytest.approx(expected, abs=1), model
    assert not [note for note in warnings(found) if "OpenDSS" in note], model
