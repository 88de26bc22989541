"""Random radial feeders in OpenDSS's language, with the equipment that real models have."""

import math
from dataclasses import dataclass, replace

ROOT3 = math.sqrt(3)
HEAD = """\
Clear
New Circuit.random bus1=sub basekv=12.47 pu={pu} mvasc3={mva} mvasc1={mva}
New Linecode.wire3 nphases=3 units=km normamps=200 rmatrix=[0.29|0.10 0.30|0.09 0.10 0.28]
~ xmatrix=[0.63|0.31 0.65|0.26 0.24 0.64] cmatrix=[10|-3 9|-2 -1 9]
New Linecode.wire2 nphases=2 units=km normamps=150 rmatrix=[0.82|0.13 0.83]
~ xmatrix=[0.84|0.29 0.85] cmatrix=[8|-1.5 8]
New Linecode.wire1 nphases=1 units=km normamps=100 rmatrix=[0.83] xmatrix=[0.84] cmatrix=[7]
New Linecode.cable r1=0.3 x1=0.15 r0=0.9 x0=0.4 c1=350 c0=350 units=km normamps=180
"""
TAIL = """\
Set VoltageBases=[12.47 8.32 4.16 0.48]
CalcVoltageBases
Set MaxControlIter=200 MaxIterations=200
Solve
"""
CONSTANT_POWER = "vminpu=0.7 vmaxpu=1.3"


@dataclass(frozen=True)
class Place:
    """A bus, its nodes, and its voltage line to line."""

    bus: str
    nodes: tuple[int, ...] = (1, 2, 3)
    kv: float = 12.47
    has_neutral: bool = True
    balanced_only: bool = False
    """Behind a delta-wye transformer, where unbalanced load would change its phase."""
    is_across_two: bool = False
    """Behind a one-phase transformer that is connected line to line."""

    def at(self, *nodes):
        return ".".join([self.bus, *map(str, nodes or self.nodes)])

    @property
    def kv_ln(self):
        return self.kv / ROOT3

    @property
    def is_plain(self):
        """Three phases and a neutral, at the source's voltage."""
        return len(self.nodes) == 3 and self.has_neutral and self.kv == 12.47


