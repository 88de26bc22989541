"""What lies behind a protective device, and how far a patrol from it has to go."""

from feeders.model.network import Network
from feeders.model.scenario import Damage


def km_behind(network: Network, device: str) -> dict[str, float]:
    """Return each bus that a switch normally feeds, with its km along the line from the switch."""
    head = network.far_bus(device)
    km = {head: 0.0}
    buses = [head]
    for bus in buses:
        for branch, child in network.downstream.get(bus, ()):
            km[child] = km[bus] + branch.length_km
            buses.append(child)
    return km


def patrol_km(network: Network, job: Damage) -> float:
    """Return the km along the line from a job's device to its pole, or to its branch's middle."""
    km = km_behind(network, job.device)
    if not job.branch:
        return km[job.bus]
    branch = network.branch[job.branch]
    ends = [km[end] for end in (branch.from_bus, branch.to_bus) if end in km]
    return sum(ends) / len(ends)


def expected_patrol_km(network: Network, device: str) -> float:
    """Return the mean km of a patrol from a device, if any km behind it may hold the damage."""
    total_km = 0.0
    moment = 0.0
    for bus, km in km_behind(network, device).items():
        for branch, _ in network.downstream.get(bus, ()):
            total_km += branch.length_km
            moment += branch.length_km * (km + branch.length_km / 2)
    return moment / total_km if total_km else 0.0
