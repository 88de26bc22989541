"""A row of a log with its kind and its time, and an event with the row that it came from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from feeders.files.switch_table import find_switch
from feeders.tables.table import Row
from optimizer.state.events import Event
from restoresim.replanning.log.additions import Additions
from restoresim.replanning.log.details import known_name
from restoresim.replanning.times import Moments


class Entry(NamedTuple):
    """An event, and the file and row that tell of it, as in `log.csv, row 3`."""

    place: str
    event: Event


class Kind(NamedTuple):
    """One kind of row: what it is called, how it is read, and what becomes of its other cells."""

    name: str
    """Its word in the `event` column."""
    synonyms: str
    """The other words for it, with a comma and a space between them."""
    read: Callable[["LogRow"], list[Event]]
    """Returns the events that a row of this kind comes to, or refuses the row."""
    columns: tuple[str, ...] = ()
    """The columns that `read` uses besides time, event, crew and site. Any other gets a warning."""
    has_parts: bool = False
    """Whether `read` also uses a column for each kind of part."""
    has_estimate: bool = False
    """Whether `read` also uses the one column that has a crew's estimate."""
    adds: bool = False
    """Whether it may add a job or a crew. Such rows are read first, since others may name those."""
    written_by: Literal["person", "run", "either"] = "either"
    """Who writes `name` in a log. What a run writes beside it is no remark."""
    bears_on_safety: bool = False
    """Whether a remark on it is a warning, and not only quoted among the assumptions."""
    hint: str = ""
    """How to log what a cell that was not read may mean, as a sentence for its warning."""


@dataclass(frozen=True)
class LogRow(Row):
    """A row of a log, with all that is needed to read it."""

    kind: Kind
    time_h: float
    """Hours since the event."""
    moments: Moments
    """Reads any other time that the row mentions."""
    additions: Additions
    """Has the sites and the crews that the row may name."""

    def find_site(self, text: str) -> str:
        """Return the job, depot or manual switch that `text` means, or refuse the row."""
        return self.additions.find_site(self, text, self.time_h)

    def job(self, text: str = "") -> str:
        """Return the job that `text` or else the row's site means, or refuse the row."""
        site = self.additions.find_job_or_depot(self, text or self.text("site"), self.time_h)
        if site not in self.additions.reported_h:
            raise self.error(f"there is no such job: {site} is a depot.")
        return site

    def switch(self, text: str = "") -> str:
        """Return the switch that `text` or else the row's site means, or refuse the row."""
        text = text or self.text("site")
        if text in self.additions.scenario.network.switch_index:
            return text
        cell = replace(self, cells={"switch": text})
        if not self.additions.lines.matches(text.rpartition(" ")[2]):
            return known_name(self, "switch", text, self.additions.scenario.network.switch_index)
        return find_switch(cell, "switch", self.additions.lines).name

    def crew(self) -> str:
        """Return the crew that the row names, or refuse the row."""
        crews = [each.name for each in self.additions.scenario.crews]
        return known_name(self, "crew", self.text("crew"), crews)

    def to_event(self, name: str = "", *, needs_crew: bool = True) -> Event:
        """Return an event with the row's time, crew and site, named as its kind by default."""
        site = self.find_site(self.text("site")) if self.has("site") else ""
        crew = self.crew() if needs_crew or self.has("crew") else ""
        return Event(self.time_h, name or self.kind.name, crew, site)
