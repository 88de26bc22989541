"""Infer which lines are underground, since OpenDSS has no property that says so."""

import re

from feeders.opendss.engine import Engine, property_list

# As a word of its own, so that `3p_ug_al` counts and `douglas` does not.
_UNDERGROUND = re.compile(r"(?<![a-z])(ug|urd)(?![a-z])|underground")
_OVERHEAD = re.compile(r"(?<![a-z])oh(?![a-z])|overhead|aerial")
# Concentric-neutral and tape-shielded.
_CABLE_CLASSES = ("cndata", "tsdata")


class Cables:
    """The cable types and geometries of a circuit, by which its underground lines are known."""

    def __init__(self, dss: Engine) -> None:
        self.dss = dss
        self._cables = {name for kind in _CABLE_CLASSES for name in _names(dss, kind)}
        geometries = dss.LineGeometries
        self._geometries = {
            geometries.Name() for _ in geometries if self._any_cable(geometries.Conductors())
        }

    def is_underground(self, name: str) -> bool:
        """Return whether the active line, which has this name, is underground.

        A word in the name of its code, geometry or spacing decides, then one in its own name, and
        then whether its conductors are cables.
        """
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
        return bool(line.Spacing()) and self._any_cable(property_list(self.dss, "wires"))

    def _any_cable(self, conductors: list[str]) -> bool:
        return any(name.lower() in self._cables for name in conductors)


def _names(dss: Engine, kind: str) -> list[str]:
    dss.Circuit.SetActiveClass(kind)
    return dss.ActiveClass.AllNames()
