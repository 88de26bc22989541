"""Whether a feeder loses so much power that a lossless power flow misjudges its voltages."""

from collections import defaultdict

from feeders.model.network import Network
from feeders.opendss.matrices import impedance
from feeders.opendss.switches import feeding_branches, kva_beyond

# Losses grow with the square of the load, so this is 0.01 pu under a cold load of 200%.
_TOLERATED_ERROR_PU = 0.0025


def needs_loss_correction(network: Network) -> bool:
    return _lossless_error_pu(network) > _TOLERATED_ERROR_PU


def _lossless_error_pu(network: Network) -> float:
    """A one-phase estimate of the largest voltage drop that losses add at full load."""
    tree = feeding_branches(network)
    kva = kva_beyond(network, tree)
    lost: dict[str, complex] = defaultdict(complex)
    drop_pu = {}
    for branch in reversed(tree):
        z_ohm, phases = impedance(branch), len(branch.phases)
        mutual = (z_ohm.sum() - z_ohm.trace()) / max(phases * (phases - 1), 1)
        z_pu = (z_ohm.trace() / phases - mutual) / phases
        z_pu /= 1000 * network.bus[branch.to_bus].base_kv ** 2
        own = z_pu * abs(kva[branch.to_bus]) ** 2
        drop_pu[branch.to_bus] = (z_pu.conjugate() * (lost[branch.to_bus] + own / 2)).real
        lost[branch.from_bus] += lost[branch.to_bus] + own
    total_pu = {substation.bus: 0.0 for substation in network.substations}
    for branch in tree:
        total_pu[branch.to_bus] = total_pu[branch.from_bus] + drop_pu[branch.to_bus]
    return float(max(total_pu.values()))
