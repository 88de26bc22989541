"""What a run, a plan or an operation gives back."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from feeders.support.output import replacing
from restoresim.results import store, terminal
from restoresim.results.restoration import Restoration

if TYPE_CHECKING:
    from restoresim.figures import Figures


class Result(Restoration):
    """A restoration that can draw, print and save itself."""

    @cached_property
    def figures(self) -> "Figures":
        """The report's Plotly figures."""
        from restoresim.figures import Figures

        return Figures(self)

    def save(self, folder: Path | str, overwrite: bool = False) -> Path:
        """Write the result folder, whole or not at all."""
        from restoresim.report import render

        derived = {"by_feeder": self.by_feeder, "by_substation": self.by_substation}
        with replacing(folder, overwrite) as draft:
            store.write(draft, self.scenario, self.settings, self.summary, self.tables | derived)
            (draft / "report.html").write_text(render(self), encoding="utf-8", newline="\n")
        return Path(folder)

    @classmethod
    def load(cls, folder: Path | str) -> "Result":
        """Read a folder that `save` wrote."""
        return cls(**store.read(Path(folder)))

    def __str__(self) -> str:
        return terminal.plain(terminal.rich_text(self))

    def __repr__(self) -> str:
        return f"<Result: {terminal.title(self)}>"


def load_result(folder: Path | str) -> Result:
    """Read a result folder."""
    return Result.load(folder)
