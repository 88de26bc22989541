"""A minimum latency problem as a storm: a star of equal loads, one crew, and one-minute repairs."""

from pathlib import Path

import numpy as np

import restoresim as rs

ST70_BEST = 19_215
"""Silva, Subramanian, Vidal and Ochi, EJOR 2012, Table 2."""


def read_points(path: Path) -> np.ndarray:
    """Of a TSPLIB file with coordinates."""
    rows = path.read_text(encoding="utf-8").partition("NODE_COORD_SECTION")[2].partition("EOF")[0]
    return np.array(rows.split(), dtype=float).reshape(-1, 3)[:, 1:]


def minutes(points: np.ndarray) -> np.ndarray:
    """Distances rounded down, as the published values have them."""
    return np.linalg.norm(points[:, None] - points[None], axis=2) // 1


def star_storm(points: np.ndarray) -> rs.Scenario:
    """The first point is the depot. The line at point n is named n."""
    names, phases = [str(n) for n in range(1, len(points))], (0, 1, 2)
    buses, branches = [rs.Bus("s", phases, 7.2, *points[0].tolist())], []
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
    """Of the result's order, by the instance's own distances."""
    order = [0, *map(int, result.visits.loc[result.visits["activity"] == "repair", "site"])]
    return float(minutes(points)[order[:-1], order[1:]].cumsum().sum())
