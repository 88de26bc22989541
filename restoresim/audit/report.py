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
    "shift", "discovery", "lock", "switching", "trip", "tag", "progress",
]  # fmt: skip


@dataclass(frozen=True)
class Violation:
    """One breach of a rule that the audit found in a result."""

    kind: Kind
    """The family of the rule, such as `"isolation"`. The manual's page on results lists them."""
    message: str
    """When and where the rule was broken, with the figures."""

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def violations(kind: Kind, faults: Iterable[str]) -> list[Violation]:
    """Return a violation of this kind for each message in `faults`."""
    return [Violation(kind, fault) for fault in faults]


@dataclass(frozen=True)
class AuditReport:
    """What `check` found in a result.

    The report is true if the audit passed, so `assert report, report` fails with the violations as
    its message. Printing it shows the first five violations of each kind.
    """

    violations: tuple[Violation, ...]
    """Every breach of a rule, each with a `kind` and a `message`."""
    steps: int = 0
    """The number of grid steps that were replayed."""
    visits: int = 0
    """The number of crew visits that were replayed."""

    @property
    def passed(self) -> bool:
        """Whether the audit found no violation."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        if self.passed:
            return f"Audit passed: {self.steps} grid steps and {self.visits} crew visits replayed."
        count = len(self.violations)
        noun = "violation" if count == 1 else "violations"
        lines = [f"Audit failed: {count} {noun}."]
        for kind in dict.fromkeys(violation.kind for violation in self.violations):
            found = [violation for violation in self.violations if violation.kind == kind]
            lines += [f"  {violation}" for violation in found[:_SHOWN_OF_EACH_KIND]]
            if len(found) > _SHOWN_OF_EACH_KIND:
                lines.append(f"  {kind}: and {len(found) - _SHOWN_OF_EACH_KIND} more")
        return "\n".join(lines)
