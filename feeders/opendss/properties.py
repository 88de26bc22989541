"""Properties of the active OpenDSS element, beyond a single value."""

import json
import re

from feeders.opendss.engine import Engine

# A key of the engine's JSON. Its numbers are not always valid JSON, so it is not parsed whole.
_KEY = re.compile(r'[{,]\s*("[^"]+")\s*:')


def stated(dss: Engine) -> list[str]:
    """Return the properties that the model sets, in lower case and in the order it sets them.

    All others are at OpenDSS's defaults.
    """
    names = (json.loads(key).lower() for key in _KEY.findall(dss.Element.ToJSON()))
    return [re.sub("^pct", "%", name) for name in names]


def values(dss: Engine, name: str) -> list[str]:
    """Return the items of a property that is a list."""
    return re.findall(r"[^\s,\[\]]+", dss.Properties.Value(name))


def is_yes(dss: Engine, name: str) -> bool:
    return dss.Properties.Value(name).lower().startswith(("y", "t"))
