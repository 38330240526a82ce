"""Reaching a Dask scheduler, and noticing when its cluster is lost."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from perishsim import __version__
from perishsim.errors import InputError, WorkerError
from perishsim.sim.runs.workers import other_version

if TYPE_CHECKING:
    from distributed import Client

PATIENCE = 10
"""Seconds to wait for the scheduler to answer, and for a worker while there is none."""


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('needs Dask: install perishsim with the extra "cluster"', "--scheduler") from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
        raise InputError(problem, "--scheduler") from None
    with _without_dask_logs(), client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            problem = f"the scheduler has no workers; start one with `dask worker {address}`"
            raise InputError(problem, "--scheduler") from None
        _check_versions(client)
        watch = _ClusterWatch(client)
        try:
            # Dask itself reruns the tasks of a worker that dies.
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise WorkerError("every worker that tried this run died, perhaps for lack of memory") from None
        except Exception:
            if watch.deserted:
                raise WorkerError(f"the cluster at {address} has had no worker for {PATIENCE} s") from None
            if client.status != "running":
                raise WorkerError(f"lost the Dask scheduler at {address}") from None
            raise
        finally:
            watch.finished.set()


def _check_versions(client: Client) -> None:
    """Each task checks too, but a worker with another release, or with none, may fail before it can."""

    def installed() -> str:  # Being local, this travels whole and needs nothing from the worker.
        try:
            return str(__import__("perishsim").__version__)
        except ImportError:
            return "not installed"

    for version in client.run(installed, on_error="ignore").values():
        if version != __version__:
            raise other_version(version, __version__)


class _ClusterWatch:
    """Dask would wait for ever. This closes the client instead, which cancels the work."""

    def __init__(self, client: Client) -> None:
        self.finished, self.deserted = threading.Event(), False
        threading.Thread(target=self._watch, args=(client,), daemon=True).start()

    def _watch(self, client: Client) -> None:
        last_seen = time.monotonic()
        while not self.deserted:
            if self.finished.wait(0.5):
                return
            try:
                if client.nthreads(callback_timeout=6 * PATIENCE):  # A busy scheduler is slow to answer.
                    last_seen = time.monotonic()
            except Exception:
                break
            self.deserted = time.monotonic() - last_seen > PATIENCE
        client.close()


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a lost connection as several tracebacks."""
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
