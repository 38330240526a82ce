"""The SimPy engine, paused at each ordering decision, behind Gymnasium's interface."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from simpy import Event

from perishsim.errors import InputError
from perishsim.parameters import MAX_STOCK
from perishsim.policies.checked_calls import is_whole
from perishsim.policies.views import Shelf
from perishsim.sim.clock import LAST_TICK, MARK, REVIEW, after
from perishsim.sim.environment import Environment
from perishsim.sim.model.scenario import MAX_PRODUCTS, Scenario
from perishsim.sim.runs.metrics import TIME, evaluate
from perishsim.sim.runs.replications import check_number
from perishsim.sim.shop.reference import processes
from perishsim.sim.shop.reference.product_shelf import ProductShelf
from perishsim.sim.shop.reference.shop import Shop
from perishsim.sim.shop.setup import ShelfSetup
from perishsim.sim.shop.shop_simulator import ShopSimulator
from perishsim.sim.shop.totals import PERIODS

Observation = NDArray[np.float32]

_MOST_DAYS = 30


class ShopEnv(gymnasium.Env[Observation, Any]):
    """A shop that waits for you to order. `perishsim.gym` makes one.

    Each step's `info` has `time`; `reviewing`, a flag for each product that is asking now (the action's other
    entries are not used); and `policy_action`, which the scenario's own policy would take. The last step's
    also has `metrics`, the episode's averages under the names that `simulate` uses.

    Attributes
    ----------
    observation_names : list of str
        What each entry of an observation holds: stock by whole days of age, stock by grade, units due by day,
        backorders, and the weekday. The last age and the last day also hold all later ones.
    """

    def __init__(self, scenario: Scenario, horizon: float | None, max_order: int | None) -> None:
        self._simulator = simulator = ShopSimulator(scenario, "simpy")
        self._setup, history = simulator.setup, simulator.scales.history
        check_number("horizon", horizon, 1e-6, history or LAST_TICK / self._setup.ticks)
        check_number("max_order", max_order, 1, MAX_STOCK, whole=True)
        if all(shelf.policies["ordering"] is None for shelf in self._setup.shelves):
            raise InputError(
                "is needed, since without one the shop never decides what to order", "policy.ordering"
            )
        for shelf in self._setup.shelves:
            # An agent that lets the shelf run empty would otherwise never be asked again.
            shelf.calendar |= shelf.continuous
        self._horizon = horizon or history or 365
        self._days = [_days_shown(shelf) for shelf in self._setup.shelves]
        self._seed, self._episode, self._over = 1, -1, True
        self._asking: dict[int, Event] = {}

        tops = [max_order or self._ample_order(shelf) for shelf in self._setup.shelves]
        spaces = gymnasium.spaces
        self.action_space = (
            spaces.MultiDiscrete(np.add(tops, 1)) if scenario.products else spaces.Discrete(tops[0] + 1)
        )
        self._shop = Shop(Environment(self._setup.ticks), self._setup, self._seed, 0)
        self.observation_names = [name for name, _ in self._entries()]
        highest = np.array([*(MAX_STOCK for _ in self.observation_names[1:]), 6], np.float32)
        self.observation_space = spaces.Box(np.zeros_like(highest), highest)

    def _ample_order(self, shelf: ShelfSetup) -> int:
        supply, ordering = shelf.scenario.supply, shelf.policies["ordering"]
        if supply.mode != "orders":
            return 1
        daily = sum(
            each.demand.mean_rate * each.demand.size.mean
            for each in self._setup.classes
            if shelf in each.reach
        )
        gap = supply.review.mean if supply.review else 7 / len(supply.order_days or range(7))
        room = ordering.storage() if hasattr(ordering, "storage") else max(getattr(ordering, "Q", (0,)))
        return supply.max_order or math.ceil(
            2 * max(room, daily * gap, shelf.order_limits.least, supply.case_size)
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and run to its first decision.

        Parameters
        ----------
        seed
            Starts the first replication of this seed. Without it the next replication starts, of seed 1 if
            none has been given.
        options
            There are none.

        Returns
        -------
        tuple
            The observation and the `info`.
        """
        if options:
            raise InputError("there are none; change the scenario instead", "options")
        super().reset(seed=seed)
        self._seed, self._episode = (self._seed, self._episode + 1) if seed is None else (seed, 0)
        env = Environment(self._setup.ticks)
        self._shop, self._asking = Shop(env, self._setup, self._seed, self._episode), {}
        self._pause = self._end = env.at(max(1, after(0, self._horizon, env.ticks)), MARK)
        self._profit, self._over = 0.0, False
        processes.start(env, self._shop, self._ask)
        return self._run_on()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Order, and run to the next decision.

        Parameters
        ----------
        action
            The units wanted; with several products, a number for each.

        Returns
        -------
        tuple
            The observation, the profit since the last step, False, whether time is up, and the `info`.
        """
        if self._over:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        wanted = np.ravel(action).tolist()
        if len(wanted) != len(self._shop.shelves) or not all(is_whole(each, 0, MAX_STOCK) for each in wanted):
            raise InputError(f"must be a whole number of units for each product (got {action!r})", "action")
        for number, answer in sorted(self._asking.items()):
            answer.succeed(int(wanted[number]))
        self._asking = {}
        observation, info = self._run_on()
        env, before, self._over = self._shop.env, self._profit, self._end.processed
        totals = dict(zip(self._simulator.columns, self._shop.read_totals(), strict=False))
        totals |= {TIME: env.now, PERIODS: math.ceil(env.now)}
        self._profit = sum(
            weight * totals[name] for name, weight in self._simulator.measures["profit"].top.items()
        )
        if self._over:
            info["metrics"] = evaluate(self._simulator.measures, totals)
        return observation, self._profit - before, False, self._over, info

    def view(self, product: str | None = None) -> Shelf:
        """The shelf as a policy would see it now.

        Parameters
        ----------
        product
            Its name, if there are several.

        Returns
        -------
        Shelf
            The view that a rule's `order` takes.
        """
        return self._shop.view(product)

    def _ask(self, shelf: ProductShelf) -> Event:
        """The run pauses once every product that reviews at this instant has asked."""
        env = self._shop.env
        if not self._asking:
            self._pause = env.at(env.tick, REVIEW, MAX_PRODUCTS)
        self._asking[shelf.number] = Event(env)
        return self._asking[shelf.number]

    def _run_on(self) -> tuple[Observation, dict[str, Any]]:
        shop = self._shop
        while not (self._end.processed or (self._asking and self._pause.processed)):
            shop.env.step()
        reviewing = np.array([shelf.number in self._asking for shelf in shop.shelves])
        orders = [
            shelf.decide.order(shelf.view()) if reviewing[shelf.number] else 0 for shelf in shop.shelves
        ]
        own = np.array(orders) if self._setup.scenario.products else orders[0]
        observation = np.array([min(value, MAX_STOCK) for _, value in self._entries()], np.float32)
        return observation, {"time": shop.env.now, "reviewing": reviewing, "policy_action": own}

    def _entries(self) -> Iterator[tuple[str, int]]:
        for shelf, (ages, dues) in zip(self._shop.shelves, self._days, strict=True):
            view, scenario = shelf.view(), shelf.setup.scenario
            entries = _by_day("aged", [view.aged(day) for day in range(ages - 1)], view.on_hand)
            if len(scenario.grades) > 1:
                entries |= dict(zip(scenario.grade_names, shelf.stock.units, strict=True))
            entries |= _by_day("due in", [view.due(day) for day in range(dues - 1)], view.on_order)
            entries["backorders"] = view.backorders
            whose = f"{scenario.name}: " if self._setup.scenario.products else ""
            yield from ((whose + name, value) for name, value in entries.items())
        yield "weekday", self._shop.weekday


def _by_day(name: str, first_days: list[int], total: int) -> dict[str, int]:
    return {f"{name} {day}": units for day, units in enumerate([*first_days, total - sum(first_days)])}


def _days_shown(shelf: ShelfSetup) -> tuple[int, int]:
    """How many ages and how many days of the pipeline an observation tells apart."""
    lives, lead_times = [grade.life for grade in shelf.scenario.grades], shelf.scenario.supply.lead_times
    life = sum(min(each.high, 3 * each.mean) for each in lives if each)
    lead_time = max(min(each.high, 3 * each.mean) for each in lead_times)
    return max(1, min(math.ceil(life), _MOST_DAYS)), min(math.ceil(lead_time) + 1, _MOST_DAYS)
