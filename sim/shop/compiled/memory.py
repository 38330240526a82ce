"""The kernel's memory: a few flat arrays, which Python allocates and grows between calls."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from perishsim.sim.shop.shop_metrics import TOTALS

# Why the kernel returned.
RUNNING, DRAWS_USED, FULL, AT_MARK = range(4)
ENDLESS_ORDERS, TOO_MUCH_STOCK, BAD_ORDER, BAD_PRICE, BAD_PICK, BAD_GIFT = range(4, 10)

ORDERS, PRODUCTION, STREAM = range(3)


# Numba checks a signed index for being negative at every use, so whatever indexes an array is unsigned.
INDEX = np.uint32


def _record(
    whole: str, real: str = "", indexes: str = "", flags: str = "", more: Any = ()
) -> np.dtype[np.void]:
    kinds = ((whole, np.int64), (real, np.float64), (indexes, INDEX), (flags, np.bool_))
    return np.dtype([*more, *((name, kind) for names, kind in kinds for name in names.split())], align=True)


SHOP = _record(
    # Fixed by the scenario.
    "mode period capacity max_outstanding "
    # The addresses of the policies' compiled rules.
    "order price pick donate "
    # The shop now. `wanted` and `arriving` are what is left of a basket or a delivery in progress.
    "status now on_hand on_order outstanding backorders backorders_changed wanted arriving serial "
    "work_left period_number period_end burst_tick burst_orders burst_units",
    "ticks buying_level valuation answer",
    "free_slots",
    "continuous repeats calendar backordering in_order picks_by_expiry prices_by_expiry working started",
    # `due` holds each kind of event's next tick times 8 plus its rank, so the least is the next event.
    [("due", np.int64, (8,)), *((name, np.float64) for name in TOTALS)],
)
GRADE = _record("capacity changed", "quality sales stock_time stock_counted", "preferred head")
CURSOR = _record("", indexes="at end step")
HEAP_ENTRY = _record("tick tie", indexes="item")


class Memory(NamedTuple):
    """A unit lives in a slot, which indexes `delivered`, `serials`, `leaves` and `places`."""

    shop: Any
    grades: Any
    levels: Any
    seen_levels: Any
    """`levels` again, read-only, for policies."""
    draws: Any
    """A row of random numbers for each source, read at `cursors`."""
    cursors: Any
    queues: Any
    """For each grade, its units' slots from `head` on, oldest first."""
    free: Any
    delivered: Any
    serials: Any
    leaves: Any
    heaps: Any
    """With random lives: row 0 orders units by their next move, and row 1 + grade by expiry."""
    places: Any
    """Where each slot is in each heap."""
    deliveries: Any
    """A heap of outstanding orders."""
    pickups: Any
    """Each charity's next tick."""
    rewards: Any
    cutoffs: Any
    ordering: Any
    pricing: Any
    issuing: Any
    donation: Any
    """The last four hold each policy's parameters."""


def grown(memory: Memory) -> Memory:
    """The same shop with twice the room for whichever of units and orders has run out."""
    shop = memory.shop[0]
    if shop["outstanding"] == len(memory.deliveries):
        memory = memory._replace(deliveries=_doubled(memory.deliveries, 0))
    if shop["free_slots"] == 0:
        slots = len(memory.free)
        by_row = {
            name: _doubled(getattr(memory, name), 0) for name in ("free", "delivered", "serials", "leaves")
        }
        by_column = {name: _doubled(getattr(memory, name), 1) for name in ("queues", "heaps", "places")}
        memory = memory._replace(**by_row, **by_column)
        memory.free[:slots] = np.arange(slots, 2 * slots)
        shop["free_slots"] = slots
    return memory


def _doubled(array: Any, axis: int) -> Any:
    return np.concatenate([array, np.empty_like(array)], axis=axis)