class RandomFeeder:
    """Each method that adds equipment takes its two ends, and returns the far one as built."""

    def __init__(self, draw):
        self.draw = draw
        self.script = [HEAD.format(pu=draw.choice([1, 1.03]), mva=draw.choice([150, 2000]))]
        self.places = [self.line(Place("sub"), Place("n0"))]
        for number in range(1, draw.randint(3, 8)):
            near = draw.choice(self.places)
            far = replace(near, bus=f"n{number}")
            self.places.append(draw.choice(self.equipment_for(near))(near, far))
        for place in self.places:
            self.add_devices(place)
        self.add_tie()

    @property
    def text(self):
        return "\n".join([*self.script, TAIL])

    def new(self, definition):
        self.script.append(f"New {definition}")

    def equipment_for(self, near):
        choices = [self.line, self.parallel_lines, self.switch, self.reactor]
        if len(near.nodes) == 3:
            choices += [self.cable]
        if near.has_neutral and not near.balanced_only:
            choices += [self.lateral, self.regulator_bank, self.series_windings]
        if near.is_plain:
            choices += [
                self.wye_wye, self.delta_delta, self.autotransformer,
                self.one_phase_autotransformers, self.ganged_regulator, self.open_delta,
                self.line_to_line_step_down,
            ]  # fmt: skip
        if near.bus == "n0":  # Further out, it would filter the feeder's own unbalance.
            choices += [self.delta_wye]
        return choices

    def line(self, near, far, name="", code=None):
        nodes = self.draw.sample(near.nodes, len(near.nodes))
        self.new(
            f"Line.{far.bus}{name} bus1={near.at(*nodes)} bus2={far.at(*nodes)} units=km "
            f"linecode={code or f'wire{len(nodes)}'} length={self.draw.uniform(0.2, 2):.2f}"
        )
        return far

    def cable(self, near, far):
        return self.line(near, far, code="cable")

    def parallel_lines(self, near, far):
        self.line(near, far, name="_twin")
        return self.line(near, far)

    def lateral(self, near, far):
        nodes = tuple(self.draw.sample(near.nodes, self.draw.randint(1, min(2, len(near.nodes)))))
        return self.line(replace(near, nodes=nodes), replace(far, nodes=nodes))

    def between(self, near, far):
        return f"{far.bus} phases={len(near.nodes)} bus1={near.at()} bus2={far.at()}"

    def switch(self, near, far):
        self.new(f"Line.{self.between(near, far)} switch=yes normamps=250")
        return far

    def reactor(self, near, far):
        self.new(f"Reactor.{self.between(near, far)} r=0.02 x=0.4 normamps=150")
        return far

    def three_phase(self, near, far, conns, more=""):
        ends = [(near.bus, conns[0], near.kv), (far.bus, conns[1], far.kv)]
        if not more and self.draw.random() < 0.3:
            ends.reverse()
        buses, conns, kvs = (" ".join(map(str, column)) for column in zip(*ends, strict=True))
        self.new(
            f"Transformer.{far.bus} buses=[{buses}] conns=[{conns}] kvs=[{kvs}] kvas=[2500 2500] "
            f"xhl=4 taps=[1 {self.draw.choice([1, 1.025])}] {more}"
        )
        return far

    def wye_wye(self, near, far):
        return self.three_phase(near, replace(far, kv=4.16), ("wye", "wye"))

    def delta_wye(self, near, far):
        return self.three_phase(near, replace(far, kv=4.16, balanced_only=True), ("delta", "wye"))

    def delta_delta(self, near, far):
        return self.three_phase(near, replace(far, kv=4.16, has_neutral=False), ("delta", "delta"))

    def autotransformer(self, near, far):
        self.new(
            f"AutoTrans.{far.bus} buses=[{near.bus} {far.bus}] kvs=[12.47 8.32] "
            "kvas=[2500 2500] xhx=2"
        )
        return replace(far, kv=8.32)

    def one_phase_autotransformers(self, near, far):
        for node in near.nodes:
            self.new(
                f"AutoTrans.{far.bus}_{node} phases=1 buses=[{far.at(node)} {near.at(node)}] "
                "conns=[series wye] kvs=[7.4 7.2] kvas=[900 900] xhx=1"
            )
        return far

    def line_to_line_step_down(self, near, far):
        self.new(
            f"Transformer.{far.bus} phases=1 conns=[delta wye] kvs=[12.47 2.4] kvas=[900 900] "
            f"buses=[{near.at(*self.draw.sample(near.nodes, 2))} {far.at(1)}] xhl=2"
        )
        return replace(far, nodes=(1,), kv=4.16, is_across_two=True)

    def control(self, name, kv, more=""):
        volts = self.draw.randint(118, 125)
        self.new(
            f"RegControl.{name} transformer={name} winding=2 ptratio={kv / 0.12} vreg={volts} "
            f"band=2 {more}"
        )

    def ganged_regulator(self, near, far):
        self.three_phase(near, far, ("wye", "wye"), "xhl=0.1")
        self.control(far.bus, near.kv_ln, self.draw.choice(["", "", "maxtapchange=0"]))
        return far

    def regulator(self, name, near, far, nodes, kv):
        self.new(
            f"Transformer.{name} phases=1 buses=[{near.at(*nodes)} {far.at(*nodes)}] "
            f"kvs=[{kv} {kv}] kvas=[1200 1200] xhl=0.1 %loadloss=0.02"
        )
        self.control(name, kv)

    def regulator_bank(self, near, far):
        for node in near.nodes:
            self.regulator(f"{far.bus}_{node}", near, far, [node], near.kv_ln)
        return far

    def open_delta(self, near, far):
        common, *others = self.draw.sample(near.nodes, 3)
        for node in others:
            nodes = self.draw.sample([node, common], 2)
            self.regulator(f"{far.bus}_{node}", near, far, nodes, near.kv)
        self.new(
            f"Line.{far.bus} phases=1 bus1={near.at(common)} bus2={far.at(common)} "
            "rmatrix=[0.001] xmatrix=[0] cmatrix=[0] length=1"
        )
        return replace(far, has_neutral=False)

    def series_windings(self, near, far):
        """Regulators drawn as they are built, with the shunt winding before or after the other."""
        for node in near.nodes:
            can = f"{far.bus}_can{node}"
            first, second = self.draw.sample([1, 2], 2)
            leads = self.draw.choice(["1.2", "2.1"])
            lead = "phases=1 r=0.0002 x=0.0002"
            self.new(f"Reactor.{can}_in bus1={near.at(node)} bus2={can}.{first} {lead}")
            self.new(f"Reactor.{can}_out bus1={can}.{second} bus2={far.at(node)} {lead}")
            self.new(
                f"Transformer.{can} phases=1 buses=[{can}.1.0 {can}.{leads}] kvas=[120 120] "
                f"kvs=[{near.kv_ln} {near.kv_ln / 10}] xhl=1 wdg=2 mintap=-1 maxtap=1 "
                f"tap={self.draw.choice([-0.25, 0.125, 0.25])}"
            )
        return far

    def connection(self, place, across_two=True):
        """Return how a device may be connected at a place."""
        choices = []
        if len(place.nodes) == 3:
            choices.append(f"bus1={place.bus} phases=3 conn=delta kv={place.kv}")
        if len(place.nodes) == 3 and place.has_neutral:
            choices.append(f"bus1={place.bus} phases=3 kv={place.kv}")
        if across_two and len(place.nodes) > 1 and not place.balanced_only:
            pair = place.at(*self.draw.sample(place.nodes, 2))
            choices.append(f"bus1={pair} phases=1 conn=delta kv={place.kv}")
        if place.has_neutral and not place.balanced_only:
            one = place.at(self.draw.choice(place.nodes))
            choices.append(f"bus1={one} phases=1 kv={place.kv_ln}")
        return self.draw.choice(choices)

    def add_devices(self, place):
        draw, name = self.draw, place.bus
        for number in range(draw.randint(1, 2)):
            self.new(
                f"Load.{name}_{number} {self.connection(place)} kw={draw.randint(20, 120)} "
                f"pf={draw.choice([0.85, 0.95, 1])} {CONSTANT_POWER}"
            )
        # A capacitor across two phases also moves active power, which a network cannot say.
        if draw.random() < 0.3 and not place.is_across_two:
            connection = self.connection(place, across_two=False)
            self.new(f"Capacitor.{name} {connection} kvar={draw.choice([50, 150])}")
        if draw.random() < 0.3:
            source = draw.choice(
                [
                    "Generator.{} kw=80 pf=0.95",
                    "PVSystem.{} pmpp=60 kva=70",
                    "Storage.{} kwrated=50 kva=50 kwhrated=200 state=discharging",
                ]
            )
            self.new(f"{source.format(name)} {self.connection(place)} {CONSTANT_POWER}")
        if place.is_plain and draw.random() < 0.3:
            self.new(
                f"Transformer.{name}_pad buses=[{name} {name}_shop] conns=[delta wye] "
                "kvs=[12.47 0.48] kvas=[500 500] xhl=2"
            )
            self.new(
                f"Load.{name}_shop bus1={name}_shop.2 phases=1 kv=0.277 kw=40 {CONSTANT_POWER}"
            )

    def add_tie(self):
        near = self.places[0]
        far = self.draw.choice(self.places)
        if far is not near and len(far.nodes) == 3:
            self.new(
                f"Transformer.standby buses=[{near.bus} {far.bus}] kvs=[12.47 {far.kv}] "
                "conns=[delta delta] ppm=0"
            )
            opening = self.draw.choice(["Open {} 1", "Open {} 2", "Disable {}"])
            self.script.append(opening.format("Transformer.standby"))
