"""The report of the AC check, and how much the check allows."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd


class Allowance(NamedTuple):
    """How far OpenDSS's solution may be from a result, for one kind of power flow."""

    model: str
    """The name of the result's power flow in the printed report."""
    error_pu: float
    """The largest difference from the model's voltage, and so the margin on the voltage limits."""
    overload: float
    """The largest excess of a source's output, as a share of its capacity."""
    loading: float
    """The largest share of its rating that a branch may carry."""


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
    """What `check_ac` found when it solved each step of a result in OpenDSS.

    A result in AC passes with voltages within 0.001 pu of OpenDSS's and of their limits, branches
    at up to 100.1% of their ratings, and sources at up to 0.01% above their capacity. A linear
    result leaves out the losses, so it is allowed 0.02 pu, any loading, and 5% of overload. Every
    step must have a solution. Printing the report shows the table and the verdict.
    """

    table: pd.DataFrame
    """A row for each step. Its figures are empty if nothing was energised or solved.

    | Columns | Meaning |
    |---|---|
    | `hour`, `nodes` | The start of the step, and the number of energised nodes |
    | `converged`, `losses_kw` | Whether OpenDSS found a solution, and its losses |
    | `max_error_pu`, `worst_node` | The largest difference from the model's voltage, and where |
    | `min_voltage_pu`, `max_voltage_pu` | The extreme voltages in OpenDSS |
    | `nodes_outside_limits`, `violation_pu` | How many voltages break a limit, and by how much |
    | `loading`, `most_loaded` | The largest share of a branch's rating, and where |
    | `overloaded`, `overload` | The source furthest above its capacity, and by what share |
    | `overload_kw`, `overload_kvar` | That source's excess of active and of reactive power |
    """
    power_flow: Literal["linear", "ac"] = "linear"
    """The power flow that the result was made with, which sets how much the check allows."""

    @property
    def max_error_pu(self) -> float:
        """The largest difference in pu between the model's voltage and OpenDSS's, in any step."""
        return self._largest("max_error_pu")

    @property
    def max_loading(self) -> float:
        """The largest share of its rating that any branch carries, where 1 is the full rating."""
        return self._largest("loading")

    @property
    def failures(self) -> list[str]:
        """A sentence for each way in which a step is beyond what the check allows."""
        allowed = _ALLOWANCES[self.power_flow]
        found = []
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
                amounts = _overload_in_words(step.overload_kw, step.overload_kvar)
                found.append(f"{at} {step.overloaded} is overloaded by {amounts}.")
        return found

    @property
    def passed(self) -> bool:
        """Whether every step is within what the check allows."""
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


def _overload_in_words(kw: float, kvar: float) -> str:
    amounts = []
    for amount, unit in ((kw, "kW"), (kvar, "kvar")):
        if amount:
            decimals = 1 if amount >= 0.05 else 2  # It must not read as 0.0.
            amounts.append(f"{amount:.{decimals}f} {unit}")
    return " and ".join(amounts)
