"""Small OpenDSS models, and OpenDSS's own solution of a master file to compare ours with."""

import opendssdirect

from feeders.checks.scenario import validate
from feeders.model.scenario import Scenario
from feeders.opendss import read_feeder
from feeders.opendss.engine import private_engine
from restoresim.audit.ac.circuit import AcSolver, AcState

MASTERS = {
    "13": "13Bus/IEEE13Nodeckt.dss",
    "34": "34Bus/ieee34Mod1.dss",
    "123": "123Bus/IEEE123Master.dss",
    "8500": "8500-Node/Master.dss",
}

# src --brk-- a --ab-- b, with 300 kW at b.
TRUNK = """\
Clear
New Circuit.tiny bus1=src basekv=12.47 r1=0 x1=0.0001 r0=0 x0=0.0001
New Linecode.wire nphases=3 r1=0.3 x1=0.4 r0=0.9 x0=1.3 c1=0 c0=0 units=km normamps=200
New Linecode.lateral nphases=1 rmatrix=[0.8] xmatrix=[0.6] cmatrix=[0] units=km
New Line.brk bus1=src bus2=a switch=yes r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0
New Line.ab bus1=a bus2=b linecode=wire length=2 units=km
New Load.b bus1=b kv=12.47 kw=300 kvar=90
"""


def write_master(folder, more=""):
    path = folder / "Master.dss"
    path.write_text(TRUNK + more + "\n", encoding="utf-8")
    return path


def imported(folder, more="", **options):
    """The trunk and `more`, imported and checked against every rule of a network."""
    found = read_feeder(write_master(folder, more), **{"sectionalisers": 0} | options)
    validate(Scenario("tiny", found.network, (), (), ()))
    return found


def noted(found, *words):
    return any(all(word in note for word in words) for note in found.notes)


def warnings(found):
    return [note for note in found.notes if note.startswith("Warning:")]


def solved_by_opendss(master):
    """The master file as OpenDSS itself runs it, with its loads at constant power."""
    dss = opendssdirect.NewContext()
    dss(f'Redirect "{master}"')
    dss("Set maxiterations=100 maxcontroliter=100")
    dss.Solution.Solve()  # Regulators move first: at their middle taps there may be no solution.
    dss("BatchEdit Load..* model=1 vminpu=0.5 vmaxpu=1.5")
    dss.Solution.Solve()
    assert dss.Solution.Converged()
    return dss


def rebuilt_error_pu(master, network):
    """The worst difference between the imported network in AC and the original, at its taps."""
    original = solved_by_opendss(master)
    volts = dict(zip(original.Circuit.AllNodeNames(), original.Circuit.AllBusVMag(), strict=True))
    drawn = {(bus.name, phase): 0j for bus in network.buses for phase in bus.phases}
    for load in network.loads:
        for phase in network.bus[load.bus].phases:
            drawn[load.bus, phase] += complex(load.kw[phase], load.kvar[phase])
    for bank in network.capacitors:
        original.Circuit.SetActiveElement(bank.name)
        share = -original.CktElement.TotalPowers()[1] / sum(bank.kvar)
        for phase in network.bus[bank.bus].phases:
            drawn[bank.bus, phase] -= 1j * share * bank.kvar[phase]
    state = AcState(
        energised=drawn.keys(),
        open_switches={switch.name for switch in network.switches if not switch.normally_closed},
        ratios=dict(_ratios(original, network)),
        drawn_kva=drawn,
        slack_pu={
            (substation.bus, phase): substation.voltage_pu
            for substation in network.substations
            for phase in network.bus[substation.bus].phases
        },
    )
    with private_engine() as dss:
        flow = AcSolver(dss, network).solve(state)
    return max(
        abs(pu - volts[f"{bus}.{phase + 1}"] / 1000 / network.bus[bus].base_kv)
        for (bus, phase), pu in flow.voltage_pu.items()
        if f"{bus}.{phase + 1}" in volts
    )


def _ratios(dss, network):
    for branch in (branch for branch in network.branches if branch.kind == "regulator"):
        for name in branch.name.split("+"):
            dss.Transformers.Name(name.removeprefix("transformer."))
            dss.Transformers.Wdg(2)
            for node in dss.CktElement.NodeOrder()[: dss.CktElement.NumPhases()]:
                untapped = branch.max_ratio / dss.Transformers.MaxTap()
                yield (branch.name, node - 1), untapped * dss.Transformers.Tap()
