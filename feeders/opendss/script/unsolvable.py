"""Find the element that makes OpenDSS's solution NaN."""

from typing import NamedTuple

import numpy as np

from feeders.opendss.engine import Engine, elements, property_list, property_number

_WITH_POWER_FACTOR = ("load", "generator", "pvsystem", "storage")
_WITH_ADMITTANCE = (
    "vsource", "line", "transformer", "autotrans", "reactor", "capacitor", *_WITH_POWER_FACTOR,
)  # fmt: skip
# OpenDSS divides by these properties.
_DIVISORS = ("kv", "kva", "basekv", "pf", "kvs", "kvas", "length")


class Culprit(NamedTuple):
    """An element that keeps a model from being solved."""

    element: str
    """Its class and name, such as `load.mill`."""
    fault: str
    """The rest of a sentence that starts with the element and says what is wrong."""


def find_culprit(dss: Engine) -> Culprit | None:
    """Return the first element with an impossible power factor or admittance, or None."""
    for kind in _WITH_POWER_FACTOR:
        for name in elements(dss, kind):
            if abs(pf := property_number(dss, "pf")) > 1:
                fault = f"has pf={pf:g}, but a power factor is from -1 to 1, and no percentage"
                return Culprit(f"{kind}.{name}", fault)
    for kind in _WITH_ADMITTANCE:
        for name in elements(dss, kind):
            if not np.isfinite(dss.CktElement.YPrim()).all():
                return Culprit(f"{kind}.{name}", _fault_of_active_element(dss))
    return None


def _fault_of_active_element(dss: Engine) -> str:
    for key in dss.CktElement.AllPropertyNames():
        if key.lower() in _DIVISORS and "0" in property_list(dss, key):
            return f"has a {key} of 0, for which OpenDSS has no solution"
    return "leaves OpenDSS with no solution. Look for a rating or impedance that is 0 or no number"
