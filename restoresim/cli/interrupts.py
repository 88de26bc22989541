"""Ending on Ctrl-C, also while a solver or other C code keeps Python from noticing it."""

import os
import signal
import socket
import sys
import threading
import time

INTERRUPTED = 130
_GRACE_SECONDS = 1.2
_SHOW_CURSOR = "\x1b[?25h"

message = "Interrupted."
"""A command may say more, such as how to resume."""
answered = threading.Event()
"""Set once the command has printed that itself."""


def watch() -> None:
    """From now on, a command that has not ended soon after a Ctrl-C is ended for it."""
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_end_after_interrupt, args=(listener,), daemon=True).start()


def _end_after_interrupt(listener: socket.socket) -> None:
    while signal.SIGINT not in listener.recv(16):
        pass
    time.sleep(_GRACE_SECONDS)
    try:
        if not answered.is_set():
            end_spinner = f"{_SHOW_CURSOR}\n" if sys.stderr.isatty() else ""
            print(end_spinner + message, file=sys.__stderr__, flush=True)
    finally:
        os._exit(INTERRUPTED)
