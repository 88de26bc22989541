"""Find the element that makes OpenDSS's solution "not a number"."""

from typing import NamedTuple

import numpy as np

from feeders.opendss.engine import Engine, elements, number

_WITH_POWER_FACTOR = ("load", "generator", "pvsystem", "storage")
_WITH_ADMITTANCE = (
    "vsource", "line", "transformer", "autotrans", "reactor", "capacitor", *_WITH_POWER_FACTOR,
)  # fmt: skip
# A value of 0 for one of these is divided by.
_DIVISORS = ("kv", "kva", "basekv", "pf", "kvs", "kvas", "length")


class Culprit(NamedTuple):
    """An element, such as `load.mill`, and the rest of a sentence on what is wrong with it."""

    element: str
    fault: str


def find_culprit(dss: Engine) -> Culprit | None:
    """None if no single element is to blame."""
    for kind in _WITH_POWER_FACTOR:
        for name in elements(dss, kind):
            if abs(pf := number(dss, "pf")) > 1:
                fault = f"has pf={pf:g}, but a power factor is from -1 to 1, and no percentage"
                return Culprit(f"{kind}.{name}", fault)
    for kind in _WITH_ADMITTANCE:
        for name in elements(dss, kind):
            if not np.isfinite(dss.CktElement.YPrim()).all():
                return Culprit(f"{kind}.{name}", _fault_of_active_element(dss))
    return None


def _fault_of_active_element(dss: Engine) -> str:
    for key in dss.CktElement.AllPropertyNames():
        if key.lower() in _DIVISORS:
            values = dss.Properties.Value(key).strip("[]").replace(",", " ").split()
            if "0" in values:
                return f"has a {key} of 0, for which OpenDSS has no solution"
    return "leaves OpenDSS with no solution. Look for a rating or impedance that is 0 or no number"
