"""Run one replication on the kernel: feed it random numbers and room, and read its totals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from perishsim.errors import InputError
from perishsim.parameters import MAX_STOCK
from perishsim.policies import BaseStock, DonateSurplus
from perishsim.policies.base import is_built_in, packed, trait
from perishsim.policies.views import Numbers, Shelf
from perishsim.sim.clock import COUNT, MARK, NEVER, REVIEW
from perishsim.sim.inputs.streams import BLOCK, Stream
from perishsim.sim.runs.simulator import Heartbeat
from perishsim.sim.shop import faults
from perishsim.sim.shop.compiled import kernel, memory
from perishsim.sim.shop.compiled.compiled_rules import compiled_rule
from perishsim.sim.shop.compiled.compiling import address_of, cached
from perishsim.sim.shop.compiled.memory import Memory
from perishsim.sim.shop.setup import Setup
from perishsim.sim.shop.shop_metrics import TOTALS

_FIRST_SLOTS = 256
_MODES = {"orders": memory.ORDERS, "production": memory.PRODUCTION, "stream": memory.STREAM}
_FAULTY = {
    memory.BAD_ORDER: "ordering",
    memory.BAD_PRICE: "pricing",
    memory.BAD_PICK: "issuing",
    memory.BAD_GIFT: "donation",
}


@cache
def _kernel(memory: Any) -> Any:
    signature = types.none(memory)
    compiled = cached(kernel.advance, signature, "Compiling the fast engine; later runs start at once.")
    # The entry point skips working out the arguments' types on every call.
    return compiled.get_overload(signature)


class CompiledShop:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        scenario = setup.scenario
        # The kernel needs all four rules; these stand-ins never order and never give.
        self._policies = {
            "ordering": scenario.policy.ordering or BaseStock(S=(0,)),
            "pricing": scenario.pricing,
            "issuing": scenario.policy.issuing,
            "donation": scenario.policy.donation or DonateSurplus(keep=(MAX_STOCK,) * len(scenario.grades)),
        }
        self._parameters = {kind: packed(policy) for kind, policy in self._policies.items()}
        self._rewards, self._cutoffs = scenario.rewards, np.array(scenario.cutoffs, dtype=np.float64)
        self._shop, self._grades = self._opening_shop(), self._opening_grades()
        self._advance = _kernel(numba.typeof(self._memory()))
        self._rules = {
            each.method: compiled_rule(type(each).rule, each.method) for each in self._policies.values()
        }
        for method, rule in self._rules.items():
            self._shop[method] = address_of(rule)

    def replicate(
        self, seed: int, replication: int, marks: Sequence[int], beat: Heartbeat
    ) -> list[list[float]]:
        """The totals at each mark, given in ticks."""
        m, streams = self._memory(), self._setup.streams(seed, replication)
        shop, rows = m.shop[0], []
        for mark in marks:
            shop["due"][MARK] = mark * 8 + MARK
            shop["status"] = memory.RUNNING
            while shop["status"] != memory.AT_MARK:
                _refill(m, streams)
                m = memory.grown(m) if shop["status"] == memory.FULL else m
                shop["status"] = memory.RUNNING
                try:
                    self._advance(m)
                except Exception as error:
                    own = [kind for kind, policy in self._policies.items() if not is_built_in(policy.rule)]
                    raise InputError(
                        f"failed with {type(error).__name__}: {error}",
                        " or ".join(f"policy.{kind}" for kind in own),
                    ) from error
                if shop["status"] >= memory.ENDLESS_ORDERS:
                    raise self._fault(m)
                beat(shop["now"] / marks[-1])
            rows.append(self._totals(m, streams))
        return rows

    def _opening_shop(self) -> Any:
        setup, scenario = self._setup, self._setup.scenario
        shop = np.zeros(1, memory.SHOP)
        for name in ("ticks", "period", "capacity", "max_outstanding", "continuous", "calendar", "in_order"):
            shop[name] = getattr(setup, name)
        shop["buying_level"] = setup.buying_level
        shop["mode"] = _MODES[scenario.supply.mode]
        shop["repeats"] = setup.continuous or trait(scenario.policy.ordering, "repeats")
        shop["backordering"] = scenario.demand.unmet == "backorder"
        shop["picks_by_expiry"] = trait(scenario.policy.issuing, "sees_expiry")
        shop["prices_by_expiry"] = trait(scenario.pricing, "sees_expiry")
        shop["arriving"], shop["free_slots"] = scenario.supply.initial_stock, _FIRST_SLOTS
        due = np.full(8, NEVER)
        due[REVIEW] = 0 if setup.continuous or setup.periodic else NEVER
        due[COUNT] = setup.ticks if setup.counted or setup.calendar else NEVER
        shop["due"] = due * 8 + np.arange(8)
        return shop

    def _opening_grades(self) -> Any:
        setup = self._setup
        grades = np.zeros(len(setup.qualities), memory.GRADE)
        grades["capacity"], grades["quality"] = setup.grade_capacities, setup.qualities
        grades["preferred"] = setup.preference
        return grades

    def _memory(self) -> Memory:
        sources, grades, slots = self._setup.sources, len(self._grades), _FIRST_SLOTS
        heaps = 0 if self._setup.in_order else 1 + grades * int(self._shop["picks_by_expiry"][0])
        levels = np.zeros(grades, np.int64)
        seen_levels = levels.view()
        seen_levels.flags.writeable = False
        draws, cursors = np.empty((len(sources), BLOCK)), np.zeros(len(sources), memory.CURSOR)
        draws[:, 0] = [source.constant for source in sources]
        cursors["step"] = [source.blocks is not None for source in sources]
        cursors["end"] = 1 - cursors["step"]
        return Memory(
            shop=self._shop.copy(),
            grades=self._grades.copy(),
            levels=levels,
            seen_levels=seen_levels,
            draws=draws,
            cursors=cursors,
            queues=np.empty((grades, 2 * slots), memory.INDEX),
            free=np.arange(slots, dtype=memory.INDEX),
            delivered=np.empty(slots, np.int64),
            serials=np.empty(slots, np.int64),
            leaves=np.empty((slots, grades), np.int64),
            heaps=np.empty((heaps, slots), memory.HEAP_ENTRY),
            places=np.empty((heaps, slots), memory.INDEX),
            deliveries=np.empty(16, memory.HEAP_ENTRY),
            pickups=np.empty(len(self._rewards), np.int64),
            rewards=self._rewards,
            cutoffs=self._cutoffs,
            **self._parameters,
        )

    def _totals(self, m: Memory, streams: list[Stream]) -> list[float]:
        """In the order of `total_names`, then the controls."""
        shop, grades, ticks = m.shop[0], m.grades, self._setup.ticks
        now = int(shop["now"])
        totals = {name: float(shop[name]) for name in TOTALS}
        totals["backorder_time"] += shop["backorders"] * ((now - shop["backorders_changed"]) / ticks)
        for queue, head, size in (
            zip(m.queues, grades["head"], m.levels, strict=True) if len(m.cutoffs) else ()
        ):
            expiry = m.leaves[queue[head : head + size], -1]
            totals["labels"] += np.count_nonzero((expiry[expiry < NEVER, None] - now) / ticks <= m.cutoffs)
        stock_time: Numbers = (
            grades["stock_time"] + m.levels * (now - grades["changed"]).astype(float)
        ) / ticks
        unread = (m.cursors["end"] - m.cursors["at"]).tolist()
        controls = [
            value for stream, left in zip(streams, unread, strict=True) for value in stream.surpluses(left)
        ]
        return [*totals.values(), *grades["sales"], *stock_time, *grades["stock_counted"], *controls]

    def _fault(self, m: Memory) -> InputError:
        shop = m.shop[0]
        if shop["status"] not in _FAULTY:
            return (
                faults.endless_orders()
                if shop["status"] == memory.ENDLESS_ORDERS
                else faults.too_much_stock()
            )
        counts = (int(shop[name]) for name in ("on_hand", "on_order", "outstanding", "backorders"))
        shelf = Shelf(shop["now"] / shop["ticks"], shop["period_number"], m.levels, *counts)
        return faults.nonsense(self._setup.scenario, _FAULTY[shop["status"]], float(shop["answer"]), shelf)


def _refill(m: Memory, streams: list[Stream]) -> None:
    for source, (at, end, _) in enumerate(m.cursors.tolist()):
        if at == end:
            block = streams[source].next_block()
            m.draws[source, : len(block)] = block
            m.cursors[source] = (0, len(block), 1)
