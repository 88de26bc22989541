"""The network as a storm is played on it, whatever the damage.

Every zone that damage could cut off is a region of its own, since a future may put a job anywhere.
The groups of its switchboard are feeders, except that those with local sources are one group.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feeders.model.protection import can_trip
from feeders.storms.exposure import exposed_lines
from optimizer.engine.storm import record
from optimizer.field.board import SECURE, Board, board_of
from optimizer.field.meter import Meter, meter_of
from optimizer.field.switchgear import Switchgear, Walk, new_walk
from optimizer.network.islands import components
from optimizer.network.problem import Problem
from optimizer.network.state import GridState
from optimizer.pricing.contraction import Contraction, SteppedGrid
from optimizer.pricing.regions import Regions
from optimizer.pricing.ties import TieLimits
from optimizer.scheduling.arrays import NONE, Lists, lists_of
from optimizer.state.protection import Energised
from optimizer.state.safety import Safety

LINE = record(
    x=float,
    y=float,
    region=int,
    device=int,  # The nearest edge upstream that can trip, or NONE.
    patrol_km=float,  # From that device to its middle.
)
# A line of no length can still fail, so that a feeder without lengths has equal odds for all.
_LEAST_KM = 1e-9


class Territory(NamedTuple):
    """The arrays of a network."""

    board: Board
    walk: Walk
    meter: Meter
    grid: SteppedGrid
    """The meter's grid, but with the weather, the cold load and the batteries of each step."""
    # The normal feeders
    outward: Lists
    """By group, its regions, each followed at once by all that it normally feeds."""
    position: np.ndarray
    """By region, its index in `outward.members`."""
    subtree_size: np.ndarray
    """By region, how many regions it normally feeds, with itself."""
    region_cost: np.ndarray
    """By region, the dollars an hour of all its load."""
    # By edge
    can_trip: np.ndarray
    is_manual: np.ndarray
    """Whether a crew may move it, as it may not if it is tagged."""
    far_region: np.ndarray
    """The one of its two regions that is further from the substation."""
    mean_patrol_km: np.ndarray
    """For a device, the mean km from it to the lines that it guards."""
    group_edges: Lists
    """By group, its edges. A tie between two groups is listed for one of them."""
    manual_edges: Lists
    """By group, its manual edges. A tie between two groups is listed for both."""
    listing_group: np.ndarray
    """By entry of `manual_edges.members`, the group that it is listed for."""
    # By block of the stepped group
    block_region: np.ndarray
    # The lines that a storm may strike, in the order of their devices
    lines: np.ndarray
    km_before: np.ndarray
    """By line, the length of all before it. One more entry has the whole length."""
    first_line: np.ndarray
    """By edge, the first line whose device it is. One more entry ends the list."""


class Survey:
    """A network's `Territory`, with what is needed to find its switches, jobs and loads there.

    `struck` are the zones that are known to be damaged, which matter only if they are trunk.
    """

    def __init__(
        self, problem: Problem, ties: TieLimits, safety: Safety, struck: Iterable[int] = ()
    ) -> None:
        self.problem = problem
        self._basis = _basis(problem, ties, safety, struck)
        topology = problem.topology
        exposed = _exposed_zones(problem, safety, struck)
        self.regions = Regions(topology, exposed, _open_in_trunk(problem, safety))
        self.contraction = Contraction(problem, ties, self.regions)
        board = board_of(problem, self.regions, safety, by_feeder=True)
        self.edge_of_switch = np.full(len(topology.normal) + 1, NONE)
        """By switch, its edge, or NONE. One more entry, which NONE reaches, is NONE."""
        self.edge_of_switch[board.switch] = np.arange(len(board.switch))

        at_start = GridState.after_storm(problem)
        meter = meter_of(self.contraction, board, at_start)
        grid, _ = self.contraction.at(at_start)
        switches = problem.network.switches
        lines, km = self._lines(board)
        is_manual = (topology.is_manual & ~safety.is_tagged)[board.switch]
        region_of_load = self.regions.of_zone[problem.zone_of_load]
        groups = len(board.regions.first) - 1
        manual_edges = _edges_by_group(board, is_manual)
        one_end = board.ends[:, 0]
        other_end = board.ends[:, 1]
        self.territory = Territory(
            board,
            new_walk(board),
            meter,
            grid._replace(links=meter.grid.links, tie_kw=meter.grid.tie_kw),
            *_normal_feeders(board),
            region_cost=np.bincount(region_of_load, problem.load_table.cost, self.regions.count),
            can_trip=np.array([switches[n].protective for n in board.switch], dtype=bool),
            is_manual=is_manual,
            far_region=np.where(np.equal(board.parent[one_end], other_end), one_end, other_end),
            mean_patrol_km=_mean_patrol_km(lines, km, len(board.switch)),
            group_edges=lists_of(board.edge_group, groups),
            manual_edges=manual_edges,
            listing_group=np.repeat(np.arange(groups), np.diff(manual_edges.first)),
            block_region=grid.node_region[grid.block_nodes[:, 0]],
            lines=lines,
            km_before=np.r_[0.0, np.cumsum(km)],
            first_line=np.searchsorted(lines["device"], np.arange(len(board.switch) + 1)),
        )

    def suits(
        self, problem: Problem, ties: TieLimits, safety: Safety, struck: Iterable[int] = ()
    ) -> bool:
        """Say whether a survey made from these arguments would be the same as this one."""
        is_same_network = problem.network is self.problem.network
        return is_same_network and self._basis == _basis(problem, ties, safety, struck)

    def edge_named(self, switch: str) -> int:
        """Return the edge of a switch, or NONE if it has none or the name is empty."""
        return int(self.edge_of_switch[self.problem.network.switch_index.get(switch, NONE)])

    def region_at(self, bus: str) -> int:
        """Return the region that a bus lies in."""
        return int(self.regions.of_zone[self.problem.topology.zone_of_bus[bus]])

    def hashes(self, gear: Switchgear) -> np.ndarray:
        """Return `Switchgear.key` for a state. Equal states of a group have equal keys."""
        board = self.territory.board
        walk = self.territory.walk
        keys = np.random.default_rng(1).integers(2**60, 2**61, size=len(gear.key))
        np.add.at(keys, board.group, walk.region_weights[:, 0] * gear.blocked)
        np.add.at(keys, board.edge_group, walk.edge_weights * gear.closed)
        return keys

    def island_ready(self, state: Energised) -> np.ndarray:
        """Return `Storm.island_ready` for a state of the grid."""
        meter = self.territory.meter
        is_out = ~np.array(state.usable)[self.regions.zone[: self.regions.stepped_count]]
        is_open = ~np.r_[np.array(state.closed)[self.territory.board.switch], True][meter.link_edge]
        return np.r_[is_out, is_open | is_out[meter.link_regions].any(axis=1)]

    def _lines(self, board: Board) -> tuple[np.ndarray, np.ndarray]:
        """Return the `LINE` and the km of each line that a storm may strike."""
        network = self.problem.network
        device_of: dict[str, tuple[int, float]] = {}
        for parent, children in network.downstream.items():
            device, km = device_of.get(parent, (NONE, 0.0))
            for branch, child in children:
                is_device = can_trip(branch)
                own = (self.edge_named(branch.name), 0.0) if is_device else None
                device_of[child] = own or (device, km + branch.length_km)
        rows = []
        lengths_km = []
        for line in exposed_lines(self.problem.scenario):
            region = self.region_at(line.to_bus)
            if board.group[region] != SECURE:
                ends = [device_of.get(bus, (NONE, 0.0)) for bus in (line.from_bus, line.to_bus)]
                patrol_km = (ends[0][1] + ends[1][1]) / 2
                rows.append((*network.midpoint(line.name), region, ends[1][0], patrol_km))
                lengths_km.append(max(line.length_km, _LEAST_KM))
        lines = np.array(rows, dtype=LINE)
        order = np.argsort(lines["device"], kind="stable")
        return lines[order], np.array(lengths_km)[order]


