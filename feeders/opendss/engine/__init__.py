"""The OpenDSS engine: running it in a child process, and reading a circuit from it.

`parent` and `child` are the two sides of that process. `context` opens an engine there, and
`access` reads its elements. No module may import `opendssdirect` at its top, or the user's own
process would load the engine too.
"""

from feeders.opendss.engine.access import (
    bus_of,
    buses,
    complex_values,
    elements,
    is_shunt,
    is_yes,
    property_list,
    property_number,
    stated_properties,
    terminals,
    words,
)
from feeders.opendss.engine.child import now_at, now_at_element
from feeders.opendss.engine.context import Engine, engine_error, private_engine
from feeders.opendss.engine.parent import EngineCrashError, run_in_child

__all__ = [
    "Engine",
    "EngineCrashError",
    "bus_of",
    "buses",
    "complex_values",
    "elements",
    "engine_error",
    "is_shunt",
    "is_yes",
    "now_at",
    "now_at_element",
    "private_engine",
    "property_list",
    "property_number",
    "run_in_child",
    "stated_properties",
    "terminals",
    "words",
]
