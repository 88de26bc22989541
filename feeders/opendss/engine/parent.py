"""Run OpenDSS in a process of its own, so that its crashes become messages.

The engine is native code, and some models make it end the process that it is in. One child
interpreter serves every call, because a new one takes a second or two to start. It is started with
`subprocess`: `multiprocessing` would run the user's script again, and refuses in a daemonic worker.
The child's side of the conversation is in `child.py`.
"""

import atexit
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil

from feeders.opendss.engine import child
from feeders.support.errors import InputError, RunError
from feeders.support.garbage_collection import garbage_collection_paused
from feeders.support.progress import stage

Result = TypeVar("Result")

# A child that has held a city's model keeps that memory, so it is not kept for the next call.
_MAX_IDLE_BYTES = 500_000_000
# The child's arguments are its folder, and then the entries of its import path.
_START_CODE = (
    f"import sys; sys.path[:] = sys.argv[2:]; import {child.__name__} as c; c.serve(sys.argv[1])"
)


class EngineCrashError(InputError):
    """OpenDSS ended its process. The message names the place that it had reached."""


def run_in_child(function: Callable[..., Result], *args: Any, **keywords: Any) -> Result:
    """Call a module-level function in a child interpreter, and return its result.

    The arguments and the result must be fit to pickle. The function's exceptions, warnings and
    progress stages appear here, and what it prints is discarded. If the child crashes, this raises
    `EngineCrashError` with the place last given to `child.now_at`.
    """
    with garbage_collection_paused():
        call = pickle.dumps((function, args, keywords), pickle.HIGHEST_PROTOCOL)
    outcome = _keeper.run(child.Request(call, _working_folder()))
    for warning in outcome.warnings:
        warnings.warn_explicit(*warning)
    if outcome.error is not None:
        raise outcome.error from _ChildTracebackError(outcome.traceback)
    return outcome.value


class _ChildTracebackError(Exception):
    """Shows where in the child an exception was raised."""


class _ChildProcess:
    """One child interpreter, with a folder for its temporary files."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="restoresim-"))
        (self._folder / child.PLACE_FILE).write_bytes(bytes(child.PLACE_BYTES))
        with (self._folder / child.OUTPUT_FILE).open("wb") as output:
            self._popen = subprocess.Popen(
                [sys.executable, "-c", _START_CODE, str(self._folder), *_import_path()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        assert self._popen.stdin and self._popen.stdout
        self._requests = self._popen.stdin
        self._replies = self._popen.stdout
        self._has_started = False

    def is_fit_for_reuse(self) -> bool:
        """Return whether the child is alive, still has its folder, and holds little memory."""
        if self._popen.poll() is not None or not self._folder.is_dir():
            return False
        try:
            process = psutil.Process(self._popen.pid)
            family = [process]
            if os.name == "nt":  # There, a virtual environment's Python starts the real one.
                family += process.children()
            return sum(member.memory_info().rss for member in family) < _MAX_IDLE_BYTES
        except psutil.Error:
            return False

    def run(self, request: child.Request) -> child.Outcome:
        """Send a request and wait for its outcome. If the wait is interrupted, kill the child."""
        # On Windows, Ctrl-C interrupts neither a read from a pipe nor a wait with no timeout.
        with ThreadPoolExecutor(1) as thread:
            try:
                reply = thread.submit(self._exchange, request)
                while not reply.done():
                    wait([reply], timeout=0.2)
                return reply.result()
            except BaseException:
                self._popen.kill()
                raise

    def _exchange(self, request: child.Request) -> child.Outcome:
        """Send a request, and show the child's progress stages until its outcome arrives."""
        stages: tuple[str, ...] = ()
        try:
            if not self._has_started:
                # This reads lines up to the greeting, past whatever Python printed as it started.
                self._has_started = child.GREETING in self._replies
            child.send(self._requests, request)
            while True:
                with ExitStack() as shown:
                    for doing in stages:
                        shown.enter_context(stage(doing))
                    message = child.receive(self._replies)
                if isinstance(message, child.Outcome):
                    return message
                stages = message
        except (EOFError, OSError):
            raise self._cause_of_death(stages) from None

    def _cause_of_death(self, stages: tuple[str, ...]) -> Exception:
        """Return the error to raise for a child that ended during these progress stages."""
        code = self._popen.wait()
        if not self._has_started:
            output = (self._folder / child.OUTPUT_FILE).read_text(errors="replace").strip()
            cause = output.splitlines()[-1] if output else _exit_in_words(code)
            return RunError(f"The process for OpenDSS could not start: {cause}")
        doing = ""
        if stages:
            innermost = stages[-1]
            doing = f" while {innermost[0].lower()}{innermost[1:]}"
        if os.name == "posix" and -code in (signal.SIGKILL, signal.SIGTERM):
            return RunError(f"OpenDSS was stopped from outside{doing}. Memory may have run out.")
        crash = f"OpenDSS crashed ({_exit_in_words(code)}){doing}."
        place = child.last_place(self._folder)
        return EngineCrashError(f"{place}: {crash}" if place else crash)

    def stop(self) -> None:
        """Kill the child, and remove its folder."""
        self._popen.kill()
        self._popen.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def disown(self) -> None:
        """Let go of the pipes in a fork, so that the child still ends when its real parent does."""
        with Path(os.devnull).open("r+b") as nothing:
            for pipe in (self._requests, self._replies):
                if not pipe.closed:
                    os.dup2(nothing.fileno(), pipe.fileno(), inheritable=False)


class _ChildKeeper:
    """Keeps one child alive between calls, and replaces it when it dies."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: _ChildProcess | None = None
        self._disowned: list[_ChildProcess] = []

    def run(self, request: child.Request) -> child.Outcome:
        """Run a request in the child that is kept, or in a new one if that is unfit or crashes."""
        with self._lock:
            if self._process is not None and self._process.is_fit_for_reuse():
                # An earlier model may have damaged the engine, so only a new one's crash counts.
                with suppress(EngineCrashError):
                    return self._run_in(self._process, request)
            self.stop()
            self._process = _ChildProcess()
            return self._run_in(self._process, request)

    def _run_in(self, process: _ChildProcess, request: child.Request) -> child.Outcome:
        keep = False
        try:
            outcome = process.run(request)
            keep = process.is_fit_for_reuse()
            return outcome
        finally:
            if not keep:
                self.stop()

    def stop(self) -> None:
        """Stop the child that is kept, if there is one."""
        process = self._process
        self._process = None
        if process is not None:
            process.stop()

    def after_fork(self) -> None:
        """Forget the child in a fork of the user's process, which must start one of its own."""
        self._lock = threading.Lock()
        if self._process is not None:
            self._process.disown()
            self._disowned.append(self._process)  # Python warns if it collects a running one.
            self._process = None


def _import_path() -> list[str]:
    """Return this process's import path, on which the child finds this copy of the package."""
    here = _working_folder() or Path()
    path = [str(here / entry) for entry in sys.path if isinstance(entry, str)]
    root = str(Path(__file__).parents[__name__.count(".")])
    return path if root in path else [root, *path]


def _working_folder() -> Path | None:
    try:
        return Path.cwd()
    except OSError:  # It has been deleted.
        return None


def _exit_in_words(code: int) -> str:
    """Return how a process ended, such as "segmentation fault", from its exit code."""
    if code < 0:
        return (signal.strsignal(-code) or f"signal {-code}").lower()
    return f"exit code {code:#x}" if code > 255 else f"exit code {code}"


_keeper = _ChildKeeper()
atexit.register(_keeper.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_keeper.after_fork)
