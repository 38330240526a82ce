"""A shop made ready to run: the choice of engine, and what can be said before the first event."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from perishsim.errors import InputError, suggestion
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import has_rule, is_built_in
from perishsim.policies.registry import name_of
from perishsim.policies.views import Numbers, Shelf
from perishsim.sim.clock import LAST_TICK, after
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import TEXTBOOK_KEYS, unknown_key
from perishsim.sim.runs.simulator import Heartbeat, Simulator
from perishsim.sim.shop import faults
from perishsim.sim.shop.reference import simpy_engine as simpy_engine
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.scenario_warnings import reading_notes
from perishsim.sim.shop.setup import Setup
from perishsim.sim.shop.shop_metrics import shop_measures, total_names
from perishsim.sim.shop.time_scales import time_scales_of


class ShopSimulator(Simulator):
    levels = ("stock", "backorders")

    def __init__(
        self, scenario: Scenario, engine: Engine = "auto", processes: Sequence[simpy_engine.UserProcess] = ()
    ) -> None:
        if engine not in ("auto", "simpy", "fast"):
            raise InputError(f"unknown engine '{engine}'; {suggestion(engine, ['auto', 'simpy', 'fast'])}")
        if key := unknown_key(scenario, TEXTBOOK_KEYS):
            raise InputError("no engine understands this key yet", key)
        self.setup, self._processes = Setup(scenario), checked_processes(processes)
        _refuse_endless_orders(self.setup)
        self.scales = time_scales_of(self.setup)
        if processes or any(policy is not None and not has_rule(policy) for _, policy in scenario.policy):
            self.scales = self.scales._replace(random=True)
        self.measures = shop_measures(scenario)
        self.controls = [f"{s.name} {n}" for s in self.setup.sources for n in range(len(s.controls))]
        self.columns = [*total_names(len(scenario.grades)), *self.controls]
        # Deliveries from a user's process are not Poisson.
        self._poisson_rates = {} if processes else self.setup.poisson_rates
        self.controls = [*self.controls, *self._poisson_rates]
        self.notes = list(reading_notes(scenario))
        obstacle = None if engine == "simpy" else self._obstacle()
        if obstacle and engine == "fast":
            raise InputError(f"the fast engine cannot run this: {obstacle}")
        if obstacle:
            self.notes.append(f"Ran on SimPy, not the fast engine: {obstacle}.")
        self.engine = "simpy" if obstacle or engine == "simpy" else "fast"
        self._compiled: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return ShopSimulator, (self.setup.scenario, self.engine, self._processes)

    def _obstacle(self) -> str | None:
        if self._processes:
            return "it has SimPy processes of your own"
        for kind, policy in self.setup.scenario.policy:
            if policy is not None and not has_rule(policy):
                return f"policy.{kind} ({name_of(type(policy))}) is plain Python, with no compilable rule"
        for kind, policy in self.setup.scenario.policy:
            if policy is not None and not is_built_in(policy.rule):
                from perishsim.sim.shop.compiled.compiled_rules import why_not_compilable

                if reason := why_not_compilable(policy):
                    return f"the rule of policy.{kind} does not compile ({reason})"
        return None

    def prepare(self) -> None:
        if self.engine == "fast" and self._compiled is None:
            from perishsim.sim.shop.compiled.compiled_engine import CompiledShop

            self._compiled = CompiledShop(self.setup)

    def replicate(self, seed: int, replication: int, marks: Sequence[float], beat: Heartbeat) -> Numbers:
        ticks = [after(0, mark, self.setup.ticks) for mark in marks]
        self._refuse_past_limits(marks[-1])
        later = [tick for tick in ticks if tick > 0]
        if self.engine == "fast":
            self.prepare()
            rows = self._compiled.replicate(seed, replication, later, beat)
        else:
            rows = simpy_engine.replicate(self.setup, seed, replication, later, beat, self._processes)
        totals = np.array([[0.0] * len(self.columns)] * (len(ticks) - len(later)) + rows)
        stock_time = totals @ [name.startswith("stock_time") for name in self.columns]
        for name, rate in self._poisson_rates.items():
            totals[:, self.columns.index(name)] -= rate * stock_time
        return totals

    def _refuse_past_limits(self, end: float) -> None:
        setup, scenario = self.setup, self.setup.scenario
        if end * setup.ticks > LAST_TICK:
            raise InputError(
                f"the clock reaches {LAST_TICK / setup.ticks:.3g} time units, not {end:.3g}", "horizon"
            )
        if scenario.supply.mode == "stream" and setup.capacity > MAX_STOCK < setup.grade_capacities[0]:
            life = scenario.grades[0].life
            surplus = scenario.supply.mean_rate - scenario.demand.mean_rate * scenario.demand.size.mean
            if surplus * min(end, life.mean if life else end) > 2 * MAX_STOCK:
                raise faults.too_much_stock()


def simulator_for(model: Model, engine: Engine = "auto", processes: Sequence[UserProcess] = ()) -> Simulator:
    """A scenario made ready to run, with any SimPy processes of the user's own beside the model's."""
    if not checked_processes(processes):
        return model.simulator(engine)
    if not isinstance(model, Scenario):
        raise InputError("can be added to a shop only, not to a network", "processes")
    return ShopSimulator(model, engine, processes)


def checked_processes(processes: Any) -> tuple[simpy_engine.UserProcess, ...]:
    listed = (processes,) if callable(processes) else tuple(processes)
    for process in listed:
        if not callable(process):
            raise InputError("each must be a function of (env, shop) that yields SimPy events", "processes")
    return listed


def _refuse_endless_orders(setup: Setup) -> None:
    """With instant delivery, a policy that still orders when the shelf is full would never stop."""
    scenario = setup.scenario
    ordering, room = scenario.policy.ordering, min(setup.capacity, setup.grade_capacities[0])
    instant = setup.continuous and scenario.supply.mode == "orders" and scenario.supply.lead_time.high == 0
    plain = instant and room <= MAX_STOCK and is_built_in(ordering) and len(scenario.grades) == 1
    if plain and ordering.order(Shelf(0.0, 0, np.array([room]), room, 0, 0, 0)) > 0:
        raise faults.endless_orders()
