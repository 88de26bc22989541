"""What a comparison and a sweep share: their summary's heading, and their folder."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from pathlib import Path
from typing import Any

from feeders.support.errors import InputError
from feeders.support.output import writing
from feeders.tables.table import write_table
from restoresim.montecarlo import text
from restoresim.montecarlo.findings import Tally
from restoresim.montecarlo.replication import Attempt
from restoresim.montecarlo.statistics import CONFIDENCE
from restoresim.montecarlo.store import FORMAT, StudyFolder


class Outcome(Tally, ABC):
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
            **self._own_summary(),
        }

    @abstractmethod
    def _own_summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def page(self) -> str:
        """The content of report.html."""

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
            draft.write_text(self.page(), encoding="utf-8", newline="\n")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {text.subtitle(self)}>"
