"""What `compare` gives back."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from feeders.errors import InputError
from feeders.output import writing
from feeders.tables.table import write_table
from restoresim.montecarlo import text
from restoresim.montecarlo.contenders import Contender
from restoresim.montecarlo.figures import StudyFigures
from restoresim.montecarlo.findings import Findings
from restoresim.montecarlo.replication import Attempt, defined
from restoresim.montecarlo.report import render
from restoresim.montecarlo.statistics import CONFIDENCE
from restoresim.montecarlo.store import FORMAT, StudyFolder
from restoresim.result import Result


class Comparison(Findings):
    """Findings that can draw, print and save themselves."""

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format": FORMAT,
            "scenario": self.study.scenario.name,
            "policies": self.policies,
            "baseline": self.goal.baseline,
            "seed": self.study.seed,
            "storm": self.study.storm,
            "wind": self.study.wind,
            "runs": len(self.replications),
            "runs_requested": self.goal.runs,
            "precision": self.goal.precision,
            "precision_reached": self.precision_reached,
            "confidence": CONFIDENCE,
            "failures": [asdict(failure) for failure in self.failures],
            "warnings": text.warnings(self),
            "notes": text.notes(self),
            "statistics": _nested(self.statistics),
            "differences": _nested(self.differences),
            "regret": _nested(self.regret),
        }

    @cached_property
    def figures(self) -> StudyFigures:
        """The report's Plotly figures."""
        return StudyFigures(self)

    def rerun(self, run: int, policy: Contender | None = None) -> Result:
        """Simulate one replication again, with its whole timeline. Any policy can meet it."""
        return self.study.rerun(run, self.goal.baseline if policy is None else policy)

    def save(self, folder: Path | str, overwrite: bool = False) -> Path:
        """Write a study's folder, which `load_comparison` opens and `compare` extends."""
        target = StudyFolder(folder)
        with target.locked():
            if target.has_study() and not overwrite:
                raise InputError(f"{folder}: already holds a study. Pass overwrite=True")
            target.begin(self.study, self.goal)
            attempts: list[Attempt] = [*self.replications, *self.failures]
            for attempt in attempts:
                target.add(attempt)
            self.write_outputs(target)
        return Path(folder)

    def write_outputs(self, folder: StudyFolder) -> None:
        with writing(folder.path / "runs.csv") as draft:
            write_table(self.runs, draft)
        folder.write_json("summary.json", self.summary)
        with writing(folder.path / "report.html") as draft:
            draft.write_text(render(self), encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, folder: Path | str) -> "Comparison":
        """Read a study's folder, even one that is unfinished or still running."""
        stored = StudyFolder(folder)
        comparison = cls(*stored.read(), stored.attempts())
        if not comparison.replications:
            raise InputError(f"{folder}: the study has no finished replication yet")
        return comparison

    def __str__(self) -> str:
        return text.plain_text(self)

    def __repr__(self) -> str:
        return f"<Comparison: {text.subtitle(self)}>"


def load_comparison(folder: Path | str) -> Comparison:
    """Read a study's folder."""
    return Comparison.load(folder)


def _nested(table: pd.DataFrame) -> dict[str, dict[str, dict[str, Any]]]:
    nested: dict[str, dict[str, dict[str, Any]]] = {}
    for (metric, policy), row in table.to_dict("index").items():
        nested.setdefault(metric, {})[policy] = {key: defined(value) for key, value in row.items()}
    return nested
