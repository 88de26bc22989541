"""What must hold of protective and manual switches, and of the tickets that name a device."""

from typing import get_args

from feeders.checks.rules import Rules
from feeders.model.network import Branch, Equipment, Network, SwitchControl
from feeders.model.protection import is_behind, nearest_devices
from feeders.model.scenario import Damage, Scenario
from feeders.support.names import fold, suggestion

_CONTROLS = get_args(SwitchControl)
_EQUIPMENT = tuple(filter(None, get_args(Equipment)))


def check_switch_fields(branch: Branch, rules: Rules) -> None:
    """Refuse an unknown `control` or `equipment`, and any such field on what is not a switch."""
    rules.known(branch, "control", branch.control, _CONTROLS)
    if branch.equipment != "":
        rules.known(branch, "equipment", branch.equipment, _EQUIPMENT)
    if branch.protective not in (True, False):
        raise rules.error(branch, f"protective must be True or False, not {branch.protective!r}.")
    if branch.kind == "switch":
        return
    only_a_switch = f"is a {branch.kind}, and only a switch can"
    if branch.equipment:
        raise rules.error(branch, f"{only_a_switch} have the equipment {branch.equipment!r}.")
    if branch.protective:
        raise rules.error(branch, f"{only_a_switch} be protective.")
    if branch.control == "manual":
        raise rules.error(branch, f"{only_a_switch} be manual.")


def check_field_work(scenario: Scenario, rules: Rules) -> None:
    """Refuse a ticket's impossible device, and a switch that crews could not move or tell apart."""
    network = scenario.network
    for job in scenario.damage:
        if fault := device_fault(job, network):
            raise rules.error(job, fault)
    if network.manual_switches and not any(crew.can("switch") for crew in scenario.crews):
        switch = network.manual_switches[0]
        raise rules.error(
            switch,
            f"{switch.name!r} is manual, and no crew in {rules.places.file('crews')} has the skill "
            "to switch. Add a troubleshooter, or put switch among some crew's skills.",
        )
    _check_names(scenario, rules)


def device_fault(job: Damage, network: Network) -> str | None:
    """Return why a job's ticket cannot name the device that it does, as a sentence, or None."""
    if job.device == "":
        return None
    named = f"device {job.device!r}"
    if not isinstance(job.device, str) or job.device not in network.branch:
        hint = suggestion(str(job.device), network.switch_index)
        return f"{named} is no switch of the network.{hint}"
    device = network.branch[job.device]
    bus = job.bus or network.far_bus(job.branch)
    if device.kind != "switch":
        cause = f"is a {device.kind}, not a protective switch"
    elif not device.protective:
        cause = "is not protective, so no failure opens it"
    elif not device.normally_closed:
        cause = "is normally open, so no failure opens it"
    elif device.locked:
        cause = "is locked, so no failure opens it"
    elif not is_behind(network, bus, job.device):
        cause = f"is not between {job.line!r} and its substation"
    else:
        return None
    nearest = nearest_devices(network).get(bus)
    hint = f" The nearest protective switch upstream is {nearest!r}." if nearest else ""
    return f"{named} {cause}.{hint}"


def _check_names(scenario: Scenario, rules: Rules) -> None:
    """Refuse a depot or a job that has the name of a switch to which crews drive."""
    switches = {fold(name): scenario.network.branch[name] for name in scenario.switch_sites}
    same_name = "has the name of a switch that crews drive to, so a route could mean either"
    for depot in scenario.depots:
        if fold(depot.name) in switches:
            raise rules.error(depot, f"{depot.name!r} {same_name}. Give the depot another name.")
    for job in scenario.damage:
        switch = switches.get(fold(job.line))
        if switch is None:
            continue
        # Until it is found, a job with a device lies there, and not at its own switch.
        if job.branch != switch.name or (job.device and switch.control == "manual"):
            raise rules.error(
                job,
                f"{job.line!r} {same_name}. Give the job another label, such as its ticket's "
                "number, and its place as branch or bus.",
            )
