"""Run replications on the kernel, and answer its requests."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from perishsim.errors import InputError
from perishsim.policies.views import Numbers, Shelf
from perishsim.sim.inputs.streams import Stream
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.sim.shop import faults
from perishsim.sim.shop.compiled import kernel, requests
from perishsim.sim.shop.compiled.compiled_rules import records_and_views
from perishsim.sim.shop.compiled.compiling import cached
from perishsim.sim.shop.compiled.opening_state import OpeningState
from perishsim.sim.shop.compiled.records import Image, Record
from perishsim.sim.shop.opening_stock import aged_lots
from perishsim.sim.shop.setup import Setup

_FIRST_WORDS = 2048
_FAULTS = {
    requests.ENDLESS_ORDERS: faults.endless_orders,
    requests.TOO_MUCH_STOCK: faults.too_much_stock,
    requests.TOO_MANY_SWITCHERS: faults.too_many_switchers,
}


@cache
def _kernel() -> Callable[[int], None]:
    signature, announce = types.none(types.int64), "Compiling the fast engine; later runs start at once."
    compiled = cached(kernel.run, signature, announce, uses=records_and_views())
    return compiled.get_overload(signature)  # type: ignore[no-any-return]


class CompiledShop:
    """What all replications of a scenario share, in any thread."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.run = setup, _kernel()
        self.opening = OpeningState(setup)
        self.image = Image(self.opening.shop)

    def replicate(self, seed: int, replications: range, marks: Sequence[int], beat: Heartbeat) -> Numbers:
        """Totals by replication, mark and column. Marks are in ticks."""
        return _Batch(self, seed, replications, marks, beat).run()


class _Batch:
    """Replications that follow each other in the same memory."""

    def __init__(
        self, shop: CompiledShop, seed: int, replications: range, marks: Sequence[int], beat: Heartbeat
    ) -> None:
        self._shop, self._seed, self._replications, self._beat = shop, seed, replications, beat
        self._sources, self._marks = shop.setup.sources, np.array(marks, np.int64)
        self._words = shop.image.loaded()
        self._at, self._end, self._values = (
            [shop.image.place(draws, field) for draws in shop.opening.draws.values()]
            for field in ("at", "end", "values")
        )
        self._controlled = [number for number, source in enumerate(self._sources) if source.controls]
        self._first_control = len(shop.opening.shop.totals)
        width = self._first_control + sum(len(source.controls) for source in self._sources)
        self._totals = np.zeros((len(replications), len(marks), width))
        self._done, self._in_kernel = 0, True
        self._streams: dict[int, Stream] = {}
        self._borrowed: list[NDArray[np.int64]] = []

    def run(self) -> Numbers:
        shop, words, place = self._shop, self._words, self._shop.image.place
        answer, free = self._answer, np.empty(_FIRST_WORDS, np.int64)
        given = {"python": id(answer), "free": free.ctypes.data, "free_words": len(free)}
        given |= {
            "marks": self._marks.ctypes.data,
            "mark_count": len(self._marks),
            "row_width": self._totals.shape[2],
        }
        for field, value in given.items():
            words[place(shop.opening.shop, field)] = value
        opening, address = words.copy(), words.ctypes.data
        rows, first_rows, step = (
            place(shop.opening.shop, "rows"),
            self._totals.ctypes.data,
            self._totals.strides[0],
        )
        aged = [each for each in shop.setup.shelves if any(each.scenario.supply.opening_stock[1:])]
        for done, replication in enumerate(self._replications):
            self._done, words[:] = done, opening
            words[rows] = first_rows + self._done * step
            self._streams, self._borrowed = {}, []
            for shelf in aged:
                lots, record = (
                    aged_lots(shelf, shop.setup.ticks, self._seed, replication),
                    shop.opening.shelves[shelf.number],
                )
                words[place(record, "aged_at_start")], words[place(record, "aged_rows")] = (
                    self._lend(lots),
                    len(lots),
                )
            try:
                shop.run(address)
            except Exception as error:
                if not self._in_kernel:
                    raise
                path = shop.opening.rules[self._read(shop.opening.shop, "asked")].path
                raise InputError(f"failed with {type(error).__name__}: {error}", path) from error
            if self._done % 16 == 15:
                self._beat((self._done + 1) / len(self._replications))
        return self._totals

    def _answer(self, request: int, subject: int) -> int:
        self._in_kernel, answer = False, 0
        if request == requests.MORE_DRAWS:
            answer = self._more_draws(subject)
        elif request == requests.CONTROLS:
            self._note_controls(subject)
        elif request == requests.MORE_MEMORY:
            answer = self._lend(np.empty(subject, np.int64))
        elif request == requests.HEARTBEAT:
            self._beat((self._done + subject / self._marks[-1]) / len(self._replications))
        elif request == requests.NONSENSE:
            raise self._nonsense(subject)
        else:
            raise _FAULTS[request](self._shop.setup.shelves[subject].path)
        self._in_kernel = True
        return answer

    def _more_draws(self, source: int) -> int:
        if source not in self._streams:
            self._streams[source] = Stream(self._sources[source], self._seed, self._replications[self._done])
        block = self._streams[source].next_block()
        self._words[self._values[source]] = block.__array_interface__["data"][0]
        return len(block)

    def _note_controls(self, mark: int) -> None:
        surpluses: list[float] = []
        for source in self._controlled:
            stream, unread = (
                self._streams.get(source),
                self._words[self._end[source]] - self._words[self._at[source]],
            )
            surpluses += stream.surpluses(unread) if stream else [0.0] * len(self._sources[source].controls)
        self._totals[self._done, mark, self._first_control :] = surpluses

    def _lend(self, words: NDArray[np.int64]) -> int:
        self._borrowed.append(words)
        return words.ctypes.data

    def _read(self, record: Record, field: str, kind: Any = np.int64) -> Any:
        return self._words.view(kind)[self._shop.image.place(record, field)].item()

    def _nonsense(self, number: int) -> InputError:
        opening = self._shop.opening
        rule, shelf = opening.rules[self._read(opening.shop, "asked")], opening.shelves[number]
        stock = np.array([self._read(grade, "units") for grade in shelf.grades])
        now = self._read(opening.shop, "now") / self._shop.setup.ticks
        view = Shelf(now, 0, stock, int(stock.sum()), self._read(shelf, "on_order"), 0, 0)
        return faults.nonsense(rule.path, rule.policy, self._read(opening.shop, "answer", np.float64), view)
