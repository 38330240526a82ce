"""What the replication runner needs from a kind of scenario."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs.metrics import Measure

Heartbeat = Callable[[float], None]
"""Told now and then what share of a replication is done. It may raise to stop the run."""


class TimeScales(NamedTuple):
    """Rough scales, from which the lengths of runs are chosen."""

    event_rate: float
    """Events per time unit."""
    memory: float
    """The longest of the model's own times: a life, a lead time, an order cycle."""
    cycle: float = 1.0
    """Chosen lengths are multiples of this, so that weekly patterns are covered evenly."""
    history: int | None = None
    """The length of the recorded demand, if that is replayed."""
    random: bool = True
    """False if every replication is the same."""
    steps: float | None = None
    """Steps of work per time unit, where a step can do many events."""
    sell_down: float | None = None
    """If nothing is ever restocked: the time by which the stock is surely gone, or infinity."""

    @property
    def work_rate(self) -> float:
        return self.steps or self.event_rate


class Simulator(ABC):
    """A scenario made ready to run. It is pickled to reach other processes, and shared between threads."""

    engine: Literal["simpy", "fast"]
    scales: TimeScales
    measures: Mapping[str, Measure]
    columns: Sequence[str]
    """The totals that `replicate` gives. One is `events`."""
    levels: Sequence[str] = ()
    """Metrics, such as stock, that hold steady once warm-up is over."""
    controls: Sequence[str] = ()
    """Totals whose expected value is exactly 0, for use as control variates."""
    sharper_controls: Sequence[str] = ()
    """More of them, which need more replications, and are of use only where every replication has them."""
    expectations: Sequence[str] = ()
    """Counts that `replicate` gives as their conditional expectations."""
    side_columns: Sequence[str] = ()
    """Totals that have no say in whether control variates are used."""
    notes: Sequence[str] = ()
    """Anything the result should say about how the scenario was read."""

    def prepare(self) -> None:  # noqa: B027
        """Do one-off work, such as compiling, that should not count as simulation time."""

    def conditioned(self) -> Simulator:
        """A simulator of the same paths that estimates waste and shortage more sharply, if there is one."""
        return self

    @abstractmethod
    def replicate(self, seed: int, replication: int, marks: Sequence[float], beat: Heartbeat) -> Numbers:
        """Run one replication and give its totals since time 0 at each mark: a row per mark.

        A mark falls after that instant's expiry and stock count, and before its deliveries. A mark at 0
        gives zeros.
        """

    def replicate_many(
        self, seed: int, replications: range, marks: Sequence[float], beat: Heartbeat
    ) -> Numbers:
        """The totals of several replications. `beat` is told what share of them all is done."""
        return np.array(
            [
                self.replicate(seed, replication, marks, part_of(beat, done, len(replications)))
                for done, replication in enumerate(replications)
            ]
        )


def part_of(beat: Heartbeat, done: int, count: int) -> Heartbeat:
    """The heartbeat of one of `count` equal parts of the work, after `done` others."""
    return lambda share: beat((done + share) / count)
