"""Which protective switches lie between a bus and its substation, in the normal state."""

from feeders.model.network import Branch, Network


def can_trip(branch: Branch) -> bool:
    """Return whether a branch is a protective switch that is normally closed and free to open."""
    is_free_switch = branch.kind == "switch" and not branch.locked
    return is_free_switch and branch.protective and branch.normally_closed


def nearest_devices(network: Network) -> dict[str, str]:
    """Return the name of the nearest switch upstream that can trip, for each bus that has one."""
    device_of: dict[str, str] = {}
    for parent, children in network.downstream.items():
        for branch, child in children:
            if can_trip(branch):
                device_of[child] = branch.name
            elif parent in device_of:
                device_of[child] = device_of[parent]
    return device_of


def is_behind(network: Network, bus: str, switch: str) -> bool:
    """Return whether a bus is normally fed by way of the far end of a closed switch."""
    head = network.far_bus(switch)
    while bus != head and bus in network.upstream:
        bus = network.upstream[bus]
    return bus == head
