"""Processes that do the page's work, so that any job can be stopped and none can freeze the server."""

from __future__ import annotations

import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import TypeVar

from perishsim.errors import InputError
from perishsim.policies.registry import load_plugin
from perishsim.sim.runs import progress

MOST_PROCESSES, READY_PROCESSES = 4, 2
# A job stops itself at its next report of progress. One inside a solver makes none, and is killed.
GRACE_SECONDS = 2.0
_POLL_SECONDS = 0.1

Answer = TypeVar("Answer")

log = logging.getLogger("perishsim")


class TooSlow(InputError):
    """A job passed its time limit."""


@dataclass
class Ticket:
    """Shared with a running job: set `stop` to end it, and read how far it is."""

    stop: threading.Event = field(default_factory=threading.Event)
    label: str = ""
    share: float | None = None


class _JobProcess:
    def __init__(self, plugins: Sequence[str]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve_jobs, args=(far_end, plugins))
        self.process.start()
        far_end.close()
        self.jobs_done: set[object] = set()

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


class JobPool:
    def __init__(self, plugins: Sequence[str] = ()) -> None:
        self.plugins, self._room = plugins, threading.Semaphore(MOST_PROCESSES)
        self._lock = threading.Lock()
        self.folder = tempfile.mkdtemp(prefix="perishsim-")
        """For the jobs' temporary files, which a job that is killed cannot remove."""
        self._idle = [_JobProcess(plugins) for _ in range(READY_PROCESSES)]
        self._busy: set[_JobProcess] = set()

    def run(self, job: partial[Answer], seconds: float, ticket: Ticket) -> Answer:
        """Wait for a job, which must pickle. Raises its InputError, TooSlow, or CancelledError if stopped."""
        with self._borrowed(job.func, ticket) as worker:
            try:
                worker.pipe.send(job)
                kind, content = _outcome(worker, time.monotonic() + seconds, ticket)
            except (EOFError, OSError):
                worker.kill()
                raise InputError("the work ended without an answer, perhaps for lack of memory") from None
        if kind == "stopped" and ticket.stop.is_set():
            raise CancelledError
        if kind == "stopped":
            raise TooSlow(
                f"stopped at this page's limit of {seconds:g} seconds; the command line has no limit"
            )
        if isinstance(content, InputError):
            raise content
        return content  # type: ignore[return-value]

    @contextmanager
    def _borrowed(self, function: object, ticket: Ticket) -> Iterator[_JobProcess]:
        while not self._room.acquire(timeout=_POLL_SECONDS):
            if ticket.stop.is_set():
                raise CancelledError
        with self._lock:
            # One that has done this job before has its modules imported and its engine loaded.
            alive = (each for each in self._idle if each.process.is_alive())
            self._idle = sorted(alive, key=lambda each: function in each.jobs_done)
            worker = self._idle.pop() if self._idle else _JobProcess(self.plugins)
            worker.jobs_done.add(function)
            self._busy.add(worker)
        try:
            yield worker
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)
            self._room.release()

    def close(self) -> None:
        with self._lock:
            for worker in (*self._idle, *self._busy):
                worker.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


def _outcome(worker: _JobProcess, deadline: float, ticket: Ticket) -> tuple[str, object]:
    asked_to_stop = False
    while True:
        if worker.pipe.poll(_POLL_SECONDS):
            kind, content = worker.pipe.recv()
            if kind != "progress":
                return kind, content
            ticket.label, ticket.share = content
        if not asked_to_stop and (ticket.stop.is_set() or time.monotonic() > deadline):
            worker.pipe.send(None)
            asked_to_stop, deadline = True, time.monotonic() + GRACE_SECONDS
        elif time.monotonic() > deadline:
            worker.kill()
            return "stopped", None


def _serve_jobs(pipe: Connection, plugins: Sequence[str]) -> None:
    """The life of a job process. None in place of a job asks it to stop the one in hand."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for plugin in plugins:
        load_plugin(plugin)
    with suppress(EOFError, OSError):
        while True:
            if (job := pipe.recv()) is not None:
                pipe.send(_attempt(job, pipe))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(0)


def _attempt(job: Callable[[], object], pipe: Connection) -> tuple[str, object]:
    lock, last_told = threading.Lock(), time.monotonic()

    @contextmanager
    def display(label: str, total: float | None) -> Iterator[progress.Advance]:
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done, last_told
            with lock:
                done += amount
                if time.monotonic() > last_told + _POLL_SECONDS:
                    if pipe.poll():
                        raise CancelledError
                    pipe.send(("progress", (label, min(done / total, 1) if total else None)))
                    last_told = time.monotonic()

        yield advance

    progress.display.set(display)
    try:
        return "done", job()
    except CancelledError:
        return "stopped", None
    except InputError as error:
        return "failed", InputError(error.problem, error.key, error.source)
    except Exception as error:
        log.exception("A job of the page failed.")
        return "failed", InputError(
            f"a fault in perishsim ({type(error).__name__}); the terminal has details"
        )
