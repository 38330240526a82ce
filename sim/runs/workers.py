"""Where replications run: this thread, local threads or processes, or a user's executor."""

from __future__ import annotations

import logging
import os
import pickle
import signal
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    as_completed,
)
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perishsim import __version__, policies, sim
from perishsim.errors import InputError, WorkerError
from perishsim.policies.views import Numbers
from perishsim.sim.runs import progress
from perishsim.sim.runs.simulator import Simulator

MAX_EVENTS = {"fast": 1e12, "simpy": 1e10}
# Less work than this is over before new processes could start.
_WORTH_PROCESSES = 300_000

log = logging.getLogger("perishsim")


class Job(NamedTuple):
    simulator: Simulator
    seed: int
    replications: range
    marks: Sequence[float]

    @property
    def events_each(self) -> float:
        """Expected work in one replication, with an allowance for setting it up."""
        return self.simulator.scales.work_rate * self.marks[-1] + 100

    @property
    def events(self) -> float:
        return self.events_each * len(self.replications)

    def run(self, advance: progress.Advance) -> Numbers:
        done = 0.0

        def beat(share: float) -> None:
            nonlocal done
            advance((share - done) * self.events)
            done = share

        totals = self.simulator.replicate_many(self.seed, self.replications, self.marks, beat)
        beat(1.0)
        return totals


@dataclass
class Workers:
    """Replications depend only on (seed, number), so the choice made here never changes a result."""

    jobs: int | None = None
    """Default: every core."""
    executor: Executor | None = None
    _work: float = field(default=0.0, init=False, repr=False)
    """Events asked for so far, since many small batches also repay starting processes."""

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs >= 1):
            raise InputError(f"must be a whole number, at least 1 (got {self.jobs!r})", "jobs")

    @property
    def count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(self.jobs or cores, 4 * cores)

    def run(self, jobs: Sequence[Job], label: str = "Simulating") -> list[Numbers]:
        """Each job's totals, by replication, mark and column."""
        events = sum(job.events for job in jobs)
        for job in jobs:
            check_size(job.simulator, job.events)
        self._work += events
        if self.executor is None:
            for job in jobs:
                job.simulator.prepare()
        share = events / (256 if self.executor else 16 * self.count)
        split = [_split(job, min(share, 2e7)) for job in jobs]
        pieces = [piece for parts in split for piece in parts]
        with progress.task(label, events) as advance:
            done = iter(self._run(pieces, events, advance))
        return [np.concatenate([next(done) for _ in parts]) for parts in split]

    def _run(self, pieces: list[Job], events: float, advance: progress.Advance) -> list[Numbers]:
        if self.executor is not None:
            return _elsewhere(self.executor, pieces, _packed(pieces), advance)
        if self.count > 1 and len(pieces) > 1:
            if all(piece.simulator.engine == "fast" for piece in pieces):
                return _on_threads(self.count, pieces, advance)
            if self._work > _WORTH_PROCESSES and events > _WORTH_PROCESSES / 50:
                try:
                    packed = _packed(pieces)
                except InputError as error:
                    log.warning("Using one core: %s", error)
                    self.jobs = 1
                else:
                    return _on_processes(self.count, pieces, packed, advance)
        return [piece.run(advance) for piece in pieces]


def check_size(simulator: Simulator, events: float) -> None:
    if events > (limit := MAX_EVENTS[simulator.engine]):
        raise InputError(
            f"this run needs about {events:.1e} events, over the {simulator.engine} engine's limit of "
            f"{limit:.0e}; shorten it, or lower the scenario's rates",
            "horizon",
        )


def _split(job: Job, events: float) -> list[Job]:
    step = max(1, int(events / job.events_each))
    starts = range(0, len(job.replications), step)
    return [job._replace(replications=job.replications[start : start + step]) for start in starts]


def _on_threads(count: int, pieces: list[Job], advance: progress.Advance) -> list[Numbers]:
    """The kernel and NumPy's generators release the interpreter lock, so threads use every core."""
    stopped = threading.Event()

    def advance_or_stop(amount: float) -> None:
        if stopped.is_set():
            raise CancelledError
        advance(amount)

    pool = ThreadPoolExecutor(count)
    try:
        return list(pool.map(lambda piece: piece.run(advance_or_stop), pieces))
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def _on_processes(
    count: int, pieces: list[Job], packed: list[bytes], advance: progress.Advance
) -> list[Numbers]:
    # Unlike the standard pool, loky's does not run the user's script again in each worker.
    from loky import get_reusable_executor

    pool = get_reusable_executor(count, initializer=follow_parent, initargs=(os.getpid(),))
    try:
        return _elsewhere(pool, pieces, packed, advance, cancel=False)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed and cannot say so."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Elsewhere an orphan keeps its parent's number.
        threading.Thread(target=watch, daemon=True).start()


def _packed(pieces: list[Job]) -> list[bytes]:
    """Pickled by value, so that a policy from a notebook or plug-in reaches workers that cannot import it."""
    import cloudpickle

    try:
        packed = {each: cloudpickle.dumps(each) for each in {piece.simulator for piece in pieces}}
    except Exception as error:
        raise InputError(f"the scenario cannot be sent to other processes ({error})") from error
    return [packed[piece.simulator] for piece in pieces]


def _elsewhere(
    executor: Executor, pieces: list[Job], packed: list[bytes], advance: progress.Advance, cancel: bool = True
) -> list[Numbers]:
    futures: dict[Future[Numbers], Job] = {}
    try:
        for piece, simulator in zip(pieces, packed, strict=True):
            futures[executor.submit(run_packed, code_version(), simulator, *piece[1:])] = piece
        for future in as_completed(futures):
            if future.exception():
                break
            advance(futures[future].events)
        # In order, so that the fault reported does not depend on who finished first.
        return [future.result() for future in futures]
    except BrokenExecutor as error:
        raise WorkerError(
            "a worker process died, perhaps for lack of memory; run again, with fewer --jobs if it recurs"
        ) from error
    except CancelledError as error:
        raise WorkerError("the executor cancelled the work, as it does if its cluster is lost") from error
    finally:
        for future in futures if cancel else ():
            future.cancel()


_unpacked: Callable[[bytes], Simulator] = lru_cache(maxsize=16)(pickle.loads)


def run_packed(
    version: str, simulator: bytes, seed: int, replications: range, marks: Sequence[float]
) -> Numbers:
    if version != code_version():
        raise other_version(code_version(), version)
    return Job(_unpacked(simulator), seed, replications, marks).run(lambda _: None)


@cache
def code_version() -> str:
    """The release and a digest of the model's source, which may change while the release stays."""
    digest = 0
    for package in (policies, sim):
        for file in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest = zlib.crc32(file.read_bytes().replace(b"\r\n", b"\n"), digest)
    return f"{__version__} (source {digest:08x})"


def other_version(theirs: str, ours: str) -> WorkerError:
    return WorkerError(
        f"a worker has perishsim {theirs}, and this process has {ours}; "
        "install the same on every machine, and restart the workers"
    )
