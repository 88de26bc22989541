"""Have OpenDSS solve a model in its normal state."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from feeders.opendss.engine import Engine, complex_values, elements, engine_error, property_number

PROTECTION = ("recloser", "relay", "fuse")
"""OpenDSS's classes of protective device."""

_ENOUGH_ITERATIONS = 100
_DEFAULT_KV = 12.47
_NO_MATRIX = "Y matrix build aborted"
_WHOLE_MATRIX = 2  # OpenDSS's code for building the shunt admittances too
# A load further than this from its rated voltage stays an impedance, as in OpenDSS.
_CONSTANT_POWER = "model=1 vminpu=0.8 vmaxpu=1.2"


class SnapshotSolver:
    """Solves snapshots in which no fault is applied and no protective device trips.

    Many models leave those devices at their default of one ampere, so any load would trip them.
    """

    def __init__(self, dss: Engine) -> None:
        self.dss = dss
        self._disarmed: set[tuple[str, str]] = set()
        self._rearmed: set[tuple[str, str]] = set()
        self.has_nan_voltages = False
        """Whether the last solution had voltages that are not finite."""

    def disarm(self) -> None:
        """Disable every fault and protective device, and remember which were enabled."""
        for kind in (*PROTECTION, "fault"):
            for name in elements(self.dss, kind):
                self.dss.CktElement.Enabled(False)
                self._disarmed.add((kind, name))

    def rearm(self, kind: str) -> None:
        """Undo `disarm` for a class, so that it shows if the model goes on to disable a device."""
        disarmed = {device for device in self._disarmed if device[0] == kind}
        if not disarmed:
            return
        for name in elements(self.dss, kind, disabled_too=True):
            if (kind, name) in disarmed:
                self.dss.CktElement.Enabled(True)
        self._disarmed -= disarmed
        self._rearmed |= disarmed

    def is_enabled(self, kind: str, name: str) -> bool:
        """Return whether the model leaves the active element, of this class and name, enabled."""
        return (kind, name) in self._disarmed or self.dss.CktElement.Enabled()

    def in_service(self, kind: str) -> Iterator[str]:
        """Make each element of a class that the model enables active in turn, and yield its name.

        This includes those that were enabled for any one of the model's solutions.
        """
        for name in elements(self.dss, kind, disabled_too=True):
            if (kind, name) in self._rearmed or self.is_enabled(kind, name):
                yield name

    def rebuild_admittance(self) -> None:
        """Have OpenDSS build the circuit's whole admittance matrix again, after a change."""
        self.dss.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def settle(self) -> None:
        """Solve a snapshot, and let switch controls, regulators and the like act as in `Solve`."""
        solution = self.dss.Solution
        self.disarm()
        solution.MaxIterations(max(solution.MaxIterations(), _ENOUGH_ITERATIONS))
        solution.MaxControlIterations(max(solution.MaxControlIterations(), _ENOUGH_ITERATIONS))
        # Solve at the first source's frequency, since it gives no voltage at any other.
        for _ in elements(self.dss, "vsource"):
            solution.Frequency(property_number(self.dss, "frequency"))
            break
        if self.has_nan_voltages:  # The model may have mended the cause since its last `Solve`.
            self.dss.YMatrix.SolutionInitialized(False)
        try:
            solution.SolveSnap()
        except engine_error() as error:
            # Controls that hunt still leave a usable state. With no matrix there is none to read.
            if _NO_MATRIX in error.args[-1]:
                raise
        with suppress(engine_error()):
            self.has_nan_voltages = not np.isfinite(self.dss.Circuit.YNodeVArray()).all()
        if not solution.Converged():
            self._settle_as_impedances()

    def _settle_as_impedances(self) -> None:
        """Solve with the loads as impedances, which always converges, so that controls can act."""
        self.dss("Set LoadModel=admittance")
        with suppress(engine_error()):
            self.dss.Solution.SolveSnap()
        self.dss("Set LoadModel=powerflow")

    def solve_as_imported(self) -> bool:
        """Solve under the scenario's assumptions, and return whether there is a solution.

        The loads are at constant power, every controlled capacitor is on, and no control acts.
        """
        dss = self.dss
        for _ in elements(dss, "capacitor"):
            if dss.CktElement.HasVoltControl():
                dss.Capacitors.Close()
        self._state_default_voltages()
        dss("Set LoadModel=powerflow")
        # At another base frequency, a load's admittance would misstate its kvar.
        dss(f"BatchEdit Load..* {_CONSTANT_POWER} basefreq={dss.Solution.Frequency()}")
        self.rebuild_admittance()
        dss.YMatrix.SolutionInitialized(False)
        try:
            dss.Solution.SolveNoControl()
        except engine_error():
            return False
        return dss.Solution.Converged() or self._is_stationary()

    def _state_default_voltages(self) -> None:
        """Set `kv` explicitly on the loads and generators that have the default of 12.47 kV.

        Until it is set, OpenDSS takes it for 7,200 V a phase, which is slightly more.
        """
        for kind in ("load", "generator"):
            for _ in elements(self.dss, kind):
                if property_number(self.dss, "kv") == _DEFAULT_KV:
                    self.dss.Properties.Value("kv", _DEFAULT_KV)

    def _is_stationary(self) -> bool:
        """Return whether three more iterations leave the voltages as they are.

        OpenDSS reports that it has not converged even for rounding noise in a dead part.
        """
        before = complex_values(self.dss.Circuit.YNodeVArray())
        self.dss.Solution.MaxIterations(3)
        self.dss.Solution.SolveNoControl()
        after = complex_values(self.dss.Circuit.YNodeVArray())
        return np.allclose(before, after, rtol=1e-3, atol=1.0)
