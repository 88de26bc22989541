"""Start a scenario that the user can edit."""

from dataclasses import replace
from pathlib import Path

from feeders.checks.scenario import validate
from feeders.files.load import bundled_names, load_scenario
from feeders.files.save import write_scenario
from feeders.files.settings import SETTINGS_FILE
from feeders.model.scenario import Scenario
from feeders.storms.draw import draw_storm, outfit_for_storm
from feeders.storms.exposure import striking_all_lines
from feeders.storms.outfit import outfit
from feeders.storms.real import real_conditions
from feeders.support.errors import InputError
from feeders.support.notes import warning
from feeders.support.output import replacing, require_free

# With no storm, the user will list the damage. Crews and stock are ready for this many lines.
_LINES_TO_PREPARE_FOR = 12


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
) -> Scenario:
    """Write a self-contained scenario to the folder `out`, and return it.

    `source` is an OpenDSS master file, or a scenario to copy: a bundled name or a path, with
    `feeder` if its network is an OpenDSS model. `storm` damages that many lines at random.
    `sectionalisers` is how many switches to add to a master file's feeder (by default, some if it
    has very few). Its reclosers and fuses isolate damage, unless `protection` is false. `real` adds
    the conditions of a real storm, as `real_conditions` does. With `all_lines`, the scenario's
    storms strike sub-transmission and underground cables too. `crs` is the reference system of a
    master file's bus coordinates, such as "EPSG:32617": they are then used as they are, and tickets
    and roads may be in longitude and latitude.

    The notes of the scenario that is returned end with a warning for each argument that had no
    effect. Those warnings are not written to the folder.
    """
    require_free(out, overwrite, markers=(SETTINGS_FILE,))
    unused = []
    if _is_master_file(source):
        if feeder is not None:
            raise InputError(f"{source}: is the OpenDSS model already, so leave out --feeder.")
        isolates = protection is None or protection
        scenario = _from_master(Path(source).expanduser(), storm, sectionalisers, isolates, crs)
    else:
        if sectionalisers is not None or protection:
            raise InputError(
                f"{source}: --sectionalisers and --protection apply to an OpenDSS master file only."
            )
        if crs is not None:
            raise InputError(
                f"{source}: --crs applies to an OpenDSS master file only. "
                "A scenario states its system as crs under [network]."
            )
        if protection is not None:
            unused.append(
                "--no-protection had no effect: it applies to an OpenDSS master file only."
            )
        scenario = load_scenario(source, feeder=feeder)
    if seed and not _draws_at_random(scenario, storm, real):
        unused.append("--seed had no effect, as nothing was drawn. --storm N draws damage.")
    if all_lines:
        scenario = striking_all_lines(scenario)
    if real:
        scenario = real_conditions(scenario, seed)
    if storm is not None:
        scenario = draw_storm(scenario, storm, seed)
    validate(scenario)
    with replacing(out, overwrite, markers=(SETTINGS_FILE,)) as folder:
        write_scenario(scenario, folder)
    return replace(scenario, notes=(*scenario.notes, *map(warning, unused))) if unused else scenario


def _draws_at_random(scenario: Scenario, storm: int | None, real: bool) -> bool:
    """A storm draws its damage. Real conditions draw the times of damage that has none."""
    if storm is not None:
        return storm > 0
    return real and bool(scenario.damage) and not any(job.known_by_h for job in scenario.damage)


def _is_master_file(source: str | Path) -> bool:
    path = Path(source).expanduser()
    if path.is_dir():
        has_model = any(file.suffix.lower() == ".dss" for file in path.iterdir())
        return has_model and source not in bundled_names() and not (path / SETTINGS_FILE).exists()
    return path.suffix.lower() == ".dss" or (path.is_file() and path.suffix.lower() != ".toml")


def _from_master(
    master: Path, storm: int | None, sectionalisers: int | None, protection: bool, crs: str | None
) -> Scenario:
    from feeders.opendss import read_feeder  # Slow to load.

    imported = read_feeder(master, sectionalisers=sectionalisers, protection=protection, crs=crs)
    if storm:
        scenario = outfit_for_storm(imported.name, imported.network, storm)
    else:
        scenario = outfit(imported.name, imported.network, _LINES_TO_PREPARE_FOR)
    return replace(
        scenario,
        limits=replace(scenario.limits, power_flow="ac"),
        notes=(*imported.notes, *scenario.notes),
    )
