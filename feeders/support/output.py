"""Output files and folders that are never half written, and never replaced unless the user asks."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from feeders.support.errors import InputError

RESULT_FILES = ("summary.json", "grid.csv")
# A new disk comes with the first. The others are ours, from a command that runs or was killed.
_NOT_CONTENT = re.compile(r"lost\+found|\..*\.(partial|old)-[0-9a-f]{8}")


def fresh_folder(name: str, parent: Path | str = "results") -> Path:
    """Return the first of the paths `name`, `name-2`, `name-3`... that is not in `parent` yet."""
    stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:80] or "result"
    path = Path(parent, stem)
    number = 1
    while os.path.lexists(path):
        number += 1
        path = Path(parent, f"{stem}-{number}")
    return path


def require_free(
    folder: Path | str, overwrite: bool = False, markers: Sequence[str] = RESULT_FILES
) -> None:
    """Raise an InputError if output may not go to `folder`. Call it before long work.

    A folder that holds something can be used only with `overwrite`, and only if it is an earlier
    output of the same kind. That is one with every file named in `markers`.
    """
    try:
        obstacle = _obstacle(Path(folder).resolve(), overwrite, markers)
    except (OSError, RuntimeError) as error:  # RuntimeError: a loop of symbolic links
        obstacle = f"cannot be used ({getattr(error, 'strerror', error)})"
    if obstacle:
        raise InputError(f"{folder}: {obstacle}")


@contextmanager
def replacing(
    folder: Path | str, overwrite: bool = False, markers: Sequence[str] = RESULT_FILES
) -> Iterator[Path]:
    """Yield an empty draft folder, whose files move to `folder` once the block has succeeded.

    `overwrite` and `markers` decide whether `folder` may be used, as in `require_free`. Whatever it
    held under other names, such as the user's own notes, is kept. A folder that exists is filled in
    place, since a mount point cannot be renamed, so the draft may lie inside it.
    """
    require_free(folder, overwrite, markers)
    target = Path(folder).resolve()
    draft = _hidden_sibling(target, "partial")
    if target.exists():
        draft = target / draft.name
    try:
        with naming_failures(folder):
            draft.mkdir(parents=True)
            yield draft
            require_free(folder, overwrite, markers)  # Another run may have taken it meanwhile.
            if target.exists():
                _move_into(target, draft, markers)
            else:
                draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def naming_failures(path: Path | str) -> Iterator[None]:
    """Turn an OSError in the block, such as a full disk, into an InputError that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from error


def contents(folder: Path) -> list[Path]:
    """Return the entries of a folder, apart from `lost+found` and our own temporary ones."""
    return [entry for entry in folder.iterdir() if not _NOT_CONTENT.fullmatch(entry.name)]


def require_free_file(path: Path, overwrite: bool = False) -> None:
    """Raise an InputError if a file cannot or may not be written. Call it before long work."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: name a file in a folder that exists")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Name another, or pass --overwrite")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` once it is safely on the disk."""
    if path.is_char_device() or path.is_fifo():  # such as /dev/stdout, which must not be replaced
        yield path
        return
    target = Path(os.path.realpath(path))
    # Some writers choose their format by the suffix.
    draft = _hidden_sibling(target, "partial", path.suffix.lower())
    try:
        with naming_failures(path):
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            _replace_file(target, draft)
    finally:
        with suppress(OSError):
            draft.unlink()


def _obstacle(target: Path, overwrite: bool, markers: Sequence[str]) -> str | None:
    """Return the reason why output may not go to the folder `target`, or None if it may."""
    if Path.cwd().is_relative_to(target):
        return "is or holds the working directory. Name a folder inside it"
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if not nearest.is_dir():
        culprit = "" if nearest == target else f"{nearest} "
        return f"{culprit}is a file, not a folder"
    if not os.access(nearest, os.W_OK | os.X_OK):
        return f"there is no permission to write in {nearest}"
    if not target.exists() or not contents(target):
        return None
    if missing := [name for name in markers if not (target / name).exists()]:
        return (
            f"is not empty and is not an earlier output of this kind (it has no {missing[0]}), "
            "so it is never overwritten. Name another folder"
        )
    return None if overwrite else "already exists. Name another folder, or pass --overwrite"


def _hidden_sibling(target: Path, role: str, suffix: str = "") -> Path:
    return target.with_name(f".{target.name[:80]}.{role}-{secrets.token_hex(4)}{suffix}")


def _move_into(target: Path, draft: Path, markers: Sequence[str]) -> None:
    """Move all of the draft's entries to the target, or none of them.

    The markers leave first and arrive last, so that a mixture of old and new files never passes for
    a complete output.
    """
    names = sorted((entry.name for entry in draft.iterdir()), key=lambda name: name in markers)
    old = target / _hidden_sibling(target, "old").name
    replaced = [name for name in reversed(names) if os.path.lexists(target / name)]
    moves = [(target / name, old / name) for name in replaced]
    moves += [(draft / name, target / name) for name in names]
    old.mkdir()
    try:
        for source, destination in moves:
            source.rename(destination)
    except BaseException:  # Ctrl-C too
        _undo(moves, old)
        raise
    shutil.rmtree(old, ignore_errors=True)


def _undo(moves: list[tuple[Path, Path]], old: Path) -> None:
    """Take back the moves that were made. `old` holds the files that were to be replaced."""
    try:
        for source, destination in reversed(moves):
            if not os.path.lexists(source):
                destination.rename(source)
    except OSError as error:
        raise InputError(
            f"{old.parent}: cannot be written ({error.strerror or error}), and is left "
            f"incomplete. Any files that it has lost are in {old}"
        ) from error
    old.rmdir()


def _replace_file(target: Path, draft: Path) -> None:
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        shutil.copyfile(draft, target)  # A file that is mounted can only be written in place.
