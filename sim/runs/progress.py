"""Long work reports its progress here. It is shown only if a display, such as the terminal's, is set."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Advance]:
    """Gives a function to call, from any thread, with each amount done.

    Tasks inside it stay hidden, unless they know their total and it does not.
    """
    show = display.get()
    if show is None:
        yield lambda _: None
        return

    def if_measured(label: str, total: float | None) -> AbstractContextManager[Advance]:
        return nullcontext(lambda _: None) if total is None else show(label, total)

    token = display.set(if_measured if total is None else None)
    try:
        with show(label, total) as advance:
            yield advance
    finally:
        display.reset(token)
