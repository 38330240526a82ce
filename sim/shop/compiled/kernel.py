"""The event loop of the compiled engine."""

from __future__ import annotations

from perishsim.sim.clock import AGEING, COUNT, DELIVERY, DEMAND, DONATION, MARK, REVIEW
from perishsim.sim.shop.compiled import events, memory
from perishsim.sim.shop.compiled.memory import Memory

# Python gets control back at least this often, to show progress and to hear Ctrl-C.
STEPS = 500_000


def advance(m: Memory) -> None:
    """Run until `status` says what is needed from Python."""
    shop, due = m.shop[0], m.shop[0].due
    if not shop.started:
        events.start(m)
    for _ in range(STEPS):
        if shop.status != memory.RUNNING:
            return
        if shop.arriving == 0 and shop.wanted == 0:
            rare = min(min(due[AGEING], due[COUNT]), min(due[MARK], due[DONATION]))
            soonest = min(min(rare, due[REVIEW]), min(due[DELIVERY], due[DEMAND]))
            shop.now, rank = soonest >> 3, soonest & 7
            if rank == DEMAND:
                events.greet(m)
            elif rank == DELIVERY:
                events.deliver(m)
            elif rank == REVIEW:
                events.review(m)
            elif rank == AGEING:
                events.age(m)
            elif rank == DONATION:
                events.give(m)
            elif rank == COUNT:
                events.count(m)
            else:
                shop.status = memory.AT_MARK
        # The sources that an event has just used are not those that its first unit needs.
        if shop.wanted:
            events.sell_one(m)
        elif shop.arriving:
            events.receive_one(m)
