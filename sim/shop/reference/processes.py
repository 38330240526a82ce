"""The model, as SimPy processes. This is its definition; the compiled engine follows the same path."""

from __future__ import annotations

from perishsim.policies.base import trait
from perishsim.sim.clock import COUNT, DELIVERY, DEMAND, DONATION, NEVER, REVIEW, after
from perishsim.sim.environment import Alarm, Environment, Process
from perishsim.sim.shop.reference.shop import Shop
from perishsim.sim.shop.setup import CUSTOMERS, LEAD_TIMES, LIVES, REVIEWS, SIZES, SUPPLY, VALUATIONS


def demand(env: Environment, shop: Shop) -> Process:
    gap, valuation, size = (shop.draws[source] for source in (CUSTOMERS, VALUATIONS, SIZES))
    while True:
        yield env.wait(gap(), DEMAND)
        shop.serve(valuation(), int(size()))


def deterioration(env: Environment, shop: Shop) -> Process:
    """One process for all units: it sleeps until the next is due to leave its grade."""
    while True:
        yield shop.next_move.wait()
        while (unit := shop.stock.next_to_move()) and unit.leaves[unit.grade] == env.tick:
            shop.age(unit)
        shop.next_move.set(unit.leaves[unit.grade] if unit else NEVER)


def continuous_review(env: Environment, shop: Shop) -> Process:
    while True:
        yield shop.next_review.wait()
        if place_order(env, shop):
            shop.changed()


def periodic_review(env: Environment, shop: Shop) -> Process:
    repeats = trait(shop.setup.scenario.policy.ordering, "repeats")
    yield env.wait(0, REVIEW)
    while True:
        again = place_order(env, shop) and repeats
        yield env.wait(0 if again else shop.draws[REVIEWS](), REVIEW)


def place_order(env: Environment, shop: Shop) -> bool:
    if quantity := shop.order():
        lead_time = shop.draws[LEAD_TIMES]()
        env.process(delivery(env, shop, quantity, lead_time))
        shop.tell("order", quantity=quantity, lead_time=lead_time)
    elif shop.setup.periodic:
        shop.tell("review")
    return quantity > 0


def delivery(env: Environment, shop: Shop, quantity: int, lead_time: float) -> Process:
    yield env.wait(lead_time, DELIVERY)
    shop.deliver(quantity)


def stream(env: Environment, shop: Shop) -> Process:
    while True:
        yield env.wait(shop.draws[SUPPLY](), DELIVERY)
        shop.receive(1)


class Machine:
    """Work on one unit, which can be paused and resumed."""

    def __init__(self, env: Environment) -> None:
        self._env, self.done = env, Alarm(env, DELIVERY)
        self.working, self._left = False, 0

    def load(self, work: float) -> None:
        self.working, self._left = False, after(0, work, self._env.ticks)

    def switch(self, on: bool) -> None:
        if not on:
            self._left = self.done.due - self._env.tick
        self.working = on
        self.done.set(min(self._env.tick + self._left, NEVER) if on else NEVER)


def production(shop: Shop, machine: Machine) -> Process:
    while True:
        machine.load(shop.draws[SUPPLY]())
        yield machine.done.wait()
        shop.receive(1)


def production_control(shop: Shop, machine: Machine) -> Process:
    while True:
        yield shop.next_review.wait()
        if shop.wants_more() != machine.working:
            machine.switch(not machine.working)
            shop.tell("work" if machine.working else "pause")


def donations(env: Environment, shop: Shop, charity: int) -> Process:
    gap = shop.draws[LIVES + 2 * len(shop.stock.grades) + charity]
    while True:
        yield env.wait(gap(), DONATION + charity)
        shop.give(charity)


def period_ends(env: Environment, shop: Shop) -> Process:
    while True:
        yield env.wait(1, COUNT)
        shop.count()
        if shop.setup.calendar:
            shop.changed()


def start(env: Environment, shop: Shop) -> None:
    """Stock the shelf and start the processes that the scenario calls for."""
    setup, supply = shop.setup, shop.setup.scenario.supply
    shop.shelve(supply.initial_stock)
    processes = [demand(env, shop), deterioration(env, shop)]
    if supply.mode == "stream":
        processes.append(stream(env, shop))
    elif supply.mode == "production":
        machine = Machine(env)
        processes += [production(shop, machine), production_control(shop, machine)]
    elif setup.continuous:
        processes.append(continuous_review(env, shop))
    elif setup.periodic:
        processes.append(periodic_review(env, shop))
    if setup.counted or setup.calendar:
        processes.append(period_ends(env, shop))
    processes += [donations(env, shop, charity) for charity in range(len(setup.scenario.donations))]
    for process in processes:
        env.process(process)
