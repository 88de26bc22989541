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
"""What is printed after a Ctrl-C. A command may add to it, such as how to resume."""
answered = threading.Event()
"""Set once the command has noticed the Ctrl-C, and will print `message` itself."""


def watch() -> None:
    """Start a thread that ends the process if it is still running shortly after a Ctrl-C.

    Python's signal handlers wait for C code to return. Its wake-up socket is written at once.
    """
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)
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
