"""What `compare` gives back when it varies something."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from restoresim.montecarlo import sweep_report
from restoresim.montecarlo.comparison import Comparison
from restoresim.montecarlo.contenders import Contender
from restoresim.montecarlo.outcome import Outcome
from restoresim.montecarlo.replication import Attempt, defined
from restoresim.montecarlo.responses import Responses
from restoresim.montecarlo.store import StudyFolder
from restoresim.montecarlo.sweep_figures import SweepFigures
from restoresim.montecarlo.varying import arm
from restoresim.result import Result


class Sweep(Responses, Outcome):
    """Responses that can draw, print and save themselves."""

    def cell(self, at: Mapping[str, Any]) -> Comparison:
        """The policies compared at one value of each varied name."""
        cell = self.study.cell_for(at)
        attempts: dict[int, Attempt] = {failure.run: failure for failure in self.failures}
        for whole in self.replications:
            attempts[whole.run] = replace(
                whole,
                damaged_lines=cell.get("storm", whole.damaged_lines),
                figures={name: whole.figures[arm(name, cell)] for name in self.policies},
                served_share={name: whole.served_share[arm(name, cell)] for name in self.policies},
            )
        return Comparison(self.study.at(cell), replace(self.goal, target={}), attempts)

    def rerun(self, run: int, policy: Contender | None = None, *, at: Mapping[str, Any]) -> Result:
        """Simulate one replication of one cell again, with its whole timeline."""
        return self.cell(at).rerun(run, policy)

    @cached_property
    def figures(self) -> SweepFigures:
        """The report's Plotly figures."""
        return SweepFigures(self)

    def _own_summary(self) -> dict[str, Any]:
        tables = {"statistics": self.statistics, "steps": self.steps, "least": self.least}
        records = {
            name: [{key: defined(v) for key, v in row.items()} for row in table.to_dict("records")]
            for name, table in tables.items()
        }
        notes = list(self.study.scenario.notes)
        return {"notes": notes, "vary": self.study.vary, "target": self.goal.target, **records}

    def page(self) -> str:
        return sweep_report.render(self)

    def __str__(self) -> str:
        return sweep_report.plain_text(self)


def load_comparison(folder: Path | str) -> Comparison | Sweep:
    """Read a study's folder, even one that is unfinished or still running."""
    study, goal, attempts = StudyFolder(folder).finished()
    return (Sweep if study.vary else Comparison)(study, goal, attempts)
