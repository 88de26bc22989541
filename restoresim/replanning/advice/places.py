"""Where a job, a depot or a switch is, in words that a crew can drive by."""

from feeders.model.network import PROTECTIVE_EQUIPMENT
from optimizer.state.known import Known


def place_of(known: Known, site: str) -> str:
    """Return a phrase such as "line between buses 7 and 8" for a job, a depot or a switch."""
    scenario = known.scenario
    if site in scenario.depot_index:
        return f"depot at bus {scenario.depots[scenario.depot_index[site]].bus}"
    job = known.job(site)
    if job is None:
        return place_of_switch(known, site)
    if not job.is_located:
        return f"not yet found, behind {job.damage.device} ({_ends(known, job.damage.device)})"
    if job.damage.branch:
        kind = scenario.network.branch[job.damage.branch].kind
        return f"{kind} {_ends(known, job.damage.branch)}"
    return f"pole at bus {job.damage.bus}"


def place_of_switch(known: Known, switch: str) -> str:
    """Return a phrase such as "fuse between buses 8 and 12" for a switch."""
    branch = known.scenario.network.branch[switch]
    kind = "switch" if branch.normally_closed else "tie"
    if branch.equipment in PROTECTIVE_EQUIPMENT:
        kind = branch.equipment
    elif branch.protective and branch.control == "manual":
        kind = "fuse"
    return f"{kind} {_ends(known, switch)}"


def _ends(known: Known, name: str) -> str:
    branch = known.scenario.network.branch[name]
    return f"between buses {branch.from_bus} and {branch.to_bus}"
