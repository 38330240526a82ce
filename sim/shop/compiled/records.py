"""Records: plain Python objects while a shop is being described, and 8-byte words once the kernel runs it.

In compiled code a record is a pointer, and so is a list. That is much quicker than numba's own arrays and
classes, both to compile and to run, and it reads like ordinary Python. Nothing checks an index.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

WORD = 8


class Record:
    """Annotate its fields as int, bool, float, another record or a list. One that is not given is 0."""

    def __init__(self, **given: Any) -> None:
        for name, value in given.items():
            place_of(type(self), name)
            setattr(self, name, value)


def fields_of(kind: type[Record]) -> dict[str, Any]:
    return _annotations(kind)


def place_of(kind: type[Record], field: str) -> int:
    return _places(kind)[field]


_annotations: Callable[..., dict[str, Any]] = cache(get_type_hints)
_places: Callable[..., dict[str, int]] = cache(
    lambda kind: {name: n for n, name in enumerate(fields_of(kind))}
)


class FieldOf(NamedTuple):
    """Stands for the address of one field."""

    record: Record
    field: str


class Image:
    """All that can be reached from one record, as words. A list's length lies just before its first entry."""

    def __init__(self, root: Record) -> None:
        self._starts: dict[int, int] = {}
        self._size, self._waiting = 0, list[tuple[int, Any]]()
        self._start_of(root)
        whole: dict[int, int] = {}
        real: dict[int, float] = {}
        pointers: dict[int, int] = {}
        for start, thing in self._waiting:  # which grows as the loop finds more
            for place, value, is_real in _words(thing):
                if isinstance(value, Record | list):
                    pointers[start + place] = self._start_of(value)
                elif isinstance(value, FieldOf):
                    self._start_of(value.record)
                    pointers[start + place] = self.place(*value)
                elif is_real:
                    real[start + place] = value
                else:
                    whole[start + place] = value
        self._words = np.zeros(self._size, np.int64)
        self._words[list(whole)] = list(whole.values())
        self._words.view(np.float64)[list(real)] = list(real.values())
        self._words[list(pointers)] = [WORD * place for place in pointers.values()]
        self._pointers = np.array(list(pointers))

    def _start_of(self, thing: Record | list[Any]) -> int:
        if id(thing) not in self._starts:
            start = self._starts[id(thing)] = self._size + isinstance(thing, list)
            self._size = start + len(thing if isinstance(thing, list) else fields_of(type(thing)))
            self._waiting.append((start, thing))
        return self._starts[id(thing)]

    def place(self, record: Record, field: str) -> int:
        """The number of the word that holds this field."""
        return self._starts[id(record)] + place_of(type(record), field)

    def loaded(self) -> NDArray[np.int64]:
        """A copy whose pointers lead into itself. The root is at its start."""
        words = self._words.copy()
        words[self._pointers] += words.ctypes.data
        return words


def _words(thing: Record | list[Any]) -> list[tuple[int, Any, bool]]:
    """The place of each word, its value, and whether it is a float."""
    if isinstance(thing, list):
        return [
            (-1, len(thing), False),
            *((n, each, isinstance(each, float)) for n, each in enumerate(thing)),
        ]
    kind = type(thing)
    return [
        (place_of(kind, name), value, fields_of(kind)[name] is float) for name, value in vars(thing).items()
    ]
