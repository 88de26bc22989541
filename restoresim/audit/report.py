"""What the audit found, and how much rounding it forgives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# Tables keep six decimals, and solvers meet their rows to about 1e-3 kW and 1e-4 pu.
SLACK_H = 1e-5
SLACK_KW = 0.01
SLACK_PU = 2e-4
SLACK_UNITS = 1e-5

_SHOWN_OF_EACH_KIND = 5

Kind = Literal[
    "records", "travel", "precedence", "duration", "jobs", "truck", "stock", "weather",
    "isolation", "radiality", "energisation", "cold-load", "shedding", "balance", "source",
    "inverter", "storage", "rating", "voltage", "final-state", "cost", "figures", "bound",
    "shift", "discovery", "lock",
]  # fmt: skip


@dataclass(frozen=True)
class Violation:
    kind: Kind
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def violations(kind: Kind, faults: Iterable[str]) -> list[Violation]:
    return [Violation(kind, fault) for fault in faults]


@dataclass(frozen=True)
class AuditReport:
    """The violations in a result of so many grid `steps` and crew `visits`."""

    violations: tuple[Violation, ...]
    steps: int = 0
    visits: int = 0

    @property
    def passed(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        if self.passed:
            return f"Audit passed: {self.steps} grid steps and {self.visits} crew visits replayed."
        count = len(self.violations)
        lines = [f"Audit failed: {count} violation{'s' * (count > 1)}."]
        for kind in dict.fromkeys(violation.kind for violation in self.violations):
            found = [violation for violation in self.violations if violation.kind == kind]
            lines += [f"  {violation}" for violation in found[:_SHOWN_OF_EACH_KIND]]
            if len(found) > _SHOWN_OF_EACH_KIND:
                lines.append(f"  {kind}: and {len(found) - _SHOWN_OF_EACH_KIND} more")
        return "\n".join(lines)
