"""The child interpreter that `parent.run_in_child` starts, and the messages between the two.

The parent sends a `Request`. The child sends its progress stages whenever they change, and then an
`Outcome`. It also records the place in the model that it has reached, for the parent to read after
a crash.
"""

import mmap
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from feeders.support import progress
from feeders.support.garbage_collection import garbage_collection_paused

GREETING = b"ready for OpenDSS\n"
OUTPUT_FILE = "output"
PLACE_FILE = "place"
PLACE_BYTES = 4096

# The place file has two parts: the file and line, and then the element.
_PART_BYTES = PLACE_BYTES // 2
_LENGTH_BYTES = 8

# A file mapped into memory costs next to nothing to write, and outlives a crash.
_place: mmap.mmap | None = None


@dataclass(frozen=True)
class Request:
    """A call for the child to make."""

    call: bytes
    """The pickled function, arguments and keywords."""
    folder: Path | None
    """The caller's working folder, or None if that has been deleted."""


@dataclass
class Outcome:
    """What a call in the child returned or raised."""

    value: Any = None
    error: BaseException | None = None
    traceback: str = ""
    """The child's traceback of `error`, as text."""
    warnings: list[tuple[Any, ...]] = field(default_factory=list)
    """The arguments of `warnings.warn_explicit` for each warning that the call gave."""


def now_at(place: str) -> None:
    """Record the place, such as a file and line, to be named if the engine crashes next."""
    _record(place, 0)
    _record("", _PART_BYTES)


def now_at_element(element: str) -> None:
    """Record the element, such as `fuse.f1`, to be named with the place if the engine crashes."""
    _record(element, _PART_BYTES)


def _record(text: str, start: int) -> None:
    if _place is not None:
        data = text.encode(errors="replace")[: _PART_BYTES - 1] + b"\0"
        _place[start : start + len(data)] = data


def last_place(folder: Path) -> str:
    """Return the place and the element that the child with this folder last recorded."""
    data = (folder / PLACE_FILE).read_bytes()
    parts = (data[start:].partition(b"\0")[0] for start in (0, _PART_BYTES))
    return b", at ".join(filter(None, parts)).decode(errors="replace")


def send(pipe: IO[bytes], message: object) -> None:
    """Write a message to a pipe, as its length and then its pickle."""
    with garbage_collection_paused():
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(_LENGTH_BYTES))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Read the next message from a pipe, or raise `EOFError` if the other process has ended."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    data = pipe.read(length)
    if not data or len(data) < length:
        raise EOFError
    with garbage_collection_paused():
        return pickle.loads(data)


def serve(folder: str) -> None:
    """Answer the parent's requests until it ends. Temporary files go to `folder`."""
    global _place
    # The parent answers Ctrl-C, and ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _forbid_core_dumps()
    tempfile.tempdir = folder
    with Path(folder, PLACE_FILE).open("r+b") as file:
        _place = mmap.mmap(file.fileno(), PLACE_BYTES)
    from_parent, to_parent = _take_pipes()
    requests: SimpleQueue[Request] = SimpleQueue()
    threading.Thread(target=_listen, args=(from_parent, requests, folder), daemon=True).start()
    progress.watch(partial(send, to_parent))
    to_parent.write(b"\n" + GREETING)
    to_parent.flush()
    while True:
        outcome = _answer(requests.get())
        os.chdir(Path(folder).parent)  # Windows cannot delete a folder that a process is in.
        try:
            send(to_parent, outcome)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            send(to_parent, Outcome(error=error, traceback=traceback.format_exc()))
        del outcome  # It may be large, and the next request may never come.


def _forbid_core_dumps() -> None:
    """Keep a crash from leaving a large file in the user's folder."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off standard input and output, which the engine may use itself."""
    from_parent = os.fdopen(os.dup(0), "rb")
    to_parent = os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("r+b") as nothing:
        for descriptor in (0, 1, 2):
            os.dup2(nothing.fileno(), descriptor)
    return from_parent, to_parent


def _listen(from_parent: IO[bytes], requests: SimpleQueue[Request], folder: str) -> None:
    """Queue the parent's requests, and end this process as soon as the pipe closes.

    The pipe closes however the parent ends, so the child never outlives it, even during a call.
    """
    try:
        while True:
            requests.put(receive(from_parent))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _answer(request: Request) -> Outcome:
    """Make the requested call, and return its value or exception with its warnings."""
    now_at("")
    outcome = Outcome()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")  # The parent's filters decide what becomes of each.
        try:
            if request.folder is not None:
                os.chdir(request.folder)
            with garbage_collection_paused():
                function, args, keywords = pickle.loads(request.call)
            outcome.value = function(*args, **keywords)
        except Exception as error:
            outcome.error = _fit_to_send(error)
            outcome.traceback = traceback.format_exc()
    for warning in caught:
        category = warning.category if _is_safe_for_parent(warning.category) else UserWarning
        where = (warning.filename, warning.lineno, _module_in(warning.filename))
        outcome.warnings.append((str(warning.message), category, *where))
    return outcome


def _fit_to_send(error: Exception) -> Exception:
    """Return the exception if the parent can unpickle it, or a `RuntimeError` with its text."""
    try:
        if _is_safe_for_parent(type(error)):
            return pickle.loads(pickle.dumps(error))
    except Exception:
        pass
    return RuntimeError(f"{type(error).__name__}: {error}")


def _is_safe_for_parent(kind: type) -> bool:
    """Return whether the parent can unpickle this class without loading the engine."""
    return kind.__module__.partition(".")[0] not in ("dss", "opendssdirect")


def _module_in(filename: str) -> str:
    """Return the name of the module in a file, by which filters select its warnings."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__file__", None) == filename:
            return name
    return filename
