"""What every command shares: groups of options, safe files, progress, and errors as one line."""

from __future__ import annotations

import inspect
import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import typer
from typer.core import TyperCommand

from perishsim.cli.file_guard import guarding_files
from perishsim.sim.runs import progress

if TYPE_CHECKING:
    from rich.progress import Progress


class CheckedCommand(TyperCommand):
    """Refuses a repeated flag, guards the files that are named, and words each error as one line."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        for flag, times in Counter(given).items():
            is_switch = getattr(flag, "is_flag", False) and not flag.secondary_opts
            if times > 1 and not (flag.multiple or is_switch):
                _refuse(f"{'/'.join(flag.opts + flag.secondary_opts)} was given {times} times; give it once")
        return rest

    def invoke(self, ctx: Any) -> Any:
        from perishsim.errors import InputError, WorkerError

        try:
            with guarding_files(self.params, ctx.params):
                return super().invoke(ctx)
        except InputError as error:
            if error.key and not error.source and isinstance(ctx.params.get("scenario"), str):
                error.source = ctx.params["scenario"]
            _refuse(str(error))
        except WorkerError as error:
            _refuse(str(error))
        except MemoryError as error:
            detail = f" ({error})" if str(error) else ""
            _refuse(
                f"this needs more memory than there is{detail}; "
                "try less stock, fewer grades, a smaller file or fewer --jobs"
            )


def _refuse(problem: str) -> NoReturn:
    tell(f"Error: {problem}")
    raise typer.Exit(2)


def wired(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass argument into its options, and gather them again for the call."""
    own = inspect.signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group, eval_str=True).parameters for name, group in groups.items()}
    flat = [each for name in own for each in (members[name].values() if name in groups else [own[name]])]

    def call(**options: Any) -> None:
        with ExitStack() as stack:
            stack.enter_context(_on_terminal())
            for name, group in groups.items():
                options[name] = group(**{key: options.pop(key) for key in members[name]})
                if hasattr(group, "opened"):
                    stack.enter_context(options[name].opened())
            command(**options)

    call.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in flat}
    call.__doc__ = command.__doc__
    return call


def tell(message: str) -> None:
    """A line on standard error."""
    from perishsim.display.terminal import printable

    print(printable(message), file=sys.stderr, flush=True)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def _on_terminal() -> Iterator[None]:
    log, handler = logging.getLogger("perishsim"), _Teller()
    log.addHandler(handler)
    token = progress.display.set(_Bars() if sys.stderr.isatty() else None)
    try:
        yield
    finally:
        progress.display.reset(token)
        log.removeHandler(handler)


class _Bars:
    """A bar for each task. One that starts inside another is drawn beneath it."""

    _open: Progress | None = None

    @contextmanager
    def __call__(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        from rich.console import Console
        from rich.progress import Progress

        with ExitStack() as stack:
            if (bars := self._open) is None:
                bars = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                self._open = stack.enter_context(bars)
                stack.callback(setattr, self, "_open", None)
            task = bars.add_task(label, total=total)
            stack.callback(bars.remove_task, task)
            yield lambda amount: bars.advance(task, amount)
