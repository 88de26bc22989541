"""Import a feeder from an OpenDSS model."""

from pathlib import Path

from feeders.model.crs import reference_system
from feeders.opendss import reader
from feeders.opendss.apart import EngineCrashError, run_apart
from feeders.opendss.reader import Imported

__all__ = ["Imported", "read_feeder"]


def read_feeder(
    master: Path | str,
    *,
    sectionalisers: int | None = None,
    protection: bool = True,
    crs: str | None = None,
) -> Imported:
    """Import the primary network of an OpenDSS model.

    `sectionalisers` is how many switches to add; None adds some only if the model has very few.
    With `protection`, its reclosers, relays and fuses are switches too.
    `crs` is the reference system of its bus coordinates, such as "EPSG:32617". Without it, the
    lengths of the lines tell their unit.
    OpenDSS runs in a process of its own, so a model that crashes it raises `InputError`.
    """
    if crs is not None:
        reference_system(crs)  # A wrong code is refused before a large model is read.
    try:
        return run_apart(
            reader.read_feeder,
            Path(master),
            sectionalisers=sectionalisers,
            protection=protection,
            crs=crs,
        )
    except EngineCrashError as crash:
        raise EngineCrashError(
            f"{crash} Look there, or in what is defined before it, for a count of wires, phases or "
            "points that does not fit, or a terminal that does not exist."
        ) from None
