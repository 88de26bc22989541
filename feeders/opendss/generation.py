"""Generators, PV and batteries, each moved to the primary bus that feeds it."""

import math
import re
from dataclasses import replace

from feeders.network import Generator, Solar, SolarKind, Storage
from feeders.opendss.branches import rounded
from feeders.opendss.devices import Placed
from feeders.opendss.notes import Notes
from feeders.opendss.solved import SHAPES, Shunt
from feeders.opendss.supply import PhaseSupply

WIND_LEFT_OUT = "left out wind turbines, which are neither dispatchable nor grid-forming"

_SOLAR_NAME = re.compile(r"(?<![a-z])pv|pv(?![a-z])|solar|photovolt")
_WIND_NAME = re.compile(r"wind(?!ow|ing|sor|ham)|wtg|dfig|(?<![a-z])(wt|wecs)(?![a-z])")
_KVA_PER_KW = 1.2  # OpenDSS's own default
_STANDBY_OUTPUT = 1e-3


class Generation:
    def __init__(self, placed: list[Placed], supply: PhaseSupply, notes: Notes) -> None:
        self.supply, self.notes = supply, notes
        self._sources: dict[str, list[Placed]] = {"generator": [], "solar": [], "storage": []}
        for device in placed:
            shunt = device.shunt
            if shunt.kind == "capacitor" or shunt.is_demand:
                continue
            role = _role(shunt)
            if role == "wind":
                notes.warn(WIND_LEFT_OUT, shunt.full_name)
                continue
            self._sources[role].append(device)
            self._note_spread(device)

    def generators(self) -> tuple[Generator, ...]:
        units = []
        for shunt, bus, _ in self._sources["generator"]:
            kw, kva = self._rating(shunt)
            if kw <= 0:
                continue
            kvar = max(abs(shunt.number("kvar")), shunt.number("maxkvar"))
            if not shunt.number("kw"):
                kvar = math.sqrt(kva**2 - kw**2)
            phases = len(self.supply.phases(bus))
            kw_per_phase, kvar_per_phase = rounded(kw / phases), rounded(kvar / phases)
            units.append(Generator(shunt.full_name, bus, kw_per_phase, kvar_per_phase))
            self.notes.add("Took generators as dispatchable and grid-forming", shunt.name)
        return tuple(units)

    def solar(self) -> tuple[Solar, ...]:
        """One system for each bus: hybrid beside a battery, grid-forming if an inverter is."""
        kinds: dict[str, SolarKind] = {bus: "hybrid" for _, bus, _ in self._sources["storage"]}
        inverters = (*self._sources["solar"], *self._sources["storage"])
        forming = [d for d in inverters if d.shunt.properties.get("controlmode") == "gfm"]
        kinds.update({device.bus: "grid-forming" for device in forming})
        systems: dict[str, Solar] = {}
        for shunt, bus, _ in self._sources["solar"]:
            kw, kva = self._rating(shunt)
            if kw <= 0:
                continue
            if shunt.kind != "pvsystem":
                self.notes.add("Took negative loads and solar generators as PV", shunt.full_name)
            if bus in systems:
                self.notes.add("Added PV systems to another on the same primary bus", shunt.name)
            blank = Solar(shunt.full_name, bus, kinds.get(bus, "grid-tied"), 0.0, 0.0)
            so_far = systems.get(bus, blank)
            total_kw, total_kva = rounded(so_far.kw + kw), rounded(so_far.kva + kva)
            systems[bus] = replace(so_far, kw=total_kw, kva=total_kva)
        # A scenario marks a site as grid-forming by its PV, so a lone battery gets an empty one.
        for shunt, bus, _ in forming:
            systems.setdefault(bus, Solar(f"{shunt.full_name}.gfm", bus, "grid-forming", 0.0, 0.0))
        return tuple(systems.values())

    def storage(self) -> tuple[Storage, ...]:
        batteries = []
        for shunt, bus, _ in self._sources["storage"]:
            number = shunt.number
            kva, kwh = number("kva"), number("kwhrated")
            kw = min(number("kwrated") * number("%kwrated") / 100, kva)
            round_trip = min(number("%effcharge") * number("%effdischarge") / 1e4, 1.0)
            if min(kw, kwh, round_trip) <= 0:
                self.notes.warn("left out sources that have no rating", shunt.full_name)
                continue
            stored = min(max(number("%stored") / 100, 0.0), 1.0)
            batteries.append(
                Storage(
                    shunt.full_name, bus, rounded(kw), kva, kwh,
                    min_charge=rounded(min(number("%reserve") / 100, stored)),
                    max_charge=1.0,
                    initial_charge=rounded(stored),
                    efficiency=rounded(math.sqrt(round_trip)),
                )
            )  # fmt: skip
        return tuple(batteries)

    def _rating(self, shunt: Shunt) -> tuple[float, float]:
        """The most kW and kVA that a source gives."""
        if shunt.kind == "load":
            kw, kva = -shunt.rated_kva.real, abs(shunt.rated_kva)
        elif shunt.kind == "pvsystem":
            kw, kva = self._pv_kw(shunt), shunt.number("kva")
        else:
            kw = self._generator_kw(shunt)
            kva = max(shunt.number("kva"), kw)
        if kw <= 0:
            self.notes.warn("left out sources that have no rating", shunt.full_name)
        return kw, kva

    def _generator_kw(self, shunt: Shunt) -> float:
        output_kw, stated_kw = -shunt.rated_kva.real, shunt.number("kw")
        if output_kw > _STANDBY_OUTPUT * stated_kw:
            return output_kw
        self.notes.add("Took generators that the model leaves idle at their rating", shunt.name)
        return stated_kw or shunt.number("kva") / _KVA_PER_KW

    def _pv_kw(self, shunt: Shunt) -> float:
        """The output in full sun, whatever the hour at which the model was saved."""
        number = shunt.number
        from_panel = number("panelkw") * number("efficiency")
        if from_panel < number("kva") * number("%cutin") / 100:
            self.notes.warn("kept PV systems too small for their inverter to cut in", shunt.name)
        return min(from_panel, number("pmpp") * number("%pmpp") / 100, number("kva"))

    def _note_spread(self, device: Placed) -> None:
        draws = ((node, 0, 1 + 0j) for node in device.shunt.nodes if node)
        used = sum(map(bool, self.supply.by_phase(device.bus, draws)))
        if used < len(self.supply.phases(device.bus)):
            self.notes.add("Spread sources over all phases of their bus", device.shunt.full_name)


def _role(shunt: Shunt) -> str:
    """A generator or negative load shows what drives it only by its name, or its shape's."""
    if shunt.kind in ("storage", "pvsystem"):
        return "storage" if shunt.kind == "storage" else "solar"
    shapes = (shunt.properties.get(key, "") for key in SHAPES)
    for name in (shunt.name, *shapes):
        if _WIND_NAME.search(name):
            return "wind"
        if _SOLAR_NAME.search(name):
            return "solar"
    return "solar" if shunt.kind == "load" else "generator"
