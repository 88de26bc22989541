"""A minimum latency problem as a storm: a star of equal loads, one crew, and one-minute repairs."""

from pathlib import Path

import numpy as np

import restoresim as rs

ST70_BEST = 19_215
"""The best known latency of st70: Silva, Subramanian, Vidal and Ochi, EJOR 2012, Table 2."""


def read_points(path: Path) -> np.ndarray:
    """Return the x and y of each point in a TSPLIB file that has coordinates."""
    rows = path.read_text(encoding="utf-8").partition("NODE_COORD_SECTION")[2].partition("EOF")[0]
    return np.array(rows.split(), dtype=float).reshape(-1, 3)[:, 1:]


def minutes(points: np.ndarray) -> np.ndarray:
    """Return the drives between the points: distances rounded down, as in the published values."""
    return np.linalg.norm(points[:, None] - points[None], axis=2) // 1


def star_storm(points: np.ndarray) -> rs.Scenario:
    """Return a storm with its depot at the first point, and a damaged line "n" at each point n."""
    names = [str(n) for n in range(1, len(points))]
    phases = (0, 1, 2)
    buses = [rs.Bus("s", phases, 7.2, *points[0].tolist())]
    branches = []
    for name, point in zip(names, points[1:].tolist(), strict=True):
        buses += [rs.Bus(f"{end}{name}", phases, 7.2, *point) for end in "ab"]
        branches.append(rs.Branch(f"switch{name}", "s", f"a{name}", phases, "switch"))
        branches.append(rs.Branch(name, f"a{name}", f"b{name}", phases))
    loads = tuple(rs.Load(f"b{name}", (100.0,) * 3, (0.0,) * 3) for name in names)
    return rs.Scenario(
        "star",
        rs.Network(tuple(buses), tuple(branches), loads, "s"),
        damage=tuple(rs.Damage(name, name, 1 / 60) for name in names),
        depots=(rs.Depot("0", "s"),),
        crews=(rs.Crew("L", "line", "0"),),
        travel=rs.TravelMatrix(("0", *names), tuple(map(tuple, (minutes(points) / 60).tolist()))),
        clock=rs.Clock(step_minutes=1),
    )


def latency(points: np.ndarray, result: rs.Result) -> float:
    """Return the sum of the arrival times for the result's order, by the instance's distances."""
    repairs = result.visits[result.visits["activity"] == "repair"]
    order = [0, *map(int, repairs["site"])]
    return float(minutes(points)[order[:-1], order[1:]].cumsum().sum())
