"""Random numbers: one stream per source, drawn in blocks outside the engines."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.inputs.distributions import Distribution

BLOCK = 16_384
"""The most draws a block may hold."""


def generator(seed: int, replication: int, source: str) -> np.random.Generator:
    """The generator of one source in one replication, independent of every other."""
    key = (replication, zlib.crc32(source.encode()))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def sibling(rng: np.random.Generator, source: str) -> np.random.Generator:
    """A fresh generator of another source in the same replication, to read its draws ahead."""
    seeds: Any = rng.bit_generator.seed_seq
    return generator(seeds.entropy, seeds.spawn_key[0], source)


def block_sizes(size: int = 256, growth: int = 4) -> Iterator[int]:
    """Small at first, so that short runs draw little more than they use.

    Other sizes than the defaults change a seed's figures, unless the distribution `is_divisible`.
    """
    while True:
        yield size
        size = min(growth * size, BLOCK)


def whole(draws: Numbers) -> Numbers:
    """Draws as numbers of things: the nearest integer, and not below 0."""
    counts = np.asarray(draws + 0.5)
    return np.maximum(np.floor(counts, out=counts), 0.0, out=counts)


class Control(NamedTuple):
    """A statistic of each draw with a known mean: the draw itself, or whether it reaches a level."""

    mean: float
    level: float | None = None

    def surplus(self, draws: Numbers) -> float:
        total = draws.sum() if self.level is None else np.count_nonzero(draws >= self.level)
        return float(total - self.mean * len(draws))


@dataclass(frozen=True)
class Source:
    """A recipe for a stream: `blocks` of draws or, without that, one `constant` for ever."""

    name: str
    blocks: Callable[[np.random.Generator], Iterator[Numbers]] | None = None
    constant: float = math.inf
    controls: tuple[Control, ...] = ()
    fixed: Callable[[], Iterator[Numbers]] | None = None
    """Instead of `blocks`: values that vary, but alike in every replication."""

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.fixed)

    @classmethod
    def of(
        cls, name: str, law: Distribution | None, controls: tuple[Control, ...] = (), counts: bool = False
    ) -> Source:
        """Independent draws from a distribution; infinity if there is none."""
        shape = whole if counts else np.asarray
        if law is None:
            return cls(name)
        if law.is_constant:
            return cls(name, constant=float(shape(np.array(law.mean))))
        return cls(name, lambda rng: (shape(law.sample(rng, n)) for n in block_sizes()), controls=controls)


class Stream:
    """One source in one replication. It keeps the running sums that control variates need."""

    def __init__(self, source: Source, seed: int, replication: int) -> None:
        self.source = source
        self._blocks = source.fixed() if source.fixed else None
        if source.blocks:
            self._blocks = source.blocks(generator(seed, replication, source.name))
        self._block = np.empty(0)
        self._unread: Iterator[float] = iter(())
        self._past = [0.0] * len(source.controls)

    def next_block(self) -> Numbers:
        assert self._blocks is not None, "a constant has no blocks"
        self._past = self.surpluses(unread=0)
        self._block = np.ascontiguousarray(next(self._blocks), dtype=np.float64)
        return self._block

    def one_by_one(self) -> Callable[[], float]:
        """A function that gives the next draw."""
        if self._blocks is None:
            return repeat(self.source.constant).__next__

        def lists() -> Iterator[Iterator[float]]:
            while True:
                self._unread = iter(self.next_block().tolist())
                yield self._unread

        return chain.from_iterable(lists()).__next__

    def surpluses(self, unread: int | None = None) -> list[float]:
        """How far the draws used so far exceed their expectation, for each control.

        Whether a draw is used never depends on its own value, so each has mean 0 (Wald's identity).
        """
        if not self._past:
            return []
        used = self._block[: len(self._block) - (length_hint(self._unread) if unread is None else unread)]
        return [
            past + each.surplus(used) for past, each in zip(self._past, self.source.controls, strict=True)
        ]
