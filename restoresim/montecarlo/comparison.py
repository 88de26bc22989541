"""What `compare` gives back."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from feeders.support.errors import InputError
from restoresim.montecarlo import text
from restoresim.montecarlo.contenders import Contender
from restoresim.montecarlo.figures import StudyFigures
from restoresim.montecarlo.findings import Findings
from restoresim.montecarlo.outcome import Outcome
from restoresim.montecarlo.replication import defined
from restoresim.montecarlo.report import render
from restoresim.montecarlo.store import StudyFolder
from restoresim.result import Result


class Comparison(Findings, Outcome):
    """Findings that can draw, print and save themselves."""

    def _own_summary(self) -> dict[str, Any]:
        return {
            "notes": text.notes(self),
            "statistics": _nested(self.statistics),
            "differences": _nested(self.differences),
            "regret": _nested(self.regret),
        }

    def page(self) -> str:
        return render(self)

    @cached_property
    def figures(self) -> StudyFigures:
        """The report's Plotly figures."""
        return StudyFigures(self)

    def rerun(self, run: int, policy: Contender | None = None) -> Result:
        """Simulate one replication again, with its whole timeline. Any policy can meet it."""
        return self.study.rerun(run, self.goal.baseline if policy is None else policy)

    @classmethod
    def load(cls, folder: Path | str) -> "Comparison":
        """Read a study's folder, even one that is unfinished or still running."""
        study, goal, attempts = StudyFolder(folder).finished()
        if study.vary:
            raise InputError(f"{folder}: holds a sweep, which load_comparison reads")
        return cls(study, goal, attempts)

    def __str__(self) -> str:
        return text.plain_text(self)


def _nested(table: pd.DataFrame) -> dict[str, dict[str, dict[str, Any]]]:
    nested: dict[str, dict[str, dict[str, Any]]] = {}
    for (metric, policy), row in table.to_dict("index").items():
        nested.setdefault(metric, {})[policy] = {key: defined(value) for key, value in row.items()}
    return nested
