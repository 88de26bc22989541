"""What feeds each part of the feeder in each step, worked out from a result's switching."""

from collections.abc import Iterator
from typing import NamedTuple

from feeders.network import Network
from optimizer.grid.problem import Problem
from optimizer.grid.topology import Topology
from restoresim.results.restoration import Restoration


class Feeding(NamedTuple):
    """One step. `fed_by` gives each energised section its island's first of `forming_sources`."""

    hour: float
    closed: frozenset[str]
    fed_by: dict[int, int]


def forming_sources(network: Network) -> list[tuple[str, str]]:
    """What can energise a line, and its bus: the substation, then what can lead an island."""
    return [
        ("Substation", network.source_bus),
        *((generator.name, generator.bus) for generator in network.generators),
        *((pv.name, pv.bus) for pv in network.solar if pv.kind == "grid-forming"),
    ]


def feedings(result: Restoration, problem: Problem) -> Iterator[Feeding]:
    topology = problem.topology
    network, step_of = result.scenario.network, result.scenario.clock.first_step_from
    closed = {switch.name: switch.normally_closed for switch in network.switches}
    operations = dict(iter(result.switching.groupby(result.switching.hour.map(step_of))))
    finish_h = dict(zip(result.repairs.line, result.repairs.finish_h, strict=True))
    by_job = [finish_h[damage.line] for damage in result.scenario.damage]
    ready_step = problem.zone_ready_steps(by_job)
    for step, hour in enumerate(result.grid.hour):
        if (rows := operations.get(step)) is not None:
            closed.update(zip(rows.switch, rows.action == "close", strict=True))
        healthy = [ready <= step for ready in ready_step]
        islands = topology.islands(healthy, [closed[switch.name] for switch in network.switches])
        closed_names = frozenset(name for name in closed if closed[name])
        yield Feeding(hour, closed_names, _fed_by(topology, islands))


def _fed_by(topology: Topology, islands: list[int | None]) -> dict[int, int]:
    leader: dict[int | None, int] = {}
    for rank, (_, bus) in enumerate(forming_sources(topology.network)):
        for section in topology.sections_at([bus]):
            leader.setdefault(islands[section], rank)
    return {section: leader[island] for section, island in enumerate(islands) if island is not None}
