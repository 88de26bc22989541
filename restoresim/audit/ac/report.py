"""What the AC power flows found."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd


class Allowance(NamedTuple):
    model: str
    error_pu: float
    """The largest difference from the model that passes, and so the margin on the limits."""
    overload: float
    loading: float


_ALLOWANCES = {
    # Dispatch is lossless, so a source or branch at its rating always exceeds it by the losses.
    "linear": Allowance("the linear model", 0.02, 0.05, math.inf),
    "ac": Allowance("the result's own AC power flow", 0.001, 0.0001, 1.001),
}

_HEADINGS = {
    "hour": ("Hour", "{:g}"),
    "max_error_pu": ("Error pu", "{:.4f}"),
    "min_voltage_pu": ("Min pu", "{:.4f}"),
    "max_voltage_pu": ("Max pu", "{:.4f}"),
    "nodes_outside_limits": ("Nodes outside", "{:,.0f}"),
    "loading": ("Loading", "{:.1%}"),
    "losses_kw": ("Losses kW", "{:,.1f}"),
    "overload_kw": ("Overload kW", "{:,.1f}"),
}

COLUMNS = (
    "hour", "converged", "nodes", "max_error_pu", "worst_node", "min_voltage_pu", "max_voltage_pu",
    "nodes_outside_limits", "violation_pu", "losses_kw", "overload_kw", "overload", "overloaded",
    "overload_kvar", "loading", "most_loaded",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class AcReport:
    """`table` has a row for each step. Figures are empty if nothing was energised or solved."""

    table: pd.DataFrame
    power_flow: Literal["linear", "ac"] = "linear"
    """That of the result, which sets how much the check allows."""

    @property
    def max_error_pu(self) -> float:
        """The largest difference between the model's voltage and OpenDSS's, at any node."""
        return self._largest("max_error_pu")

    @property
    def max_loading(self) -> float:
        """The largest share of its rating that any branch carries."""
        return self._largest("loading")

    @property
    def failures(self) -> list[str]:
        allowed, found = _ALLOWANCES[self.power_flow], []
        for step in self.table.itertuples():
            at = f"At hour {step.hour:g}"
            if not step.converged:
                found.append(f"{at} OpenDSS finds no solution: the voltage may collapse.")
            if step.max_error_pu > allowed.error_pu:
                found.append(
                    f"{at} the model is {step.max_error_pu:.4f} pu off at {step.worst_node}."
                )
            if step.violation_pu > allowed.error_pu:
                found.append(f"{at} a voltage is {step.violation_pu:.4f} pu outside its limits.")
            if step.loading > allowed.loading:
                found.append(f"{at} {step.most_loaded} carries {step.loading:.1%} of its rating.")
            if step.overload > allowed.overload:
                excess = {"kW": step.overload_kw, "kvar": step.overload_kvar}
                amounts = " and ".join(
                    f"{x:.{1 if x >= 0.05 else 2}f} {unit}" for unit, x in excess.items() if x
                )
                found.append(f"{at} {step.overloaded} is overloaded by {amounts}.")
        return found

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        shown = pd.DataFrame()
        for key, (heading, form) in _HEADINGS.items():
            shown[heading] = ["-" if pd.isna(x) else form.format(x) for x in self.table[key]]
        allowed = _ALLOWANCES[self.power_flow]
        terms = f"{allowed.error_pu} pu of error or violation, "
        if math.isfinite(allowed.loading):
            terms += f"{allowed.loading:.1%} of a branch's rating, "
        loading = f"{self.max_loading:.1%}" if self.max_loading else "no rated branch is in use"
        lines = [
            f"AC power flow by OpenDSS, against {allowed.model}",
            shown.to_string(index=False),
            f"Largest voltage error: {self.max_error_pu:.4f} pu.",
            f"Largest limit violation: {self._largest('violation_pu'):.4f} pu.",
            f"Largest branch loading: {loading}.",
            f"Largest source overload: {self._largest('overload'):.1%}.",
            *self.failures,
            f"The AC check {'passed' if self.passed else 'failed'}: it allows "
            f"{terms}and {100 * allowed.overload:g}% of overload.",
        ]
        return "\n".join(lines)

    def _largest(self, column: str) -> float:
        return float(self.table[column].fillna(0).max())
