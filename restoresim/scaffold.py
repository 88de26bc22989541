"""Create a scenario folder for the user to edit, from an OpenDSS model or another scenario."""

from dataclasses import replace
from pathlib import Path

from feeders.checks.scenario import validate
from feeders.files.load import bundled_names, load_scenario
from feeders.files.save import write_scenario
from feeders.files.settings import SETTINGS_FILE
from feeders.model.scenario import Scenario
from feeders.storms.draw import draw_storm, outfit_for_storm
from feeders.storms.exposure import striking_all_lines
from feeders.storms.field import with_conditions
from feeders.storms.outfit import outfit
from feeders.support.errors import InputError
from feeders.support.notes import warning
from feeders.support.output import replacing, require_free

# With no storm, the user will list the damage. Crews and stock are ready for this many lines.
_LINES_TO_PREPARE_FOR = 12
# These would alter the new network if they stayed. `write_scenario` rewrites those that it finds.
_OVERRIDING_TABLES = ("substations.csv", "priorities.csv", "switches.csv")


def new_scenario(
    source: str | Path,
    out: str | Path,
    *,
    storm: int | None = None,
    seed: int = 0,
    sectionalisers: int | None = None,
    protection: bool | None = None,
    feeder: str | Path | None = None,
    overwrite: bool = False,
    real: bool = False,
    all_lines: bool = False,
    crs: str | None = None,
    field: bool = False,
) -> Scenario:
    """Write a self-contained scenario to a folder, as `restoresim new` does, and return it.

    An OpenDSS model becomes a scenario that uses the AC power flow, with depots, crews and stock
    sized to the storm. The folder holds the network as tables, so it no longer needs the model.

    Parameters
    ----------
    source
        An OpenDSS master file, or a scenario to copy: a bundled name or a path.
    out
        The folder to write.
    storm
        The number of lines to damage at random. Without it, a copy keeps its damage, and an
        imported model has none, with crews and stock for 12 lines.
    seed
        The seed of the random draws of `storm`, `real` and `field`.
    sectionalisers
        The number of switches to add to a master file's feeder. By default, some are added only
        if it has very few.
    protection
        Whether a master file's reclosers, relays and fuses isolate damage. By default they do.
    feeder
        The OpenDSS master file that gives the network of the scenario to copy, as `ieee8500` needs.
    overwrite
        Whether to replace a scenario that is in `out` already.
    real
        Whether to add the conditions of a real storm, as `real_conditions` does.
    all_lines
        Whether the scenario's storms strike sub-transmission and underground cables too.
    crs
        The reference system of a master file's bus coordinates, such as `"EPSG:32617"`. They are
        then used as they are, and tickets and roads may be in longitude and latitude.
    field
        Whether to add a real storm's conditions and field work, as `field_conditions` does. A
        master file's breakers, reclosers and switches with a `SwtControl` are then remote, and its
        other switches manual.

    Returns
    -------
    Scenario
        The scenario that was written. Its `notes` say what an import approximated or ignored. They
        end with a warning for each argument that had no effect, which the folder does not keep.

    Raises
    ------
    InputError
        If `source` cannot be read, `out` is in use, or an argument does not suit the source.
    """
    require_free(out, overwrite, markers=(SETTINGS_FILE,))
    no_effect = []
    if _is_master_file(source):
        if feeder is not None:
            raise InputError(f"{source}: is the OpenDSS model already, so leave out --feeder.")
        isolates = protection is None or protection
        master = Path(source).expanduser()
        scenario = _from_master(master, storm, sectionalisers, isolates, crs, field)
    else:
        _refuse_import_options(source, sectionalisers, protection, crs)
        if protection is not None:
            no_effect.append(
                "--no-protection had no effect: it applies to an OpenDSS master file only."
            )
        scenario = load_scenario(source, feeder=feeder)
    if seed and not _draws_at_random(scenario, storm, real, field):
        no_effect.append("--seed had no effect, as nothing was drawn. --storm N draws damage.")
    if all_lines:
        scenario = striking_all_lines(scenario)
    scenario = with_conditions(scenario, seed, real=real, field=field)
    if storm is not None:
        scenario = draw_storm(scenario, storm, seed)
    validate(scenario)
    with replacing(out, overwrite, markers=(SETTINGS_FILE,)) as folder:
        for table in _OVERRIDING_TABLES:
            if (Path(out) / table).exists():
                (folder / table).touch()
        write_scenario(scenario, folder)
    if no_effect:
        scenario = replace(scenario, notes=(*scenario.notes, *map(warning, no_effect)))
    return scenario


def _refuse_import_options(
    source: str | Path, sectionalisers: int | None, protection: bool | None, crs: str | None
) -> None:
    """Raise `InputError` if an option of the OpenDSS import is given for a scenario to copy."""
    if sectionalisers is not None or protection:
        raise InputError(
            f"{source}: --sectionalisers and --protection apply to an OpenDSS master file only."
        )
    if crs is not None:
        raise InputError(
            f"{source}: --crs applies to an OpenDSS master file only. "
            "A scenario states its system as crs under [network]."
        )


def _draws_at_random(scenario: Scenario, storm: int | None, real: bool, field: bool) -> bool:
    """Return whether the seed is used: for a storm, or for times or devices that jobs lack."""
    if storm is not None:
        return storm > 0
    draws_times = (real or field) and not any(job.known_by_h for job in scenario.damage)
    draws_devices = field and not any(job.device for job in scenario.damage)
    return bool(scenario.damage) and (draws_times or draws_devices)


def _is_master_file(source: str | Path) -> bool:
    """Return whether the source is meant as an OpenDSS model, and not as a scenario.

    A folder of `.dss` files counts, so that the import can tell the user to name the master file.
    """
    path = Path(source).expanduser()
    if path.is_dir():
        has_model = any(file.suffix.lower() == ".dss" for file in path.iterdir())
        return has_model and source not in bundled_names() and not (path / SETTINGS_FILE).exists()
    return path.suffix.lower() == ".dss" or (path.is_file() and path.suffix.lower() != ".toml")


def _from_master(
    master: Path,
    storm: int | None,
    sectionalisers: int | None,
    protection: bool,
    crs: str | None,
    field: bool,
) -> Scenario:
    """Import an OpenDSS model as an undamaged scenario in AC, with depots, crews and stock."""
    from feeders.opendss import read_feeder  # Slow to load.

    imported = read_feeder(
        master, sectionalisers=sectionalisers, protection=protection, crs=crs, field=field
    )
    if storm:
        scenario = outfit_for_storm(imported.name, imported.network, storm)
    else:
        scenario = outfit(imported.name, imported.network, _LINES_TO_PREPARE_FOR)
    return replace(
        scenario,
        limits=replace(scenario.limits, power_flow="ac"),
        notes=(*imported.notes, *scenario.notes),
    )
