"""What the AC power flows found."""

from dataclasses import dataclass

import pandas as pd

VOLTAGE_ERROR_PU = 0.02
"""The largest difference from the linear model that passes, and so the margin on the limits."""
OVERLOAD = 0.05
"""Dispatch is lossless, so a source at its rating always exceeds it by its island's losses."""

_HEADINGS = {
    "hour": ("Hour", "{:g}"),
    "max_error_pu": ("Error pu", "{:.4f}"),
    "min_voltage_pu": ("Min pu", "{:.4f}"),
    "max_voltage_pu": ("Max pu", "{:.4f}"),
    "nodes_outside_limits": ("Nodes outside", "{:,.0f}"),
    "losses_kw": ("Losses kW", "{:,.1f}"),
    "overload_kw": ("Overload kW", "{:,.1f}"),
}

COLUMNS = (
    "hour", "converged", "nodes", "max_error_pu", "worst_node", "min_voltage_pu", "max_voltage_pu",
    "nodes_outside_limits", "violation_pu", "losses_kw", "overload_kw", "overload", "overloaded",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class AcReport:
    """`table` has a row for each step. Figures are empty if nothing was energised or solved."""

    table: pd.DataFrame

    @property
    def max_error_pu(self) -> float:
        """The largest difference between the model's voltage and OpenDSS's, at any node."""
        return float(self.table["max_error_pu"].fillna(0).max())

    @property
    def failures(self) -> list[str]:
        found = []
        for step in self.table.itertuples():
            at = f"At hour {step.hour:g}"
            if not step.converged:
                found.append(f"{at} OpenDSS finds no solution: the voltage may collapse.")
            if step.max_error_pu > VOLTAGE_ERROR_PU:
                found.append(
                    f"{at} the model is {step.max_error_pu:.4f} pu off at {step.worst_node}."
                )
            if step.violation_pu > VOLTAGE_ERROR_PU:
                found.append(f"{at} a voltage is {step.violation_pu:.4f} pu outside its limits.")
            if step.overload > OVERLOAD:
                found.append(f"{at} {step.overloaded} is overloaded by {step.overload_kw:.1f} kW.")
        return found

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        shown = pd.DataFrame()
        for key, (heading, form) in _HEADINGS.items():
            shown[heading] = ["-" if pd.isna(x) else form.format(x) for x in self.table[key]]
        lines = [
            "AC power flow by OpenDSS, against the linear model",
            shown.to_string(index=False),
            f"Largest voltage error: {self.max_error_pu:.4f} pu.",
            f"Largest limit violation: {self.table['violation_pu'].fillna(0).max():.4f} pu.",
            f"Largest source overload: {self.table['overload'].fillna(0).max():.1%}.",
            *self.failures,
            f"The AC check {'passed' if self.passed else 'failed'}: it allows "
            f"{VOLTAGE_ERROR_PU} pu of error or violation, and {OVERLOAD:.0%} of overload.",
        ]
        return "\n".join(lines)
