"""What a day's customers do to each shelf, as a few sparse matrices applied in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from perishsim.policies.count_vectors import Places
from perishsim.policies.views import Numbers
from perishsim.validation.solvers.classic import demand_chances
from perishsim.validation.solvers.periodic.age_states import DayStates, overnight
from perishsim.validation.solvers.periodic.daily_shop import Item, Picking
from perishsim.validation.solvers.periodic.substitution import units_taken


class Stage(NamedTuple):
    """The chances of moving from shelf to shelf or, in a day's last stage, to the stock carried over."""

    moves: sparse.csr_array
    repeats: Numbers | None = None
    """If `moves` sells a single unit: the chances that it is applied 0, 1, 2... times."""

    def apply(self, multiply: Callable[[Numbers], Numbers], table: Numbers) -> Numbers:
        """The whole stage, given a product with `moves` or with its transpose."""
        if self.repeats is None:
            return multiply(table)
        total: Numbers = self.repeats[-1] * table
        for chance in self.repeats[-2::-1]:
            total = multiply(total)
            total += chance * table
        return total


def demands_in_turn(item: Item, day: int) -> Iterator[tuple[Picking, Numbers]]:
    """The demand of each run of classes that pick alike."""
    for picking, classes in groupby(item.classes, lambda each: each.picking):
        yield picking, reduce(demand_chances.add, (each.days[day].total for each in classes))


def stages_of(states: DayStates) -> list[Stage]:
    """From the shelf after the review to the stock carried into tomorrow."""
    shop, on_hand = states.shop, states.shelf_rows.sum(axis=2)
    unchanged = np.arange(len(on_hand))
    carried = states.tomorrow.carried.index(overnight(shop, states.shelf_rows))
    ends = int(states.tomorrow.carried.size)
    if len(shop.items) == 2:
        taken = units_taken(shop, states.day, on_hand.max(axis=0))
        first, second = (_one_fewer(states, i, shop.items[i].classes[0].picking.too_old) for i in (0, 1))
        by_shelf = np.ravel_multi_index(tuple(on_hand.T), taken.shape[:2])
        return [Stage(_moves(taken.reshape(-1, *taken.shape[2:]), by_shelf, first, second, carried, ends))]

    stages, turns = [], list(demands_in_turn(shop.items[0], states.day))
    for turn, (picking, demand) in enumerate(turns, 1):
        fewer, sold = _one_fewer(states, 0, picking.too_old), _units_sold(demand, int(on_hand.max()))
        if picking.lifo_share:
            youngest, share = _one_fewer(states, 0, 0), picking.lifo_share
            one_sale = (1 - share) * _certain(fewer, len(fewer)) + share * _certain(youngest, len(fewer))
            stages += [Stage(one_sale, sold[-1])] + [Stage(_certain(carried, ends))] * (turn == len(turns))
        else:
            # Expiry is folded into the last stage, where it merges the many demands that only cut waste.
            lands = (carried, ends) if turn == len(turns) else (unchanged, len(unchanged))
            stages.append(Stage(_moves(sold[..., None], on_hand[:, 0], fewer, unchanged, *lands)))
    return stages


def _units_sold(demand: Numbers, most: int) -> Numbers:
    """The chances of each number sold, by the units on hand."""
    width = min(most + 1, len(demand))
    sold = np.tril(np.broadcast_to(demand[:width], (most + 1, width)))
    np.fill_diagonal(sold, np.cumsum(demand[::-1])[::-1][:width])
    return np.asarray(sold / demand.sum())


def _one_fewer(states: DayStates, product: int, too_old: float) -> Places:
    """The shelf that is left when a customer has taken one unit of this product, if there is any."""
    shelves = states.shelf_rows.copy()
    stock, ages = shelves[:, product], np.arange(shelves.shape[2])
    preferred = np.concatenate([ages[ages < too_old][::-1], ages[ages >= too_old]])
    stock[np.arange(len(stock)), preferred[(stock[:, preferred] > 0).argmax(axis=1)]] -= stock.any(axis=1)
    return states.shelves.index(shelves)


def _certain(targets: Places, width: int) -> sparse.csr_array:
    rows = np.arange(len(targets) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(targets)), targets.astype(np.int32), rows), (len(targets), width))


def _moves(
    chances: Numbers, kinds: Places, first: Places, second: Places, lands: Places, width: int
) -> sparse.csr_array:
    """A shelf of kind k takes i steps along `first` and j along `second`, with chance `chances[k, i, j]`."""
    possible = chances > 0
    row_starts = np.append(0, np.cumsum(possible.sum(axis=(1, 2))[kinds])).astype(np.int32)
    weights, targets = np.empty(row_starts[-1]), np.empty(row_starts[-1], dtype=np.int32)
    free, after_first = row_starts[:-1].copy(), np.arange(len(kinds))
    for i in range(chances.shape[1]):
        after_both = after_first
        for j in range(chances.shape[2]):
            rows = np.flatnonzero(possible[:, i, j][kinds])
            weights[free[rows]], targets[free[rows]] = chances[:, i, j][kinds[rows]], lands[after_both[rows]]
            free[rows] += 1
            after_both = second[after_both]
        after_first = first[after_first]
    moves = sparse.csr_array((weights, targets, row_starts), (len(kinds), width))
    moves.sum_duplicates()
    return moves
