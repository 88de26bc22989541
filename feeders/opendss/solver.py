"""OpenDSS's own solution of a model in its normal state."""

from contextlib import suppress

import numpy as np

from feeders.opendss.engine import Engine, complex_values, elements, engine_error, number

PROTECTION = ("recloser", "relay", "fuse")

_ENOUGH_ITERATIONS = 100
_DEFAULT_KV = 12.47
_NO_MATRIX = "Y matrix build aborted"
# A load further than this from its rated voltage stays an impedance, as in OpenDSS.
_CONSTANT_POWER = "model=1 vminpu=0.8 vmaxpu=1.2"


class SnapshotSolver:
    """Solves snapshots in which no fault is applied and no protective device trips.

    Many models leave those devices at their default of one ampere, so any load would trip them.
    """

    def __init__(self, dss: Engine) -> None:
        self.dss = dss
        self._disarmed: set[tuple[str, str]] = set()
        self.gave_no_numbers = False
        """Whether the last solution's voltages were "not a number"."""

    def disarm(self) -> None:
        for kind in (*PROTECTION, "fault"):
            for name in elements(self.dss, kind):
                self.dss.CktElement.Enabled(False)
                self._disarmed.add((kind, name))

    def in_service(self, kind: str, name: str) -> bool:
        """Whether the model enables the active element, which has this kind and name."""
        return (kind, name) in self._disarmed or self.dss.CktElement.Enabled()

    def settle(self) -> None:
        """Let switch controls, regulators and the like act, as `Solve` does."""
        solution = self.dss.Solution
        self.disarm()
        solution.MaxIterations(max(solution.MaxIterations(), _ENOUGH_ITERATIONS))
        solution.MaxControlIterations(max(solution.MaxControlIterations(), _ENOUGH_ITERATIONS))
        for _ in elements(self.dss, "vsource"):  # It gives no voltage at any other frequency.
            solution.Frequency(number(self.dss, "frequency"))
            break
        if self.gave_no_numbers:  # The model may have mended the cause since its last `Solve`.
            self.dss.YMatrix.SolutionInitialized(False)
        try:
            solution.SolveSnap()
        except engine_error() as error:
            # Controls that hunt still leave a usable state. With no matrix there is none to read.
            if _NO_MATRIX in error.args[-1]:
                raise
        with suppress(engine_error()):
            self.gave_no_numbers = not np.isfinite(self.dss.Circuit.YNodeVArray()).all()
        if not solution.Converged():
            self._settle_as_impedances()

    def _settle_as_impedances(self) -> None:
        """Controls act only on a solution, and loads that are impedances always have one."""
        self.dss("Set LoadModel=admittance")
        with suppress(engine_error()):
            self.dss.Solution.SolveSnap()
        self.dss("Set LoadModel=powerflow")

    def solve_as_imported(self) -> bool:
        """Solve with constant-power loads and all controlled capacitors on. False if it cannot."""
        dss = self.dss
        for _ in elements(dss, "capacitor"):
            if dss.CktElement.HasVoltControl():
                dss.Capacitors.Close()
        self._state_default_voltages()
        dss("Set LoadModel=powerflow")
        # At another base frequency, a load's admittance would misstate its kvar.
        dss(f"BatchEdit Load..* {_CONSTANT_POWER} basefreq={dss.Solution.Frequency()}")
        dss.Solution.BuildYMatrix(2, True)
        dss.YMatrix.SolutionInitialized(False)
        try:
            dss.Solution.SolveNoControl()
        except engine_error():
            return False
        return dss.Solution.Converged() or self._holds_still()

    def _state_default_voltages(self) -> None:
        """Until it is stated, the default kV stands for 7,200 V a phase, which is not quite it."""
        for kind in ("load", "generator"):
            for _ in elements(self.dss, kind):
                if number(self.dss, "kv") == _DEFAULT_KV:
                    self.dss.Properties.Value("kv", _DEFAULT_KV)

    def _holds_still(self) -> bool:
        """OpenDSS also reports failure for mere rounding noise in the voltage of a dead part."""
        before = complex_values(self.dss.Circuit.YNodeVArray())
        self.dss.Solution.MaxIterations(3)
        self.dss.Solution.SolveNoControl()
        after = complex_values(self.dss.Circuit.YNodeVArray())
        return np.allclose(before, after, rtol=1e-3, atol=1.0)
