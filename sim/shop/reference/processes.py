"""The model, as SimPy processes. This is its definition; the compiled engine follows the same path.

Each wait names its rank among the events of one instant (see `clock`), and then the product or the class of
customer, so that ties are always broken in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import Any

from simpy import Event

from perishsim.policies.base import trait
from perishsim.sim.clock import COUNT, DELIVERY, DEMAND, DONATION, NEVER, REVIEW, after
from perishsim.sim.environment import Alarm, Environment, Process
from perishsim.sim.model.shop_sections import MAX_CHARITIES
from perishsim.sim.shop.opening_stock import aged_lots
from perishsim.sim.shop.reference.customers import Customers
from perishsim.sim.shop.reference.product_shelf import ProductShelf
from perishsim.sim.shop.reference.shop import Shop

Agent = Callable[[ProductShelf], Event]
"""Orders in place of the policies, from outside the run: its event brings the units that it wants."""


def customers_one_by_one(env: Environment, customers: Customers) -> Process:
    while True:
        yield env.wait(customers.next_gap(), DEMAND, customers.setup.number)
        customers.serve()


def customers_by_period(env: Environment, customers: Customers) -> Process:
    """A period's customers all come at its start. Continuous review can act between any two of them."""
    place = customers.setup.number
    yield env.wait(0, DEMAND, place)
    while True:
        waiting = customers.todays_count()
        while waiting and (waiting := waiting - customers.serve(waiting)):
            yield env.wait(0, DEMAND, place)
        yield env.wait(1, DEMAND, place)


def switching(env: Environment, shop: Shop) -> Process:
    """Those who ask for a substitute are served after every product's own customers of that instant."""
    while True:
        yield shop.next_switch.wait()
        switcher = shop.switchers.popleft()
        switcher.customers.serve_switcher(switcher)
        if shop.switchers:
            shop.next_switch.set(env.tick)


def deterioration(env: Environment, shelf: ProductShelf) -> Process:
    """One process for all lots: it sleeps until the next is due to leave its grade."""
    while True:
        yield shelf.next_move.wait()
        while (lot := shelf.stock.next_to_move()) and lot.leaves[lot.grade] == env.tick:
            shelf.age(lot)
        shelf.next_move.set(lot.leaves[lot.grade] if lot else NEVER)


def continuous_review(env: Environment, shelf: ProductShelf, agent: Agent | None) -> Process:
    while True:
        yield shelf.next_review.wait()
        if (yield from review(env, shelf, agent)):
            shelf.changed()


def periodic_review(env: Environment, shelf: ProductShelf, agent: Agent | None) -> Process:
    repeats, gap = trait(shelf.setup.policies["ordering"], "repeats"), shelf.shop.draws(shelf.setup.reviews)
    yield env.wait(shelf.setup.first_review, REVIEW, shelf.number)
    while True:
        ordered = yield from review(env, shelf, agent)
        if not ordered:
            shelf.tell("review")
        yield env.wait(0 if ordered and repeats else gap(), REVIEW, shelf.number)


def review(env: Environment, shelf: ProductShelf, agent: Agent | None) -> Generator[Event, Any, bool]:
    """Ask how much is wanted, and order it. Gives whether anything was ordered."""
    if not shelf.may_order():
        return False
    wanted = (yield agent(shelf)) if agent else shelf.decide.order(shelf.view())
    units, lead_time = shelf.order(wanted)
    if units:
        send(env, shelf, units, lead_time)
        shelf.tell("order", quantity=units, lead_time=lead_time)
    return units > 0


def send(env: Environment, shelf: ProductShelf, units: int, lead_time: float) -> None:
    due = after(env.tick, lead_time, env.ticks)
    shelf.expect(units, due)
    env.process(delivery(env, shelf, units, due))


def delivery(env: Environment, shelf: ProductShelf, units: int, due: int) -> Process:
    yield env.at(due, DELIVERY, shelf.number)
    shelf.deliver(units)


def stream(env: Environment, shelf: ProductShelf) -> Process:
    draw = shelf.shop.draws(shelf.setup.supply)
    while True:
        gap = draw()
        if shelf.shop.surprises:
            shelf.shop.surprises.supply_gap(shelf, gap)
        yield env.wait(gap, DELIVERY, shelf.number)
        shelf.receive(1)


class Machine:
    """Work on one unit, which can be paused and resumed."""

    def __init__(self, env: Environment, place: int) -> None:
        self._env, self.done = env, Alarm(env, DELIVERY, place)
        self.working, self._left = False, 0

    def load(self, work: float) -> None:
        self.working, self._left = False, after(0, work, self._env.ticks)

    def switch(self, on: bool) -> None:
        if not on:
            self._left = self.done.due - self._env.tick
        self.working = on
        self.done.set(min(self._env.tick + self._left, NEVER) if on else NEVER)


def production(shelf: ProductShelf, machine: Machine) -> Process:
    work = shelf.shop.draws(shelf.setup.supply)
    while True:
        machine.load(work())
        yield machine.done.wait()
        shelf.receive(1)


def production_control(shelf: ProductShelf, machine: Machine, agent: Agent | None) -> Process:
    while True:
        yield shelf.next_review.wait()
        wanted = 0
        if shelf.stock.total < shelf.setup.capacity:
            wanted = (yield agent(shelf)) if agent else shelf.decide.order(shelf.view())
        if (wanted > 0) != machine.working:
            machine.switch(not machine.working)
            shelf.tell("work" if machine.working else "pause")


def donations(env: Environment, shelf: ProductShelf, charity: int) -> Process:
    gap = shelf.shop.draws(shelf.setup.charities[charity])
    while True:
        yield env.wait(gap(), DONATION, shelf.number * MAX_CHARITIES + charity)
        shelf.give(charity)


def period_ends(env: Environment, shelf: ProductShelf) -> Process:
    while True:
        yield env.wait(1, COUNT, shelf.number)
        shelf.count()
        if shelf.setup.calendar:
            shelf.changed()


def start(env: Environment, shop: Shop, agent: Agent | None = None) -> None:
    """Stock the shelves and start the processes that the scenario calls for."""
    for customers in shop.classes:
        env.process(
            (customers_by_period if customers.demand.is_counted else customers_one_by_one)(env, customers)
        )
    env.process(switching(env, shop))
    for shelf in shop.shelves:
        supply = shelf.setup.scenario.supply
        for units, delivered, *leaves in aged_lots(shelf.setup, env.ticks, *shop.seeds).tolist():
            shelf.add_lot(units, delivered, leaves)
        shelf.shelve(supply.opening_stock[0])
        for order in supply.initial_orders:
            send(env, shelf, order.quantity, order.due)
        for process in _processes_of(env, shelf, agent):
            env.process(process)


def _processes_of(env: Environment, shelf: ProductShelf, agent: Agent | None) -> Iterator[Process]:
    setup, mode = shelf.setup, shelf.setup.scenario.supply.mode
    yield deterioration(env, shelf)
    if mode == "stream":
        yield stream(env, shelf)
    elif mode == "production":
        machine = Machine(env, shelf.number)
        yield from (production(shelf, machine), production_control(shelf, machine, agent))
    elif setup.continuous:
        yield continuous_review(env, shelf, agent)
    elif setup.periodic:
        yield periodic_review(env, shelf, agent)
    if setup.counted or setup.calendar:
        yield period_ends(env, shelf)
    yield from (donations(env, shelf, charity) for charity in range(len(setup.charities)))
