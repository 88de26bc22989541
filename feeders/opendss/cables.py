"""Which lines the model says are underground, since OpenDSS has no property for that."""

import re

from feeders.opendss.engine import Engine

# As a word of its own, so that `3p_ug_al` counts and `douglas` does not.
_UNDERGROUND = re.compile(r"(?<![a-z])(ug|urd)(?![a-z])|underground")
_OVERHEAD = re.compile(r"(?<![a-z])oh(?![a-z])|overhead|aerial")
# Concentric-neutral and tape-shielded.
_CABLE_CLASSES = ("cndata", "tsdata")


class Cables:
    def __init__(self, dss: Engine) -> None:
        self.dss = dss
        self._cables = {name for kind in _CABLE_CLASSES for name in _names(dss, kind)}
        geometries = dss.LineGeometries
        self._geometries = {
            geometries.Name() for _ in geometries if self._any_cable(geometries.Conductors())
        }

    def is_underground(self, name: str) -> bool:
        """Of the active line. The name of its construction says more than its own."""
        line = self.dss.Lines
        geometry = line.Geometry()
        for label in (line.LineCode() or geometry or line.Spacing(), name):
            if _OVERHEAD.search(label):
                return False
            if _UNDERGROUND.search(label):
                return True
        if not self._cables:
            return False
        if geometry:
            return geometry in self._geometries
        conductors = self.dss.Properties.Value("wires") if line.Spacing() else ""
        return self._any_cable(re.findall(r"[^\s,\[\]\"]+", conductors))

    def _any_cable(self, conductors: list[str]) -> bool:
        return any(name.lower() in self._cables for name in conductors)


def _names(dss: Engine, kind: str) -> list[str]:
    dss.Circuit.SetActiveClass(kind)
    return dss.ActiveClass.AllNames()