def _edges_by_group(board: Board, is_listed: np.ndarray) -> Lists:
    """Return, by group, those of some edges that have an end in it."""
    groups = np.where(is_listed[:, None], board.group[board.ends], SECURE)
    groups[groups[:, 0] == groups[:, 1], 1] = SECURE
    ends = np.flatnonzero(groups != SECURE)
    by_group = lists_of(groups.ravel()[ends], len(board.regions.first) - 1)
    return Lists(by_group.first, ends[by_group.members] // 2)


def _mean_patrol_km(lines: np.ndarray, km: np.ndarray, edges: int) -> np.ndarray:
    device = np.where(lines["device"] == NONE, edges, lines["device"])
    moments = np.bincount(device, km * lines["patrol_km"], edges + 1)
    return (moments / np.bincount(device, km, edges + 1).clip(min=_LEAST_KM))[:edges]


def _basis(
    problem: Problem, ties: TieLimits, safety: Safety, struck: Iterable[int]
) -> tuple[object, ...]:
    """Return all that a survey depends on, apart from the network."""
    arrays = (
        _exposed_zones(problem, safety, struck),
        _open_in_trunk(problem, safety),
        safety.is_tagged,
        safety.is_tagged & safety.closed,
        ties.kw,
    )
    return (ties.version, *(array.tobytes() for array in arrays))


def _exposed_zones(problem: Problem, safety: Safety, struck: Iterable[int]) -> np.ndarray:
    """Return the zones that damage may block: all but the trunk that remote switches guard."""
    topology = problem.topology
    is_exposed = ~problem.is_trunk
    is_exposed[list(struck)] = True
    area = components(topology.zone_count, topology.switch_zones[safety.is_fixed])
    return np.flatnonzero(np.isin(area, area[is_exposed]))


def _open_in_trunk(problem: Problem, safety: Safety) -> np.ndarray:
    """Return the switches within the trunk that are open, and that only a crew could close."""
    topology = problem.topology
    is_in_trunk = problem.is_trunk[topology.switch_zones].all(axis=1)
    return np.flatnonzero(is_in_trunk & safety.is_fixed & ~safety.closed & ~topology.is_tie)


def _normal_feeders(board: Board) -> tuple[Lists, np.ndarray, np.ndarray]:
    """Return the fields `outward`, `position` and `subtree_size` of a territory."""
    count = len(board.group)
    is_head = (board.parent == NONE) | (board.group[board.parent] != board.group)
    children = lists_of(np.where(is_head, NONE, board.parent), count)
    first = children.first.tolist()
    members = children.members.tolist()
    heads = np.flatnonzero(is_head)
    unvisited = heads[np.argsort(board.group[heads], kind="stable")].tolist()[::-1]
    order = []
    while unvisited:
        region = unvisited.pop()
        order.append(region)
        unvisited += members[first[region] : first[region + 1]]
    subtree_size = np.ones(count, dtype=np.int64)
    for region in reversed(order):
        if not is_head[region]:
            subtree_size[board.parent[region]] += subtree_size[region]
    return Lists(board.regions.first, np.array(order)), np.argsort(order), subtree_size
