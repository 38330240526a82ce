"""Ctrl-C stops a command at once and quietly, even inside a solver or the compiler."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

# How long Python gets to unwind and tidy up before the process ends regardless.
GRACE_SECONDS = 0.5


@contextmanager
def prompt_exit() -> Iterator[None]:
    interrupted = False

    def interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        sys.unraisablehook = lambda _: None
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        raise KeyboardInterrupt

    # Python's handler waits for compiled code to return; a byte on this socket does not.
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    signal.signal(signal.SIGINT, interrupt)
    threading.Thread(target=_watch, args=(listener,), daemon=True).start()
    try:
        yield
    finally:
        if interrupted:
            _leave()
        signal.set_wakeup_fd(-1)


def _watch(listener: socket.socket) -> None:
    while number := listener.recv(1):
        if number[0] == signal.SIGINT:
            time.sleep(GRACE_SECONDS)
            _leave()


def _leave() -> NoReturn:
    show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}Stopped.\n".encode())
    if "multiprocessing" in sys.modules:
        for child in sys.modules["multiprocessing"].active_children():
            child.kill()
    os._exit(130)
