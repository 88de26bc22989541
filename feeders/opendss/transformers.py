"""Transformers, autotransformers and regulators as links between two buses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from networkx.utils import UnionFind

from feeders.errors import InputError
from feeders.opendss.engine import Engine, elements, number
from feeders.opendss.links import LOW_VOLTAGE_KV, LinkConductor, SeriesLink
from feeders.opendss.notes import Notes
from feeders.opendss.states import State
from feeders.opendss.windings import Winding, read_windings, regulated_windings

_WIDEST_TAP = 1.4
_REACTANCES = {"transformer": ("xhl", "xht", "xlt"), "autotrans": ("xhx", "xht", "xxt")}


def read_transformers(
    dss: Engine, states: dict[str, list[State]], lines: list[SeriesLink], notes: Notes
) -> list[SeriesLink]:
    """Return a link from the winding of highest voltage to each other winding.

    A series winding gives a link between two nodes of one bus.
    """
    regulated = regulated_windings(dss, notes)
    wires = _wired_together(lines)
    links: list[SeriesLink] = []
    for kind in _REACTANCES:
        for name, state in zip(elements(dss, kind), states[kind], strict=True):
            windings = read_windings(dss, regulated.get(name))
            found = list(_links(dss, f"{kind}.{name}", windings, state, wires, notes))
            if not found:
                notes.warn("left out transformers that lead to no other bus", f"{kind}.{name}")
            links += found
    return links


def _wired_together(lines: list[SeriesLink]) -> UnionFind:
    """Return the sets of terminals that closed conductors join, with no winding between them."""
    wires = UnionFind()
    for line in lines:
        for conductor in line.conductors:
            if conductor.closed:
                wires.union((line.from_bus, conductor.from_node), (line.to_bus, conductor.to_node))
    return wires


def _links(
    dss: Engine, name: str, windings: list[Winding], state: State, wires: UnionFind, notes: Notes
) -> Iterator[SeriesLink]:
    if min(min(winding.kv, winding.kva) for winding in windings) <= 0:
        raise InputError(f"{name} has a winding of no kV or no kVA")
    top = max(windings, key=lambda winding: winding.kv)
    reactances = _REACTANCES[name.partition(".")[0]]
    # OpenDSS states impedances and ratings on the kVA of the first winding.
    base_kva = windings[0].kva
    for other in windings:
        high, low = top, other
        if low is high or not (low.leads and high.leads):
            continue
        x_percent = number(dss, reactances[min(low.terminal + high.terminal - 1, 2)])
        z_pu = complex(high.r_percent + low.r_percent, x_percent) / 100
        ohm_per_kv2 = z_pu * 1000 / base_kva
        shared_node = _node_shared_in_series(high, low, wires)
        # Only a series winding can be tapped to nothing, or reversed.
        if min(high.tap, *high.taps) <= 0 or (low.tap <= 0 and not shared_node):
            raise InputError(f"{name} has a tap of 0 or less")
        if shared_node:
            link = _series_winding(name, high, low, shared_node, ohm_per_kv2, state)
            rated = low
        elif low.bus != high.bus:
            high, low = _rated_at_their_taps(high, low)
            link = _two_windings(name, high, low, ohm_per_kv2, state)
            rated = high
        else:
            continue
        share = min(high.kva, low.kva) / base_kva
        normal_kva, emergency_kva = (share * number(dss, k) for k in ("normhkva", "emerghkva"))
        if not link.service and len({winding.bus for winding in windings}) > 2:
            notes.add("Took three-winding transformers as a pair with two windings", name)
        control = state.control
        yield replace(
            link,
            amps=rated.amps_at(normal_kva),
            emergency_amps=rated.amps_at(emergency_kva),
            loading=max(_loading(winding, normal_kva, state) for winding in (high, low)),
            switch_at=(low if control.terminal == low.terminal else high).bus if control else None,
            locked=bool(control and control.locked),
        )


def _loading(winding: Winding, rated_kva: float, state: State) -> float:
    if rated_kva <= 0:
        return 0.0
    return float(state.amps[winding.terminal, : winding.phases].max()) / winding.amps_at(rated_kva)


def _two_windings(
    name: str, high: Winding, low: Winding, ohm_per_kv2: complex, state: State
) -> SeriesLink:
    closed = state.closed_between(high.terminal, low.terminal)[: high.phases]
    tap = low.tap / high.tap
    conductors = tuple(
        LinkConductor(from_node, to_node, is_closed, tap)
        for from_node, to_node, is_closed in zip(high.leads, low.leads, closed, strict=False)
    )
    tapped_kv = low.kv * sum(low.taps) / 2
    is_regulator = high.is_regulated or low.is_regulated
    return SeriesLink(
        name,
        "regulator" if is_regulator else "transformer",
        high.bus,
        low.bus,
        conductors,
        ohm_per_kv2 * tapped_kv**2 * np.eye(len(conductors)),
        kv=(high.kv_to_neutral, low.kv_to_neutral),
        taps=(low.taps[0] / high.taps[1], low.taps[1] / high.taps[0]),
        ganged=is_regulator and len(conductors) > 1,
        service=low.kv < LOW_VOLTAGE_KV <= high.kv,
        return_nodes=(_return_node(high), _return_node(low)),
        ungrounded=(high.is_ungrounded, low.is_ungrounded),
        star_points=tuple((w.bus, w.nodes[-1]) for w in (high, low) if w.connection == "wye"),
    )


def _return_node(winding: Winding) -> int:
    return winding.nodes[1] if winding.line_to_line else 0


def _rated_at_their_taps(high: Winding, low: Winding) -> tuple[Winding, Winding]:
    """A fixed tap far from 1 makes another voltage level, and is no adjustment within one."""
    is_fixed = not (high.is_regulated or low.is_regulated)
    if is_fixed and not 1 / _WIDEST_TAP <= low.tap / high.tap <= _WIDEST_TAP:
        high, low = (replace(w, kv=w.kv * w.tap, tap=1.0, taps=(1.0, 1.0)) for w in (high, low))
    return high, low


def _node_shared_in_series(shunt: Winding, series: Winding, wires: UnionFind) -> int:
    """Return the node of `series` that is wired to the phase of `shunt`, or 0 if there is none.

    A small winding wired so adds its voltage to the line's, as in a step regulator.
    """
    if shunt.phases > 1 or len(series.leads) < 2 or series.kv >= shunt.kv / 2:
        return 0
    phases = shunt.leads if shunt.line_to_line and shunt.bus == series.bus else shunt.leads[:1]
    line_side = [wires[shunt.bus, node] for node in phases]
    shared = [node for node in series.leads if wires[series.bus, node] in line_side]
    return shared[0] if len(shared) == 1 else 0


def _series_winding(
    name: str, shunt: Winding, series: Winding, shared_node: int, ohm_per_kv2: complex, state: State
) -> SeriesLink:
    """Return a link from the node that the two windings share to the series winding's other end."""
    first, second = series.leads
    other_node = second if shared_node == first else first
    is_reversed = not shunt.nodes[0] or (shunt.bus, shunt.nodes[1]) == (series.bus, shared_node)
    # The series winding's first node stands above its second by a share of the shunt's voltage.
    sign = 1 if (shared_node == first) == is_reversed else -1

    def ratio(series_tap: float, shunt_tap: float) -> float:
        return 1 + sign * (series.kv * series_tap) / (shunt.kv * shunt_tap)

    ratios = [ratio(tap, shunt_tap) for tap in series.taps for shunt_tap in shunt.taps]
    closed = state.closed_between(shunt.terminal, series.terminal)[0]
    common = shunt.nodes[0 if is_reversed else 1] if shunt.line_to_line else 0
    return SeriesLink(
        name,
        "regulator" if shunt.is_regulated or series.is_regulated else "transformer",
        series.bus,
        series.bus,
        (LinkConductor(shared_node, other_node, closed, ratio(series.tap, shunt.tap)),),
        ohm_per_kv2 * (series.kv * series.tap) ** 2 * np.eye(1),
        taps=(min(ratios), max(ratios)),
        return_nodes=(common, common),
        ungrounded=(bool(common), bool(common)),
    )
