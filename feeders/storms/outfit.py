"""Depots, crews, stock, profiles and travel for a network that comes with none."""

import itertools
import math

import numpy as np

from feeders.model.network import Network
from feeders.model.scenario import Crew, Depot, Limits, Resource, Scenario
from feeders.model.travel import StraightLine
from feeders.support.names import fold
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
    """Return an undamaged scenario with the depots, crews and stock for any storm of `lines` lines.

    The numbers of crews and depots follow the paper's 8500-node case. The resources and the daily
    profiles are those of the 123-bus case.
    """
    line_crews, tree_crews = _crew_counts(lines)
    depots = _depots(network, round(math.sqrt(line_crews)), lines)
    homes = [depots[index % len(depots)].name for index in range(line_crews)]
    crews = [Crew(f"L{i + 1}", "line", homes[i], _TRUCK_CAPACITY) for i in range(line_crews)]
    crews += [Crew(f"T{i + 1}", "tree", homes[i]) for i in range(tree_crews)]
    return Scenario(
        name=name,
        network=network,
        damage=(),
        depots=depots,
        crews=tuple(crews),
        resources=_RESOURCES,
        travel=StraightLine(_driving_speed(network)),
        demand_factor=_DEMAND_FACTOR,
        irradiance_w_m2=_IRRADIANCE_W_M2,
        limits=Limits(widen_ratings=True),
    )


def _crew_counts(lines: int) -> tuple[int, int]:
    """Return the numbers of line crews and tree crews for a storm, within the limit on crews."""
    line_crews = max(1, math.ceil(lines / _LINES_PER_LINE_CREW))
    tree_crews = max(1, math.ceil(lines / _LINES_PER_TREE_CREW))
    if line_crews + tree_crews > MAX_COUNT["crews"]:
        line_crews = round(MAX_COUNT["crews"] * line_crews / (line_crews + tree_crews))
        tree_crews = MAX_COUNT["crews"] - line_crews
    return line_crews, tree_crews


def _depots(network: Network, count: int, lines: int) -> tuple[Depot, ...]:
    """Return up to `count` depots, which together stock the most that `lines` jobs can need."""
    buses = _depot_buses(network, count)
    stock = tuple(float(math.ceil(most * max(lines, 1) / len(buses))) for most in _STOCK_PER_LINE)
    # Crews may drive to switches too, so a depot must not have the name of one.
    taken = set(map(fold, network.switch_index))
    names = (f"D{number}" for number in itertools.count(1) if f"d{number}" not in taken)
    return tuple(Depot(name, bus, stock) for name, bus in zip(names, buses, strict=False))


def _positions(network: Network) -> np.ndarray:
    return np.array([(bus.x, bus.y) for bus in network.buses], dtype=float)


def _depot_buses(network: Network, count: int) -> list[str]:
    """Return the central bus of each of `count` cells of the map that hold equally many buses.

    The map is cut into strips along its longer side, and each strip is cut across into cells.
    """
    xy = _positions(network)
    long_axis = np.ptp(xy, axis=0).argmax()
    short_axis = 1 - long_axis
    # A slice has as many buses as one cell. A few neighbouring slices make a strip.
    slices = np.array_split(np.argsort(xy[:, long_axis], kind="stable"), min(count, len(xy)))
    cells_per_strip = math.isqrt(len(slices))
    central = []
    for first in range(0, len(slices), cells_per_strip):
        strip_slices = slices[first : first + cells_per_strip]
        strip = np.concatenate(strip_slices)
        order_across = np.argsort(xy[strip, short_axis], kind="stable")
        for members in np.array_split(order_across, len(strip_slices)):
            cell = strip[np.sort(members)]
            off_centre = np.linalg.norm(xy[cell] - xy[cell].mean(axis=0), axis=1)
            central.append(network.buses[cell[off_centre.argmin()]].name)
    return central


def _driving_speed(network: Network) -> float:
    """Return 30 map units an hour, or more if crossing the map would take over two hours."""
    diagonal = float(np.linalg.norm(np.ptp(_positions(network), axis=0)))
    return max(_SPEED_KM_H, float(math.ceil(diagonal / _LONGEST_DRIVE_HOURS)))
