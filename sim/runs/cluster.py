"""Reaching a Dask scheduler."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from perishsim.errors import InputError

PATIENCE = 10
"""Seconds to wait for the scheduler, and then for its first worker."""


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('needs Dask: install perishsim with the extra "cluster"', "--scheduler") from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
        raise InputError(problem, "--scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            problem = f"the scheduler has no workers; start one with `dask worker {address}`"
            raise InputError(problem, "--scheduler") from None
        # Dask itself reruns the tasks of a worker that dies.
        yield client.get_executor(pure=False)
