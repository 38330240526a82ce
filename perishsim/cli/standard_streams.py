"""Standard output and error that stay legible in any encoding, and whose loss does not stop a command."""

from __future__ import annotations

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# What writing gives once the reader has gone, as after `| head`. Windows says EINVAL.
_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)


def _legible(error: UnicodeError) -> tuple[str, int]:
    from perishsim.display.terminal import legible

    assert isinstance(error, UnicodeEncodeError)
    return legible(error.object[error.start : error.end], "ascii"), error.end


class _Outlet(io.FileIO):
    """Drops what it cannot write, so that the command goes on to write its files."""

    failure: OSError | None = None

    def write(self, data: ReadableBuffer, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return memoryview(data).nbytes


def _reopened(stream: TextIO | None) -> tuple[TextIO, _Outlet | None]:
    if isinstance(stream, io.TextIOWrapper) and stream.isatty():
        stream.reconfigure(errors="legible")
        return stream, None
    try:
        outlet = _Outlet(stream.fileno(), "w", closefd=False) if stream else _Outlet(os.devnull, "w")
    except io.UnsupportedOperation:
        assert stream is not None  # It is no file, as when a notebook or a test has replaced it.
        return stream, None
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(outlet), encoding, "legible", line_buffering=True), outlet


@contextmanager
def forgiving() -> Iterator[None]:
    """A reader that leaves early is no fault. Any other failure to print exits with 2, at the end."""
    codecs.register_error("legible", _legible)
    (sys.stdout, outlet), (sys.stderr, _) = _reopened(sys.stdout), _reopened(sys.stderr)
    try:
        yield
    finally:
        sys.stdout.flush()
        if outlet and outlet.failure and outlet.failure.errno not in _READER_GONE:
            print(f"Error: cannot print the result: {outlet.failure.strerror}", file=sys.stderr)
            raise SystemExit(2)
