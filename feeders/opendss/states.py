"""How each series element is switched and loaded, and which controls can operate it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feeders.opendss.engine import Engine, complex_values, elements
from feeders.opendss.notes import Notes
from feeders.opendss.properties import is_yes
from feeders.opendss.solver import PROTECTION, SnapshotSolver

SERIES_KINDS = ("line", "reactor", "capacitor", "transformer", "autotrans")


class SwitchControl(NamedTuple):
    terminal: int
    """Where it opens its element, counted from 0."""
    locked: bool
    says_open: bool = False
    """Whether it is locked with `Normal` or `Action` open, which may not have been carried out."""


@dataclass(frozen=True, eq=False)
class State:
    """An element as OpenDSS solved it. Each array is by terminal and then by conductor."""

    closed: np.ndarray
    amps: np.ndarray
    control: SwitchControl | None

    def closed_between(self, first: int, second: int) -> list[bool]:
        """Return, for each conductor, whether it is closed at both of two terminals."""
        return (self.closed[first] & self.closed[second]).tolist()


def read_states(
    dss: Engine, solver: SnapshotSolver, notes: Notes, *, protection: bool
) -> dict[str, list[State]]:
    """Return the state of every element of each of `SERIES_KINDS`, in the model's order.

    Then close and enable them all, since OpenDSS has an impedance only for what is in service.
    """
    controls = _switch_controls(dss, solver, notes, protection=protection)
    states = {
        kind: [
            _state(dss, controls.get(f"{kind}.{name}"))
            for name in elements(dss, kind, disabled_too=True)
        ]
        for kind in SERIES_KINDS
    }
    for kind in SERIES_KINDS:
        for _, state in zip(elements(dss, kind, disabled_too=True), states[kind], strict=True):
            if not state.closed.all():
                _put_in_service(dss)
    dss("MakeBusList")
    dss.Solution.BuildYMatrix(2, True)
    return states


def _switch_controls(
    dss: Engine, solver: SnapshotSolver, notes: Notes, *, protection: bool
) -> dict[str, SwitchControl]:
    """Return the controls by the full name of the element that each one operates."""
    controls: dict[str, SwitchControl] = {}
    for kind in (*PROTECTION, "swtcontrol"):  # A lock comes last, and so overrides protection.
        for name in elements(dss, kind, disabled_too=True):
            if not solver.in_service(kind, name):
                continue
            target = dss.Properties.Value("switchedobj").lower()
            if kind != "swtcontrol" and not protection:
                notes.add("Protective devices do not isolate damage, as protection is off", name)
            elif target.partition(".")[0] not in SERIES_KINDS:
                notes.warn("ignored controls that switch a load or a source", f"{kind}.{name}")
            elif not (target in controls and controls[target].locked):
                terminal = int(dss.Properties.Value("switchedterm")) - 1
                locked = kind == "swtcontrol" and is_yes(dss, "lock")
                says_open = locked and dss.Properties.Value("state").lower() == "open"
                controls[target] = SwitchControl(terminal, locked, says_open)
    return controls


def _state(dss: Engine, control: SwitchControl | None) -> State:
    element = dss.CktElement
    shape = element.NumTerminals(), element.NumConductors()
    if not element.Enabled():
        return State(np.zeros(shape, dtype=bool), np.zeros(shape), control)
    closed = np.ones(shape, dtype=bool)
    for terminal in range(shape[0]):
        if element.IsOpen(terminal + 1, 0):
            closed[terminal] = [not element.IsOpen(terminal + 1, k + 1) for k in range(shape[1])]
    amps = abs(complex_values(element.Currents()))
    amps[~np.isfinite(amps)] = 0.0
    return State(closed, amps.reshape(shape), control)


def _put_in_service(dss: Engine) -> None:
    dss.CktElement.Enabled(True)
    for terminal in range(dss.CktElement.NumTerminals()):
        dss.CktElement.Close(terminal + 1, 0)
