"""Import a feeder from an OpenDSS model."""

from pathlib import Path

from feeders.opendss import reader
from feeders.opendss.apart import run_apart
from feeders.opendss.reader import Imported

__all__ = ["Imported", "read_feeder"]


def read_feeder(
    master: Path | str, *, sectionalisers: int | None = None, protection: bool = True
) -> Imported:
    """Import the primary network of an OpenDSS model.

    `sectionalisers` is how many switches to add; None adds some only if the model has very few.
    With `protection`, its reclosers, relays and fuses are switches too.
    OpenDSS runs in a process of its own, so a model that crashes it raises `InputError`.
    """
    return run_apart(
        reader.read_feeder, Path(master), sectionalisers=sectionalisers, protection=protection
    )
