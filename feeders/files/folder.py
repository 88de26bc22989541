"""A scenario's folder as it is read: its tables, and where each record came from."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from feeders.checks.rules import Places
from feeders.files.settings import FORMAT, SETTINGS_FILE
from feeders.support.errors import InputError
from feeders.support.names import nearest
from feeders.support.notes import quoted, warning
from feeders.support.sizes import MAX_COUNT
from feeders.tables.table import Row, Table

_SUFFIXES = (".csv", ".xlsx", ".tsv")
_OTHER_DATA = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".graphml")
# Hidden files, Excel's locks, and what the user has set aside.
_SET_ASIDE = (".", "~$", "#")


class Folder:
    """Finds tables by name, in any letter case, as CSV or Excel files."""

    def __init__(self, settings_file: Path) -> None:
        self.path = settings_file.parent
        self.format = FORMAT
        self.places = Places(str(settings_file))
        self.notes: list[str] = []
        files = (p for p in sorted(self.path.iterdir()) if p.name != settings_file.name)
        self._unread = [p for p in files if not (p.name.startswith(_SET_ASIDE) or p.is_dir())]
        self._tables: list[str] = []

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        spare: Sequence[str] = (),
        newer: Mapping[int, Sequence[str]] | None = None,
        needed: bool = False,
        path: Path | None = None,
        is_record: Callable[[Row], bool] | None = None,
    ) -> list[Row]:
        """The rows of a table, or of the file at `path` in its stead; none if it is absent.

        `newer` are optional columns, by the format that brought them. In an older folder, a heading
        that only resembles one is the user's own, and is not refused as misspelt.
        """
        for first_format, columns in (newer or {}).items():
            if self.format < first_format:
                spare = (*spare, *columns)
            else:
                optional = (*optional, *columns)
        path = path or (self.require(name) if needed else self.find(name))
        if path is None:
            return []
        self.pass_over(path)
        table = Table(path, required, optional, spare=spare, name=name, is_record=is_record)
        if name in MAX_COUNT and len(table.rows) > MAX_COUNT[name]:
            raise InputError(f"{path}: has more than the limit of {MAX_COUNT[name]:,} rows.")
        self.places.files[name] = str(path)
        self.notes += table.notes
        return table.rows

    def find(self, name: str) -> Path | None:
        self._tables.append(name)
        found = self.files_of(name)
        if len(found) > 1:
            both = " and ".join(path.name for path in found)
            raise InputError(f"{self.path}: has both {both}. Keep only one of them.")
        self.pass_over(*found)
        return found[0] if found else None

    def files_of(self, name: str) -> list[Path]:
        return [p for p in self._unread if p.stem.lower() == name and p.suffix.lower() in _SUFFIXES]

    def pass_over(self, *paths: Path) -> None:
        """These files are accounted for, and need no warning that they were not read."""
        known = {str(path.resolve()).lower() for path in paths}
        self._unread = [p for p in self._unread if str(p.resolve()).lower() not in known]

    def require(self, name: str) -> Path:
        if path := self.find(name):
            return path
        match = nearest(f"{name}.csv", (path.name for path in self._unread), cutoff=0.8)
        hint = f" Should {match} have that name?" if match else ""
        raise InputError(f"{self.path / name}.csv: is missing.{hint}")

    def note_unread_files(self) -> None:
        """A misnamed optional table would otherwise be left out without a word."""
        strays = []
        for path in self._unread:
            is_data = path.suffix.lower() in (*_SUFFIXES, *_OTHER_DATA)
            match = nearest(path.name.partition(".")[0], self._tables, cutoff=0.8)
            if match and (is_data or path.suffix.lower() in ("", ".txt", ".json")):
                self.notes.append(warning(f"{path.name} was not read. {self._remedy(path, match)}"))
            elif is_data:
                strays.append(path.name)
        if strays:
            self.notes.append(warning(f"files that were not read: {quoted(strays)}."))

    def _remedy(self, path: Path, table: str) -> str:
        if table in self.places.files:
            return f"Do its rows belong in {Path(self.places.files[table]).name}?"
        suffix = path.suffix if path.suffix.lower() in _SUFFIXES else ".csv"
        return f"Should it be {table}{suffix}?"

    def other(self, name: str) -> "Folder":
        """Another folder that the settings name, whose places and notes count as this one's."""
        if not (path := self.beside(name)).is_dir():
            raise InputError(f"{self.places.settings}: there is no folder {path}.")
        other = Folder(path / SETTINGS_FILE)
        other.places, other.notes = self.places, self.notes
        other.format = self.format
        return other

    def beside(self, name: str) -> Path:
        """A file that the settings name, perhaps with the backslashes of Windows."""
        return self.path / Path(name.replace("\\", "/")).expanduser()
