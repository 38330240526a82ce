"""The best markdown schedule, found by adding one markdown at a time (Algorithm 1).

Two limits rule out a sham regular price: it is at most `ceiling`, and it holds for at least `shortest`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.fixed_life_shelf import FixedLifeShelf, PriceSchedule
from perishsim.validation.solvers.fixed_life.hill_climbing import climb
from perishsim.validation.solvers.fixed_life.oldest_first import Stages, stages
from perishsim.validation.solvers.fixed_life.one_price import LOG_RATE_RANGE, TRICKLE
from perishsim.validation.solvers.sham_prices import LEAST_SHARE_OF_AGE

SMALLEST_GAIN = 1e-7
"""The share of profit that one more markdown must add."""

_PRICES_TRIED = 10
_SURPLUSES = np.array([-3, -1, 0, 1])


@dataclass(frozen=True)
class Markdowns:
    """Policies S and M of the dissertation."""

    shelf: FixedLifeShelf
    ceiling: float
    shortest: float

    @classmethod
    def around(cls, shelf: FixedLifeShelf, single: PriceSchedule) -> Self:
        """The search whose limits follow from the best single price.

        The ceiling is what a shop would ask for a unit that it could otherwise sell at that price.
        """
        price = single.prices[0]
        flows = stages(shelf, single.rate, np.array([price]), np.array([0, shelf.life])).flows()
        ceiling = max(price, float(shelf.market.best_price(price)))
        return cls(shelf, ceiling, LEAST_SHARE_OF_AGE * float(flows.age_sold / flows.sales))

    def improvements(self, single: PriceSchedule) -> Iterator[PriceSchedule]:
        """The best single price, then the best schedule with each further markdown that pays."""
        best = single
        yield best
        while (longer := self.add_markdown(best)) and _gains(longer, best):
            best = longer
            yield best

    def add_markdown(self, schedule: PriceSchedule) -> PriceSchedule | None:
        """The best schedule with one more markdown, or None if no price is left to use."""
        # A brief, deep cut and a long, shallow one are separate optima, so each length gets a start.
        # In a large shop a markdown may pay only for the time between two customers.
        briefest = 0.05 / (1 + schedule.rate * self.shelf.life)
        lengths = (
            np.geomspace(briefest, 0.1, 8),
            np.linspace(0.2, 0.5, 4),
            1 - np.geomspace(0.4, self.shortest / self.shelf.life, 5),
        )
        starts = [_richest(splits) for parts in lengths if (splits := list(self._splits(schedule, parts)))]
        if not starts:
            return None
        if not self.shelf.market.stepped:
            return _richest(self.refine(start) for start in starts)
        best = _richest(self.refine(start, keep_prices=True) for start in starts)
        while _gains(moved := _richest([best, *self._repriced(best)]), best):
            best = moved
        return best

    def refine(self, start: PriceSchedule, *, keep_prices: bool = False) -> PriceSchedule:
        """Climb from `start` in the supply rate, the cut-offs and, unless kept, the prices.

        Each cut-off and each price is a fraction of the one before, which keeps them in order.
        Supply is measured from the demand of the busiest stage, which a large shop must match to
        within a few units in a shelf life.
        """
        shelf, count = self.shelf, len(start.remaining_life)
        prices, cuts = np.array(start.prices), np.array(start.remaining_life)
        busiest = self._solve(start.rate, prices, cuts).shares.argmax()
        buyers = max(float(shelf.market.buyers(prices[busiest])), TRICKLE)
        size = 1 + buyers * shelf.life
        floor = shelf.market.menu[0]

        def decode(x: Numbers) -> tuple[Numbers, Numbers, Numbers]:
            tried = np.broadcast_to(prices, (len(x), count + 1))
            if not keep_prices:
                falls = np.column_stack([x[:, count + 1] / size**0.5, np.exp(x[:, count + 2 :])])
                tried = floor + (self.ceiling - floor) * np.exp(-falls.cumsum(-1))
            rate = shelf.market.buyers(tried[:, busiest]) * np.exp(x[:, 0] / size)
            when = shelf.life * expit(x[:, 1 : count + 1]).cumprod(-1)
            return np.maximum(rate, TRICKLE), tried, when

        point = [size * np.log(start.rate / buyers), *logit(cuts / np.append(shelf.life, cuts[:-1]))]
        bounds = [
            (-LOG_RATE_RANGE * size, LOG_RATE_RANGE * size),
            (-25.0, float(logit(1 - self.shortest / shelf.life))),
            *[(-25.0, 10.0)] * (count - 1),
        ]
        if not keep_prices:
            heights = np.maximum(np.append(self.ceiling, prices) - floor, TRICKLE)
            falls = -np.diff(np.log(heights))
            point += [falls[0] * size**0.5, *np.log(np.maximum(falls[1:], TRICKLE))]
            bounds += [(0.0, 20 * size**0.5), *[(-20.0, 3.0)] * count]
        step = shelf.profit_step(prices[busiest], buyers)
        best = climb(lambda x: self._profit(*decode(x)) / step, np.array(point), bounds)
        return self._best_of(*decode(best[None]))

    def _splits(self, schedule: PriceSchedule, parts: Numbers) -> Iterator[PriceSchedule]:
        """For each stage, the best rough way to cut off one of these parts of it at a lower price."""
        menu = self.shelf.market.shortlist
        menu = menu[menu <= self.ceiling]
        edges = (self.shelf.life, *schedule.remaining_life, 0.0)
        limits = (np.inf, *schedule.prices, -np.inf)
        rates = schedule.rate * np.exp(_SURPLUSES / (1 + schedule.rate * self.shelf.life))
        for stage, price in enumerate(schedule.prices):
            higher = _thinned(price, menu[(menu > price) & (menu < limits[stage])])
            lower = _thinned(price, menu[(menu < price) & (menu > limits[stage + 2])][::-1])
            cuts = edges[stage + 1] + (edges[stage] - edges[stage + 1]) * parts
            cuts = np.minimum(cuts, self.shelf.life - self.shortest) if stage == 0 else cuts
            grid = np.reshape(np.meshgrid(rates, higher, lower, cuts), (4, -1))
            rate, young, old, cut = grid[:, (grid[1] > grid[2]) & (grid[3] > edges[stage + 1])]
            if len(rate):
                prices = _inserted(schedule.prices, stage, young)
                prices[:, stage + 1] = old
                yield self._best_of(rate, prices, _inserted(schedule.remaining_life, stage, cut))

    def _repriced(self, schedule: PriceSchedule) -> Iterator[PriceSchedule]:
        """The schedule with one price moved to its neighbour among separate valuations."""
        market = self.shelf.market
        menu = market.shortlist[market.shortlist <= self.ceiling]
        for stage, price in enumerate(schedule.prices):
            for other in (*menu[menu < price][-1:], *menu[menu > price][:1]):
                if other not in schedule.prices:
                    prices = np.array(schedule.prices)
                    prices[stage] = other
                    rates = np.append(market.buyers(prices), schedule.rate)
                    copies = (len(rates), 1)
                    cuts = np.tile(schedule.remaining_life, copies)
                    start = self._best_of(rates, np.tile(prices, copies), cuts)
                    yield self.refine(start, keep_prices=True)

    def _best_of(self, rates: Numbers, prices: Numbers, cuts: Numbers) -> PriceSchedule:
        profits = self._profit(rates, prices, cuts)
        best = profits.argmax()
        chosen = (tuple(prices[best].tolist()), tuple(cuts[best].tolist()))
        return PriceSchedule(float(rates[best]), *chosen, float(profits[best]))

    def _profit(self, rates: Numbers, prices: Numbers, cuts: Numbers) -> Numbers:
        return self.shelf.profit(self._solve(rates, prices, cuts).flows())

    def _solve(self, rates: ArrayLike, prices: Numbers, cuts: Numbers) -> Stages:
        life = np.full((*cuts.shape[:-1], 1), self.shelf.life)
        ages = np.concatenate([0 * life, life - cuts, life], axis=-1)
        return stages(self.shelf, rates, prices, ages)


def _thinned(price: float, others: Numbers) -> Numbers:
    """The price, and a few of the others at growing distances from it."""
    options = np.append(price, others)
    picks: list[int] = (
        np.unique(np.geomspace(1, len(options), _PRICES_TRIED).round().astype(int)) - 1
    ).tolist()
    return options[picks]


def _inserted(values: tuple[float, ...], place: int, options: Numbers) -> Numbers:
    """A row for each option: `values` with the option put in at `place`."""
    return np.insert(np.tile(values, (len(options), 1)), place, options, axis=1)


def _richest(schedules: Iterable[PriceSchedule]) -> PriceSchedule:
    return max(schedules, key=lambda schedule: schedule.profit)


def _gains(new: PriceSchedule, old: PriceSchedule) -> bool:
    return new.profit - old.profit > SMALLEST_GAIN * abs(old.profit)
