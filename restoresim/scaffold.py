"""Start a scenario that the user can edit."""

from dataclasses import replace
from pathlib import Path

from feeders.checks.scenario import validate
from feeders.errors import InputError
from feeders.files.load import bundled_names, load_scenario
from feeders.files.save import write_scenario
from feeders.files.settings import SETTINGS_FILE
from feeders.output import replacing, require_free
from feeders.scenario import Scenario
from feeders.storms.draw import draw_storm, outfit_for_storm
from feeders.storms.exposure import striking_all_lines
from feeders.storms.outfit import outfit
from feeders.storms.real import real_conditions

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
) -> Scenario:
    """Write a self-contained scenario to the folder `out`, and return it.

    `source` is an OpenDSS master file, or a scenario to copy: a bundled name or a path, with
    `feeder` if its network is an OpenDSS model. `storm` damages that many lines at random.
    `sectionalisers` is how many switches to add to a master file's feeder (by default, some if it
    has very few). Its reclosers and fuses isolate damage, unless `protection` is false. `real` adds
    the conditions of a real storm, as `real_conditions` does. With `all_lines`, the scenario's
    storms strike sub-transmission and underground cables too.
    """
    require_free(out, overwrite, markers=(SETTINGS_FILE,))
    if _is_master_file(source):
        if feeder is not None:
            raise InputError(f"{source}: is the OpenDSS model already, so leave out --feeder.")
        isolates = protection is None or protection
        scenario = _from_master(Path(source).expanduser(), storm, sectionalisers, isolates)
    else:
        scenario = load_scenario(source, feeder=feeder)
        if sectionalisers is not None or protection:
            raise InputError(
                f"{source}: --sectionalisers and --protection apply to an OpenDSS master file only."
            )
    if all_lines:
        scenario = striking_all_lines(scenario)
    if real:
        scenario = real_conditions(scenario, seed)
    if storm is not None:
        scenario = draw_storm(scenario, storm, seed)
    validate(scenario)
    with replacing(out, overwrite, markers=(SETTINGS_FILE,)) as folder:
        write_scenario(scenario, folder)
    return scenario


def _is_master_file(source: str | Path) -> bool:
    path = Path(source).expanduser()
    if path.is_dir():
        has_model = any(file.suffix.lower() == ".dss" for file in path.iterdir())
        return has_model and source not in bundled_names() and not (path / SETTINGS_FILE).exists()
    return path.suffix.lower() == ".dss" or (path.is_file() and path.suffix.lower() != ".toml")


def _from_master(
    master: Path, storm: int | None, sectionalisers: int | None, protection: bool
) -> Scenario:
    from feeders.opendss import read_feeder  # The engine is slow to load.

    imported = read_feeder(master, sectionalisers=sectionalisers, protection=protection)
    if storm:
        scenario = outfit_for_storm(imported.name, imported.network, storm)
    else:
        scenario = outfit(imported.name, imported.network, _LINES_TO_PREPARE_FOR)
    return replace(
        scenario,
        limits=replace(scenario.limits, power_flow="ac"),
        notes=(*imported.notes, *scenario.notes),
    )
