"""One kind of job of one visitor, as reactive values that a tab can show."""

from __future__ import annotations

import asyncio
from concurrent.futures import CancelledError
from functools import partial
from typing import Generic

from shiny import Session, reactive, ui

from perishsim.errors import InputError
from perishsim.explore.job_pool import Answer, JobPool, Ticket


class BackgroundJob(Generic[Answer]):
    """Starting it again stops the run in hand, so only the latest request is ever answered."""

    def __init__(self, pool: JobPool, session: Session, seconds: float) -> None:
        self.answer: reactive.Value[Answer | None] = reactive.Value(None)
        self.problem: reactive.Value[InputError | None] = reactive.Value(None)
        self.running = reactive.Value(False)
        self._pool, self._seconds, self._ticket = pool, seconds, Ticket()
        self._waits: set[asyncio.Task[None]] = set()
        session.on_ended(lambda: self._ticket.stop.set())

    def start(self, job: partial[Answer]) -> None:
        """The last answer stays until the new one comes."""
        self._ticket.stop.set()
        self._ticket = Ticket()
        self.running.set(True)
        self.problem.set(None)
        task = asyncio.create_task(self._wait_for(job, self._ticket))
        self._waits.add(task)
        task.add_done_callback(self._waits.discard)

    def clear(self, problem: InputError | None = None) -> None:
        """Stop, and forget the last answer."""
        self._ticket.stop.set()
        self._settle(None, problem)

    def _settle(self, answer: Answer | None, problem: InputError | None) -> None:
        self.answer.set(answer)
        self.problem.set(problem)
        self.running.set(False)

    async def _wait_for(self, job: partial[Answer], ticket: Ticket) -> None:
        def outcome() -> tuple[Answer | None, InputError | None]:
            try:
                return self._pool.run(job, self._seconds, ticket), None
            except InputError as problem:
                return None, problem
            except CancelledError:
                return None, None

        settled = await asyncio.to_thread(outcome)
        async with reactive.lock():
            if not ticket.stop.is_set():
                self._settle(*settled)
                await reactive.flush()

    def status(self, doing: str) -> ui.Tag | None:
        """A progress bar while it runs, or the command line's message if it failed."""
        if problem := self.problem():
            return ui.p(f"Error: {problem}", class_="problem", role="alert")
        if not self.running():
            return None
        reactive.invalidate_later(0.5)
        bar = ui.tags.progress({"aria-label": doing}, value=self._ticket.share)
        return ui.p(bar, f" {self._ticket.label or doing}", class_="working")
