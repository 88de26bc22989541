"""Read every series element of a compiled circuit: lines, reactors and transformers."""

import math
import re
from dataclasses import replace

import numpy as np

from feeders.opendss.cables import Cables
from feeders.opendss.engine import Engine, complex_values, elements, is_shunt, terminals
from feeders.opendss.lengths import Lengths
from feeders.opendss.links import LinkConductor, SeriesLink
from feeders.opendss.notes import Notes
from feeders.opendss.properties import stated
from feeders.opendss.states import State

_TYPICAL_OHM_PER_KM = 0.7
_JUMPER_OHM = 0.005
_LONGEST_SWITCH_KM = 0.05
_SWITCH_NAME = re.compile(r"^sw|_sw$|switch|breaker")


def read_lines(
    dss: Engine, states: dict[str, list[State]], lengths: Lengths, notes: Notes
) -> list[SeriesLink]:
    """Return the lines, the switches, and the reactors and capacitors that are in series."""
    lengths.read_codes()
    cables = Cables(dss)
    links = [
        _line(dss, name, state, lengths.km(name), cables, notes)
        for name, state in zip(elements(dss, "line"), states["line"], strict=True)
    ]
    for kind in ("reactor", "capacitor"):
        for name, state in zip(elements(dss, kind), states[kind], strict=True):
            if not is_shunt(dss):
                link = _two_terminal(dss, f"{kind}.{name}", state)
                links.append(_with_stated_rating(dss, link, state))
            elif not state.closed.any():
                notes.add("Left out disabled devices", f"{kind}.{name}")
            elif state.control:
                notes.add("Ignored switches and fuses on shunt banks", f"{kind}.{name}")
    for link in links:
        if not link.conductors or link.from_bus == link.to_bus:
            notes.add("Left out elements that lead to no other bus", link.name)
    return [link for link in links if link.conductors and link.from_bus != link.to_bus]


def _two_terminal(dss: Engine, name: str, state: State) -> SeriesLink:
    """Return the active element from its admittance matrix, whichever way the model defines it."""
    (from_bus, from_nodes), (to_bus, to_nodes) = terminals(dss)
    width, closed = len(from_nodes), state.closed_between(0, 1)
    live = [k for k in range(width) if from_nodes[k] and to_nodes[k]]
    both_terminals = complex_values(dss.CktElement.YPrim()).reshape(2 * width, -1)
    series = -both_terminals[:width, width:]
    shunt_at_one_end = both_terminals[:width, :width] - series
    if len(live) < width:
        series = series[np.ix_(live, live)]
        shunt_at_one_end = shunt_at_one_end[np.ix_(live, live)]
    try:
        z_ohm = np.linalg.inv(series)
    except np.linalg.LinAlgError:  # A series capacitor with its steps open has no admittance.
        z_ohm = np.linalg.pinv(series)
    control = state.control
    return SeriesLink(
        name,
        "transformer",
        from_bus,
        to_bus,
        tuple(LinkConductor(from_nodes[k], to_nodes[k], closed[k]) for k in live),
        z_ohm,
        b_us=2e6 * shunt_at_one_end.imag,
        switch_at=(from_bus, to_bus)[min(control.terminal, 1)] if control else None,
        locked=bool(control and control.locked),
        meant_open=bool(control and control.says_open),
    )


def _line(
    dss: Engine, name: str, state: State, length_km: float | None, cables: Cables, notes: Notes
) -> SeriesLink:
    link = _two_terminal(dss, name, state)
    flagged = dss.Lines.IsSwitch()
    ohms = float(np.abs(link.z_ohm).max(initial=0.0))
    operable = flagged or state.control or not state.closed.all() or _SWITCH_NAME.search(name)
    is_short_switch = flagged and (length_km or 0) < _LONGEST_SWITCH_KM
    if is_short_switch or (operable and ohms < _JUMPER_OHM):
        switch = replace(link, kind="switch", b_us=None, switch_at=None)
        return _with_stated_rating(dss, switch, state)
    if length_km is None:
        length_km = ohms / _TYPICAL_OHM_PER_KM
        notes.add("Estimated the length of lines that have no units from their impedance", name)
    line = replace(
        link,
        kind="line",
        length_km=length_km,
        switch_at=link.switch_at or (link.from_bus if flagged else None),
        underground=cables.is_underground(name),
    )
    return _with_rating(dss, line, state)


def _with_stated_rating(dss: Engine, link: SeriesLink, state: State) -> SeriesLink:
    """OpenDSS's default ratings say nothing of a switch, a reactor or a series capacitor."""
    given = stated(dss)
    if "normamps" not in given:
        return link
    rated = _with_rating(dss, link, state)
    return rated if "emergamps" in given else replace(rated, emergency_amps=0.0)


def _with_rating(dss: Engine, link: SeriesLink, state: State) -> SeriesLink:
    amps = dss.CktElement.NormalAmps()
    if amps <= 0:
        amps = math.inf
    loading = float(state.amps.max()) / amps
    return replace(link, amps=amps, emergency_amps=dss.CktElement.EmergAmps(), loading=loading)
