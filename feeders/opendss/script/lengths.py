"""Find the length of each line in km.

OpenDSS forgets a line's unit as soon as an impedance is set, so the unit in the script is kept too.
"""

import re

from feeders.opendss.engine import Engine

# In the order of OpenDSS's codes, from 1, and by the two letters that it goes by.
_KM_PER_UNIT = {
    "mi": 1.609344, "kf": 0.3048, "km": 1.0, "m": 1e-3,
    "ft": 3.048e-4, "in": 2.54e-5, "cm": 1e-5, "mm": 1e-6,
}  # fmt: skip
_KM_BY_CODE = dict(enumerate(_KM_PER_UNIT.values(), start=1))
_KM_BY_LETTERS = {**_KM_PER_UNIT, "me": 1e-3}
_UNITS_OR_LIKE = re.compile(r"[\s,.~](u|un|uni|units?|like)\s*=\s*[\"'(\[]?([^\s,\"']+)")


class Lengths:
    """Remembers the units of length that a circuit's commands give to its lines."""

    def __init__(self, dss: Engine) -> None:
        self.dss = dss
        # The km in one unit of length, by the name of a line and of a line code.
        self._stated_km: dict[str, float | None] = {}
        self._code_km: dict[str, float | None] = {}

    def observe(self, command: str) -> None:
        """Remember any unit that `command`, which has just been run, gave to a line."""
        without_comment = command.partition("!")[0].partition(" //")[0]
        settings = _UNITS_OR_LIKE.findall(without_comment.lower())
        if not settings:
            return
        kind, _, name = self.dss.Element.Name().lower().partition(".")
        if kind != "line":
            return
        for key, value in settings:
            if key == "like":
                self._stated_km[name] = self._stated_km.get(value)
            else:
                self._stated_km[name] = _KM_BY_LETTERS.get(value.rstrip(")]")[:2])

    def read_codes(self) -> None:
        """Read the unit of each line code, which a line with no unit of its own takes."""
        codes = self.dss.LineCodes
        self._code_km = {codes.Name(): _KM_BY_CODE.get(codes.Units()) for _ in codes}

    def km(self, name: str) -> float | None:
        """Return the length in km of the active line, or None if nothing gives its unit."""
        line = self.dss.Lines
        unit_km = _KM_BY_CODE.get(line.Units())
        if unit_km is None and not line.IsSwitch():  # That flag replaces the length too.
            unit_km = self._stated_km.get(name)
        unit_km = unit_km or self._code_km.get(line.LineCode())
        return None if unit_km is None else abs(line.Length()) * unit_km
