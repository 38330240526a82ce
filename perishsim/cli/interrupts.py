"""Ctrl-C or SIGTERM stops a command at once and quietly, even inside a solver or the compiler."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

# How long Python gets to unwind and tidy up before the process ends regardless.
GRACE_SECONDS = 0.5
_STOPPING = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def prompt_exit() -> Iterator[None]:
    received = 0

    def interrupt(number: int, _: object) -> None:
        nonlocal received
        received = number
        sys.unraisablehook = lambda _: None
        for each in _STOPPING:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    # Leaving at once can leave a pool's locks behind. Its tracker process frees them, and need not say so.
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))

    # Python's handler waits for compiled code to return; a byte on this socket does not.
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    for number in _STOPPING:
        signal.signal(number, interrupt)
    threading.Thread(target=_watch, args=(listener,), daemon=True).start()
    try:
        yield
    finally:
        if received:
            _leave(received)
        signal.set_wakeup_fd(-1)


def _watch(listener: socket.socket) -> None:
    while number := listener.recv(1):
        if number[0] in _STOPPING:
            time.sleep(GRACE_SECONDS)
            _leave(number[0])


def _leave(signal_number: int) -> NoReturn:
    show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
    with suppress(OSError):
        os.write(2, f"{show_cursor}Stopped.\n".encode())
    if "multiprocessing" in sys.modules:
        for child in sys.modules["multiprocessing"].active_children():
            child.kill()
    os._exit(128 + signal_number)
