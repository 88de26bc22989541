"""A small restoration written out row by row, so that tests know what figures must show.

  f                         d      North and West hang from e, and Main is a-b.
  | North                   |      The generator at c carries d until Main is repaired.
g-e (West)                  |      L1 finds North slow, so West passes to L2.
  | sw3                     |
  s -sw1- a --Main-- b -sw2- c
"""

import pandas as pd

from feeders.model.network import Branch, Bus, Generator, Load, Network, Storage
from feeders.model.scenario import Crew, Damage, Depot, Scenario
from restoresim.result import Result
from restoresim.schema import columns_of

ABC = (0, 1, 2)
PLACES = {"s": (0, 0), "a": (1, 0), "b": (3, 0), "c": (4, 0), "d": (4, 2)}
PLACES |= {"e": (0, 1), "f": (0, 3), "g": (-1, 1)}
BACK_AT_HOUR = {"b": 3, "d": 0, "f": 5, "g": 5}


def scenario(mark=""):
    """`mark` is appended to every name."""

    def branch(name, start, end, kind="line"):
        return Branch(name + mark, start + mark, end + mark, ABC, kind)

    network = Network(
        buses=tuple(Bus(name + mark, ABC, 2.4, *xy) for name, xy in PLACES.items()),
        branches=(
            branch("sw1", "s", "a", "switch"),
            branch("Main", "a", "b"),
            branch("sw2", "b", "c", "switch"),
            branch("c-d", "c", "d"),
            branch("sw3", "s", "e", "switch"),
            branch("North", "e", "f"),
            branch("West", "e", "g"),
        ),
        loads=tuple(Load(bus + mark, (10, 10, 10), (0, 0, 0)) for bus in BACK_AT_HOUR),
        source_bus="s" + mark,
        generators=(Generator("G" + mark, "c" + mark, 50, 50),),
        storage=(Storage("B" + mark, "c" + mark, 10, 10, 100),),
    )
    jobs = [("Main", 1, 1), ("North", 1, 0), ("West", 1, 0)]
    crews = [("L1", "line"), ("L2", "line"), ("T1", "tree")]
    return Scenario(
        "storybook" + mark,
        network,
        damage=tuple(Damage(line + mark, line + mark, *hours) for line, *hours in jobs),
        depots=(Depot("D" + mark, "s" + mark),),
        crews=tuple(Crew(name + mark, kind, "D" + mark) for name, kind in crews),
        notes=("A note" + mark,),
    )


def result(mark=""):
    tables = {
        name: pd.DataFrame(rows, columns=list(columns_of(name, ())))
        for name, rows in _rows().items()
    }
    for table in tables.values():
        for column in {"crew", "site", "line", "bus", "switch", "source", "message"} & {*table}:
            table[column] += mark
    summary = {"total_cost": 5508.0, "shed_cost": 5460.0, "switching_cost": 48.0}
    summary |= {"energy_not_served_kwh": 390.0, "energy_served_kwh": 330.0, "restored": True}
    summary |= {"restoration_hours": 5.0, "last_repair_h": 4.5, "wall_seconds": 1.0}
    summary |= {"saidi_hours": 3.25, "critical_outage_hours": 0.0, "solver_failures": 0}
    settings = {"command": "run", "policy": "by the book" + mark, "seed": 0, "noise": True}
    return Result(scenario=scenario(mark), settings=settings, summary=summary, **tables)


def _rows():
    hours, nan = range(6), float("nan")
    on = {hour: sum(hour >= back for back in BACK_AT_HOUR.values()) for hour in hours}
    switching = [(0, "sw1", "open"), (0, "sw2", "open"), (0, "sw3", "open")]
    switching += [(3, "sw1", "close"), (3, "sw2", "close"), (5, "sw3", "close")]
    operations = {hour: sum(row[0] == hour for row in switching) for hour in hours}
    first_plan = {"L1": ["North", "West", "D"], "L2": ["Main", "D"], "T1": ["Main", "D"]}
    second_plan = {"L1": ["D"], "L2": ["D", "West", "D"], "T1": ["D"]}
    return {
        "visits": [
            ("L1", "line", "D", "load", 0, 0, 0, 0, 0),
            ("L1", "line", "North", "repair", 0, 0.4, 0.4, 3.4, 1),
            ("L1", "line", "D", "return", 3.4, 3.8, 3.8, 3.8, 0),
            ("L2", "line", "D", "load", 0, 0, 0, 0, 0),
            ("L2", "line", "Main", "repair", 0, 0.4, 1.4, 2.4, 1),
            ("L2", "line", "D", "load", 2.4, 2.8, 2.8, 2.8, 0),
            ("L2", "line", "West", "repair", 2.8, 3.5, 3.5, 4.5, 1),
            ("L2", "line", "D", "return", 4.5, 5.2, 5.2, 5.2, 0),
            ("T1", "tree", "Main", "clear", 0, 0.4, 0.4, 1.4, 1),
            ("T1", "tree", "D", "return", 1.4, 1.8, 1.8, 1.8, 0),
        ],
        "repairs": [("Main", 1, 1, 2.4), ("North", 3, 0, 3.4), ("West", 1, 0, 4.5)],
        "grid": [
            (h, 120, 30 * on[h], 0, on[h], 4, 0.98, 1, 1, 0, 420 * (4 - on[h]), 8 * operations[h])
            for h in hours
        ],
        "loads": [
            (hour, bus, hour >= back, 30, 30 * (hour >= back), 0)
            for hour in hours
            for bus, back in BACK_AT_HOUR.items()
        ],
        "switching": switching,
        "dispatch": [
            row
            for h in hours
            for phase in "ABC"
            for row in (
                (h, "substation", "substation", "s", phase, 10 * on[h] * (h >= 3), 0, nan, 1),
                (h, "G", "generator", "c", phase, 10 * (h < 3), 0, nan, 1),
                (h, "B", "storage", "c", phase, 0, 0, 90, 1),
            )
        ],
        "events": [
            (0.4, "reveal", "L1", "North", "North takes longer", 1, 3),
            (0.4, "reveal", "L2", "Main", "Main is as estimated", 1, 1),
        ],
        "replans": [(0, 4000, nan, True), (0.25, 4000, 4000, False), (0.5, 5508, 6348, True)],
        "routes": [
            (time_h, crew, order, site)
            for time_h, plan in ((0, first_plan), (0.5, second_plan))
            for crew, sites in plan.items()
            for order, site in enumerate(sites)
        ],
    }
