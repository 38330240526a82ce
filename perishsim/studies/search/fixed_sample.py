"""Valuing many points on one fixed set of replications, so that small differences between them show."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.runs.intervals import Sample, t_quantile
from perishsim.studies.search.search_space import Point
from perishsim.studies.search.trials import Trials

_ROUGH = 0.08


class Reading(NamedTuple):
    """A point's results. More is better in every row."""

    rows: Numbers
    """The objective, then the slack of each target, with a column for each replication."""
    stock: float

    @property
    def means(self) -> Numbers:
        return np.asarray(self.rows.mean(axis=1))

    @property
    def roughness(self) -> float:
        """The objective's standard error over its mean. Infinite if its events were never seen."""
        return float(_errors(self.rows)[0] / abs(self.means[0])) if self.means[0] else math.inf


class FixedSample:
    """Every point meets the same customers, and is simulated only once."""

    def __init__(self, trials: Trials, centre: Point, events: float) -> None:
        trials.follow(centre)
        self._trials, self._lengths = trials, trials.paired_lengths(events)
        self._numbers = trials.fresh_numbers(self._lengths)
        self.events = trials.work(self._lengths)
        """What one point costs."""
        self.readings: dict[Point, Reading] = {}
        """Of the points that could be run."""
        self._asked: set[Point] = set()
        self._anchor: Reading | None = None
        self._offset = self._anchor_error = np.zeros(1 + len(trials.aim.targets))

    def read(self, points: Iterable[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self._asked]
        self._asked.update(new)
        for point, sample in self._trials.samples(new, self._lengths, self._numbers).items():
            if np.isfinite((reading := self._reading(sample)).rows).all():
                self.readings[point] = reading

    def unread(self, points: Iterable[Point]) -> list[Point]:
        return [point for point in dict.fromkeys(points) if point not in self._asked]

    def suits(self, point: Point) -> bool:
        """Whether the runs are long enough for points like this one, and for their neighbours."""
        return self._trials.spans(point, self._lengths)

    def anchor(self, point: Point, events: float) -> None:
        """Correct the targets' readings by a longer, independent run of one point.

        Luck moves all the points of a sample together. That does no harm to their ranking, but it does
        decide which of them seem to meet a target.
        """
        self.read([point])
        if point not in self.readings or not self._trials.noisy:
            return
        lengths = self._trials.paired_lengths(events)
        if sample := self._trials.samples([point], lengths, self._trials.fresh_numbers(lengths)).get(point):
            longer = self._reading(sample)
            if np.isfinite(longer.rows).all():
                self._anchor, self._anchor_error = self.readings[point], _errors(longer.rows)
                self._offset = longer.means - self._anchor.means

    def standing(self, point: Point, caution: float) -> Numbers:
        """The objective, then each target's slack less `caution` standard errors."""
        reading = self.readings[point]
        rows = reading.rows - (self._anchor.rows if self._anchor else 0)
        errors = np.hypot(_errors(rows), self._anchor_error) * self._trials.noisy
        return np.append(reading.means[0], (reading.means + self._offset - caution * errors)[1:])

    def ranked(self, caution: float, incumbent: Point) -> list[Point]:
        """Those that meet the targets, from the best, then the nearest misses. A tie keeps the incumbent."""

        def rank(point: Point) -> tuple[float, float, bool]:
            # The same money added up in another order must not pass for a gain.
            objective = float(f"{self.readings[point].means[0]:.11g}")
            return -self.shortfall(point, caution), objective, point == incumbent

        return sorted(self.readings, key=rank, reverse=True)

    def shortfall(self, point: Point, caution: float) -> float:
        return float(self._trials.shortfall(self.standing(point, caution)[1:]))

    def best(self, caution: float, incumbent: Point) -> Point:
        if not (ranked := self.ranked(caution, incumbent)):
            return incumbent
        leader, lean = ranked[0], self._trials.aim.stock_effect
        if not lean or self.shortfall(leader, caution) or self.readings[leader].roughness < _ROUGH:
            return leader
        # Rare events rank near rivals by chance. Stock is measured well, and they follow it.
        gaps = {
            point: self.gaps(point, leader, 0.95) for point in ranked if not self.shortfall(point, caution)
        }
        tied = [point for point, (mean, reach) in gaps.items() if mean[0] + reach[0] >= 0]
        return max(tied, key=lambda point: lean * self.readings[point].stock)

    def gaps(self, point: Point, other: Point, confidence: float) -> tuple[Numbers, Numbers]:
        """One point's readings less another's, and the half-widths of their paired intervals."""
        ours, theirs = self.readings[point].rows, self.readings[other].rows
        rows = np.where(np.isclose(ours, theirs, rtol=1e-10, atol=0), 0.0, ours - theirs)
        reach = t_quantile(rows.shape[1] - 1, confidence) if self._trials.noisy and rows.shape[1] > 1 else 0
        return rows.mean(axis=1), reach * _errors(rows)

    def _reading(self, sample: Sample) -> Reading:
        aim = self._trials.aim
        objective = aim.sign * sample.values(aim.metric)
        slacks = [target.sign * (sample.values(target.metric) - target.bound) for target in aim.targets]
        stock = sample.values("stock").mean() if "stock" in sample.measures else 0.0
        return Reading(np.array([objective, *slacks]), float(stock))


def _errors(rows: Numbers) -> Numbers:
    count = rows.shape[1]
    return np.asarray(rows.std(axis=1, ddof=1) / math.sqrt(count)) if count > 1 else np.zeros(len(rows))
