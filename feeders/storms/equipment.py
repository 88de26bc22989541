"""Assumptions for a network that does not say which switches trip, or which are moved by hand."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from feeders.model.feeds import bus_feeds
from feeders.model.network import PROTECTIVE_EQUIPMENT, Branch, Equipment, Network
from feeders.support.notes import listed

_REMOTE_EQUIPMENT = ("breaker", "recloser", "automated")
# All assumed. Each is a share of a feeder's kW that lies behind a switch.
_LEAST_BEHIND_BREAKER = 0.9
_LEAST_BEHIND_RECLOSER = 0.25
_MOST_BEHIND_THREE_PHASE_FUSE = 0.15
# Of the kW behind the breaker or recloser before it. With more, it would spare too few customers.
_MOST_BEHIND_NEXT_RECLOSER = 2 / 3


@dataclass
class _Behind:
    """What a bus normally supplies, with itself."""

    kw_by_feeder: dict[str, float] = field(default_factory=dict)
    has_tie: bool = False

    def add(self, other: "_Behind") -> None:
        for feeder, kw in other.kw_by_feeder.items():
            self.kw_by_feeder[feeder] = self.kw_by_feeder.get(feeder, 0.0) + kw
        self.has_tie |= other.has_tie


def with_field_switches(network: Network) -> tuple[Network, list[str]]:
    """Return a network with protective and manual switches, and notes on what was assumed.

    Protective devices are assumed only if the network states none. A network that has a manual
    switch keeps the control of every switch. In any other, breakers, reclosers and automated
    switches are remote, and the rest are manual.
    """
    notes = []
    if not any(switch.protective for switch in network.switches):
        is_equipped = any(switch.equipment in PROTECTIVE_EQUIPMENT for switch in network.switches)
        assumed = {} if is_equipped else _assumed_equipment(network)
        network = _with_switches(network, [_equipped(s, assumed) for s in network.switches])
        notes += _equipment_notes(assumed)
    if network.manual_switches:
        return network, notes
    network = _with_switches(network, list(map(_with_usual_control, network.switches)))
    if network.manual_switches:
        notes.append(
            "Breakers, reclosers and automated switches were assumed to be remote, and the other "
            f"switches manual: {len(network.manual_switches):,} of {len(network.switches):,}."
        )
    return network, notes


def _with_switches(network: Network, switches: list[Branch]) -> Network:
    changed = {switch.name: switch for switch in switches}
    return replace(network, branches=tuple(changed.get(b.name, b) for b in network.branches))


def _equipped(switch: Branch, assumed: dict[str, Equipment]) -> Branch:
    equipment = assumed.get(switch.name, switch.equipment)
    return replace(switch, equipment=equipment, protective=equipment in PROTECTIVE_EQUIPMENT)


def _with_usual_control(switch: Branch) -> Branch:
    is_remote = switch.locked or switch.equipment in _REMOTE_EQUIPMENT
    return switch if is_remote else replace(switch, control="manual")


def _equipment_notes(assumed: dict[str, Equipment]) -> list[str]:
    names = defaultdict(list)
    for name, equipment in assumed.items():
        names[equipment].append(name)
    return [
        f"A {equipment} was assumed at {listed(switches)}, since the network states none."
        for equipment, switches in names.items()
    ]


def _assumed_equipment(network: Network) -> dict[str, Equipment]:
    """Return the equipment to assume for some switches, by their names.

    A feeder gets a breaker at its head, reclosers on its trunk and fuses on its laterals, wherever
    it has a switch that suits.
    """
    behind = _loads_behind(network)
    whole = _Behind()
    for substation in network.substations:
        whole.add(behind[substation.bus])
    assumed: dict[str, Equipment] = {}
    # By bus, the share of its feeder behind the nearest breaker or recloser upstream.
    guarded_share: dict[str, float] = {}
    fused: set[str] = set()
    for parent, children in network.downstream.items():
        for branch, child in children:
            if parent in guarded_share:
                guarded_share[child] = guarded_share[parent]
            if parent in fused:
                fused.add(child)
            if branch.kind != "switch" or branch.locked or child in fused:
                continue
            share = _share_of_feeder(behind[child], whole)
            if share >= _LEAST_BEHIND_BREAKER and parent not in guarded_share:
                guarded_share[child] = share
                assumed[branch.name] = "breaker"
            elif branch.equipment or not share:
                continue
            elif _is_lateral(branch, behind[child], share):
                assumed[branch.name] = "fuse"
                fused.add(child)
            elif _suits_recloser(share, guarded_share.get(parent, 1.0)):
                assumed[branch.name] = "recloser"
                guarded_share[child] = share
    return assumed


def _is_lateral(switch: Branch, behind: _Behind, share: float) -> bool:
    """Return whether a switch heads a spur: of one or two phases, or small and with no tie."""
    is_small_dead_end = share <= _MOST_BEHIND_THREE_PHASE_FUSE and not behind.has_tie
    return len(switch.phases) < 3 or is_small_dead_end


def _suits_recloser(share: float, share_before: float) -> bool:
    return _LEAST_BEHIND_RECLOSER <= share <= _MOST_BEHIND_NEXT_RECLOSER * share_before


def _share_of_feeder(behind: _Behind, whole: _Behind) -> float:
    """Return the share of one feeder's kW that a bus supplies, or 0 if it supplies several."""
    if len(behind.kw_by_feeder) != 1:
        return 0.0
    [(feeder, kw)] = behind.kw_by_feeder.items()
    return kw / whole.kw_by_feeder[feeder]


def _loads_behind(network: Network) -> dict[str, _Behind]:
    """Return what each bus normally supplies."""
    feeds = bus_feeds(network)
    behind = {bus: _Behind() for bus in network.downstream}
    for load in network.loads:
        # A substation's own load, such as its lights, is on no feeder.
        if load.bus in feeds and feeds[load.bus].feeder and sum(load.kw) > 0:
            behind[load.bus].kw_by_feeder[feeds[load.bus].feeder] = sum(load.kw)
    for tie in network.switches:
        if not (tie.normally_closed or tie.locked):
            for end in {tie.from_bus, tie.to_bus} & behind.keys():
                behind[end].has_tie = True
    for parent, children in reversed(network.downstream.items()):
        for _, child in children:
            behind[parent].add(behind[child])
    return behind
