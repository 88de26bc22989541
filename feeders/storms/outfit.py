"""Depots, crews, stock, profiles and travel for a network that comes with none."""

import math

import numpy as np

from feeders.model.network import Network
from feeders.model.scenario import Crew, Depot, Limits, Resource, Scenario
from feeders.model.travel import StraightLine
from feeders.support.sizes import MAX_COUNT

# The resources, trucks and day of the 123-bus case.
_RESOURCES = tuple(map(Resource, "ABCDEF", (3.0, 2.5, 2.0, 1.0, 4.0, 1.0)))
_TRUCK_CAPACITY = 30.0
_DEMAND_FACTOR = (
    *(0.677, 0.6256, 0.6087, 0.5833, 0.58028, 0.6025, 0.657, 0.7477, 0.832, 0.88, 0.94, 0.989),
    *(0.985, 0.98, 0.9898, 0.999, 1.0, 0.958, 0.936, 0.913, 0.876, 0.876, 0.828, 0.756),
)
_DAYLIGHT_W_M2 = (110.0, 300.0, 480.0, 620.0, 710.0, 730.0, 690.0, 590.0, 440.0, 260.0, 80.0)
_IRRADIANCE_W_M2 = (0.0,) * 7 + _DAYLIGHT_W_M2 + (0.0,) * 6

# The paper's 8500-node storm has 35 lines, 12 line crews, 8 tree crews and 3 depots.
_LINES_PER_LINE_CREW = 3.0
_LINES_PER_TREE_CREW = 4.5
_SPEED_KM_H = 30.0
_LONGEST_DRIVE_HOURS = 2.0
# The most of each resource that one job of a storm can need.
_STOCK_PER_LINE = (1, 2, 1, 1, 2, 2)


def outfit(name: str, network: Network, lines: int) -> Scenario:
    """An undamaged scenario that is ready for any storm of `lines` lines."""
    line_crews = max(1, math.ceil(lines / _LINES_PER_LINE_CREW))
    tree_crews = max(1, math.ceil(lines / _LINES_PER_TREE_CREW))
    if line_crews + tree_crews > MAX_COUNT["crews"]:
        line_crews = round(MAX_COUNT["crews"] * line_crews / (line_crews + tree_crews))
        tree_crews = MAX_COUNT["crews"] - line_crews
    buses = _depot_buses(network, round(math.sqrt(line_crews)))
    stock = tuple(float(math.ceil(most * max(lines, 1) / len(buses))) for most in _STOCK_PER_LINE)
    depots = tuple(Depot(f"D{i}", bus, stock) for i, bus in enumerate(buses, 1))
    homes = [depots[i % len(depots)].name for i in range(line_crews)]
    crews = (
        *(Crew(f"L{i + 1}", "line", homes[i], _TRUCK_CAPACITY) for i in range(line_crews)),
        *(Crew(f"T{i + 1}", "tree", homes[i]) for i in range(tree_crews)),
    )
    return Scenario(
        name=name,
        network=network,
        damage=(),
        depots=depots,
        crews=crews,
        resources=_RESOURCES,
        travel=StraightLine(_speed(network)),
        demand_factor=_DEMAND_FACTOR,
        irradiance_w_m2=_IRRADIANCE_W_M2,
        limits=Limits(widen_ratings=True),
    )


def _positions(network: Network) -> np.ndarray:
    return np.array([(bus.x, bus.y) for bus in network.buses], dtype=float)


def _depot_buses(network: Network, count: int) -> list[str]:
    """The central bus of each of `count` cells with equally many buses, in strips of a few."""
    xy = _positions(network)
    long_side = np.ptp(xy, axis=0).argmax()
    shares = np.array_split(np.argsort(xy[:, long_side], kind="stable"), min(count, len(xy)))
    central, per_strip = [], math.isqrt(len(shares))
    for first in range(0, len(shares), per_strip):
        own = shares[first : first + per_strip]
        strip = np.concatenate(own)
        across = np.argsort(xy[strip, 1 - long_side], kind="stable")
        for cell in (strip[np.sort(places)] for places in np.array_split(across, len(own))):
            off_centre = np.linalg.norm(xy[cell] - xy[cell].mean(axis=0), axis=1)
            central.append(network.buses[cell[off_centre.argmin()]].name)
    return central


def _speed(network: Network) -> float:
    """For a map in km; faster on one so large, or in such units, that crossing it takes long."""
    diagonal = float(np.linalg.norm(np.ptp(_positions(network), axis=0)))
    return max(_SPEED_KM_H, float(math.ceil(diagonal / _LONGEST_DRIVE_HOURS)))
