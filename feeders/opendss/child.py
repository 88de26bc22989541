"""The child interpreter that `apart.run_apart` starts, and the messages that pass between them."""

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
from feeders.support.collector import collector_paused

GREETING = b"ready for OpenDSS\n"
OUTPUT_FILE = "output"
PLACE_FILE = "place"
PLACE_BYTES = 4096

_PART_BYTES = PLACE_BYTES // 2
_LENGTH_BYTES = 8

# A file mapped into memory costs next to nothing to write, and outlives a crash.
_place: mmap.mmap | None = None


@dataclass(frozen=True)
class Request:
    """A pickled function with its arguments, and the folder that its relative paths start from."""

    call: bytes
    folder: Path | None


@dataclass
class Outcome:
    """What a call returned or raised. Each warning is the arguments of `warnings.warn_explicit`."""

    value: Any = None
    error: BaseException | None = None
    traceback: str = ""
    warnings: list[tuple[Any, ...]] = field(default_factory=list)


def now_at(place: str) -> None:
    """Record the place, such as a file and line, to be named if the engine crashes next."""
    _record(place, 0)
    _record("", _PART_BYTES)


def now_at_element(element: str) -> None:
    """Add the element that the engine is at to the place."""
    _record(element, _PART_BYTES)


def _record(text: str, start: int) -> None:
    if _place is not None:
        data = text.encode(errors="replace")[: _PART_BYTES - 1] + b"\0"
        _place[start : start + len(data)] = data


def last_place(folder: Path) -> str:
    """The place and the element that the child with this folder last recorded."""
    data = (folder / PLACE_FILE).read_bytes()
    parts = (data[start:].partition(b"\0")[0] for start in (0, _PART_BYTES))
    return b", at ".join(filter(None, parts)).decode(errors="replace")


def send(pipe: IO[bytes], message: object) -> None:
    with collector_paused():
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(_LENGTH_BYTES))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message. Raises `EOFError` if the other process has ended."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    data = pipe.read(length)
    if not data or len(data) < length:
        raise EOFError
    with collector_paused():
        return pickle.loads(data)


def serve(folder: str) -> None:
    """Answer the parent's requests until it ends. Temporary files go to `folder`."""
    global _place
    signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )  # The parent answers Ctrl-C, and ends this process.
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
        del outcome


def _forbid_core_dumps() -> None:
    """A crash should not leave a large file in the user's folder."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off standard input and output, which the engine may use itself."""
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("r+b") as nothing:
        for descriptor in (0, 1, 2):
            os.dup2(nothing.fileno(), descriptor)
    return from_parent, to_parent


def _listen(from_parent: IO[bytes], requests: SimpleQueue[Request], folder: str) -> None:
    """The pipe closes however the parent ends. This process then ends too, even during a call."""
    try:
        while True:
            requests.put(receive(from_parent))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _answer(request: Request) -> Outcome:
    now_at("")
    outcome = Outcome()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")  # The parent's filters decide what becomes of each.
        try:
            if request.folder is not None:
                os.chdir(request.folder)
            with collector_paused():
                function, args, keywords = pickle.loads(request.call)
            outcome.value = function(*args, **keywords)
        except Exception as error:
            outcome.error = _fit_to_send(error)
            outcome.traceback = traceback.format_exc()
    for warning in caught:
        category = warning.category if _is_plain(warning.category) else UserWarning
        where = (warning.filename, warning.lineno, _module_in(warning.filename))
        outcome.warnings.append((str(warning.message), category, *where))
    return outcome


def _fit_to_send(error: Exception) -> Exception:
    """The exception itself if the parent can rebuild it, or else one with its words."""
    try:
        if _is_plain(type(error)):
            return pickle.loads(pickle.dumps(error))
    except Exception:
        pass
    return RuntimeError(f"{type(error).__name__}: {error}")


def _is_plain(kind: type) -> bool:
    """To rebuild one of the engine's own classes, the parent would have to load the engine."""
    return kind.__module__.partition(".")[0] not in ("dss", "opendssdirect")


def _module_in(filename: str) -> str:
    """Filters select warnings by the name of the module that they come from."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__file__", None) == filename:
            return name
    return filename
