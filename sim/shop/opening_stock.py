"""The lots that are already some days old at time 0."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from perishsim.errors import InputError
from perishsim.sim.clock import NEVER
from perishsim.sim.inputs.streams import generator
from perishsim.sim.shop.setup import ShelfSetup

_TRIES = 2_000


def aged_lots(shelf: ShelfSetup, ticks: int, seed: int, replication: int) -> NDArray[np.int64]:
    """A row for each lot, oldest first: its units, its delivery, and the tick at which it leaves each grade.

    A unit that is on the shelf has outlived its age, so a random life is drawn again until it does.
    """
    grades, stock = shelf.scenario.grades, shelf.scenario.supply.opening_stock
    ages = np.array([age for age in range(len(stock) - 1, 0, -1) if stock[age]], dtype=np.int64)
    lots = np.zeros((len(ages), 2 + len(grades)), np.int64)
    if not len(ages):
        return lots
    lots[:, 0], lots[:, 1] = np.array(stock)[ages], -ages * ticks
    if not shelf.whole_lots:
        lots = np.repeat(lots, lots[:, 0], axis=0)
        lots[:, 0] = 1
    rng, undecided = generator(seed, replication, f"opening stock{shelf.tag}"), np.arange(len(lots))
    for _ in range(_TRIES):
        leaves = lots[undecided, 1]
        for column, grade in enumerate(grades, 2):
            life = grade.life.sample(rng, len(undecided)) if grade.life else np.inf
            steps = np.minimum(life * ticks + 0.5, 2.0 * NEVER).astype(np.int64)
            leaves = lots[undecided, column] = np.minimum(leaves + steps, NEVER)
        undecided = undecided[leaves <= 0]
        if not len(undecided):
            return lots
    age = -lots[undecided[0], 1] // ticks
    raise InputError(
        f"has units aged {age}, but hardly any lives that long", f"{shelf.path}supply.initial_stock"
    )
