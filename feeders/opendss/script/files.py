"""Find and read a model's files, which were often written on another kind of machine."""

import codecs
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from feeders.tables.decoding import decode, read_bytes

MAX_FILE_MB = 200


def find(name: str, folder: Path) -> Path | None:
    """Return the path that `name` leads to from `folder`, or None if there is none.

    The name may be in another letter case or have Windows separators.
    """
    path = Path(name.replace("\\", "/"))
    found = _in_any_case(folder / path)
    if found is None and re.match(r"[A-Za-z]:|[/\\]", name):
        # A full path from another machine: look for its longest tail beside this file.
        tails = (folder.joinpath(*path.parts[i:]) for i in range(1, len(path.parts)))
        found = next(filter(None, map(_in_any_case, tails)), None)
    return found


def _in_any_case(path: Path) -> Path | None:
    """Return the existing path that differs from this one at most in letter case, or None."""
    try:
        if path.exists():
            return path
        folder = _in_any_case(path.parent) if path.parent != path else None
        if folder is None:
            return None
        if path.name == "..":
            return folder / ".."
        wanted = path.name.casefold()
        return next((p for p in sorted(folder.iterdir()) if p.name.casefold() == wanted), None)
    except OSError:
        return None


class DataFileAliases:
    """Links to data files under plain names, in the engine's own folder.

    OpenDSS ends `mult=(file=...)` at the first bracket, even one inside a quoted path.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path, str] = {}

    def of(self, path: Path) -> str:
        """Return the plain name of a file, and make the link if this is its first use."""
        if path not in self._names:
            name = f"{len(self._names)}_{re.sub(r'[^A-Za-z0-9.]', '_', path.name)}"
            try:
                (self._folder / name).symlink_to(path.absolute())
            except OSError:  # Windows needs a privilege for links.
                shutil.copyfile(path, self._folder / name)
            self._names[path] = name
        return self._names[path]


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line of a file with its number, without blank lines, block comments or NULs."""
    text = _text(path).replace("\0", "").replace("\xa0", " ")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    in_comment = False
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip("\ufeff\x1a \t\f")
        in_comment = in_comment or line.startswith("/*")
        if line and not in_comment:
            yield number, line
        in_comment = in_comment and "*/" not in line


def _text(path: Path) -> str:
    data = read_bytes(path, MAX_FILE_MB)
    if _has_wide_characters(data):
        return decode(data, path, [])
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # No guess file by file: a name must come out the same in all of them.
        return data.decode("cp1252", errors="replace")


def _has_wide_characters(data: bytes) -> bool:
    """Return whether the data is UTF-16 or UTF-32: marked so, or with NULs between letters."""
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    return marked or bool(re.match(rb"\0{0,3}([^\0]\0{1,3}){4}", data))
