"""Resume a study whose network an earlier release imported from an OpenDSS model.

Today's import of that model has more in it, such as line charging, so the two networks differ
though the user has changed nothing. The study then goes on with its own copy.
"""

from dataclasses import replace

from feeders.model.network import Network
from feeders.model.scenario import Scenario
from feeders.support.notes import warning
from restoresim.montecarlo.store import StudyFolder
from restoresim.montecarlo.study import Study

# Only today's import has this note.
_COMPARISON = "Compared loads:"
_KEPT = warning(
    "The study goes on with its own copy of the network, which an earlier release imported. "
    "To import the model as it is now, name another folder."
)


def with_stored_network(asked: Study, folder: StudyFolder) -> Study:
    """Return `asked` with the folder's network, if that is an earlier import of the same feeder."""
    if not _is_todays_import(asked.scenario) or not folder.has_study():
        return asked
    stored = folder.read()[0].scenario
    if not asked.scenario.has_field_switching and stored.network == _unmarked(
        asked.scenario.network
    ):
        # Which switches are protective does not bear on this study, so there is nothing to tell.
        return replace(asked, scenario=replace(asked.scenario, network=stored.network))
    if asked.scenario.has_field_switching or _is_todays_import(stored):
        return asked
    if _outline(stored.network) != _outline(asked.scenario.network):
        return asked
    scenario = replace(asked.scenario, network=stored.network, notes=(*stored.notes, _KEPT))
    return replace(asked, scenario=scenario)


def _is_todays_import(scenario: Scenario) -> bool:
    return any(note.startswith(_COMPARISON) for note in scenario.notes)


def _unmarked(network: Network) -> Network:
    """Return a network as it was imported before format 4, with no switch marked as protective."""
    branches = [replace(branch, protective=False, equipment="") for branch in network.branches]
    return replace(network, branches=tuple(branches))


def _outline(network: Network) -> list[object]:
    """Return the parts of a network that every release imports alike, and only a user changes."""
    return [
        network.substations,
        network.loads,
        [(b.name, b.from_bus, b.to_bus, b.normally_closed) for b in network.branches],
        [replace(b, b_us=(), locked=False) for b in network.branches if b.kind == "line"],
        [(bank.bus, bank.kvar) for bank in network.capacitors],
        [(unit.name, unit.bus, unit.kw_per_phase) for unit in network.generators],
        [(pv.bus, pv.kind, pv.kw, pv.kva) for pv in network.solar],
        [(battery.bus, battery.kw, battery.kwh) for battery in network.storage],
    ]
