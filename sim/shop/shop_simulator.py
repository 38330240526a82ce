"""A shop made ready to run: the choice of engine, and what can be said before the first event."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from perishsim.errors import InputError, suggestion
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import has_rule, is_built_in
from perishsim.policies.registry import name_of
from perishsim.policies.views import Numbers, Shelf
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.clock import LAST_TICK, after
from perishsim.sim.model.base_scenario import Engine, Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.support import unknown_key
from perishsim.sim.runs.simulator import Heartbeat, Simulator, part_of
from perishsim.sim.shop import compiled, faults
from perishsim.sim.shop.cases import in_cases
from perishsim.sim.shop.control_variates import poisson_rates
from perishsim.sim.shop.reference import simpy_engine
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.scenario_warnings import reading_notes
from perishsim.sim.shop.setup import Setup, ShelfSetup
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.sim.shop.time_scales import time_scales_of
from perishsim.sim.shop.totals import PERIODS, total_names

if TYPE_CHECKING:
    from perishsim.sim.shop.compiled.compiled_engine import CompiledShop


class ShopSimulator(Simulator):
    levels = ("stock", "backorders")

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine = "auto",
        processes: Sequence[UserProcess] = (),
        conditioning: bool = False,
    ) -> None:
        if engine not in ("auto", "simpy", "fast"):
            raise InputError(f"unknown engine '{engine}'; {suggestion(engine, ['auto', 'simpy', 'fast'])}")
        self.setup, self._processes = Setup(scenario, conditioning), checked_processes(processes)
        setup, self.notes = self.setup, list(reading_notes(scenario))
        for shelf in setup.shelves:
            _refuse_endless_orders(shelf)
        self.scales = time_scales_of(setup)
        if processes or not all(map(has_rule, setup.policies.values())):
            self.scales = self.scales._replace(random=True)
        if processes:
            self.scales = self.scales._replace(sell_down=None)  # They may restock.
        if self.scales.sell_down is not None and not self.scales.history:
            self.notes.append(
                "Nothing is restocked, so there is no steady state: these are averages over the horizon, "
                "which starts at time 0 unless a warm-up is given."
            )
        self.engine = self._choose(engine)
        if self.engine == "simpy":
            self.scales = self.scales._replace(steps=None)

        self.measures = shop_measures(scenario)
        surpluses = [f"{source.name} {n}" for source in setup.sources for n in range(len(source.controls))]
        known = setup.conditioning
        self.columns = [*total_names(scenario), *(known.columns if known else ()), *surpluses, PERIODS]
        self._corrections = known.corrections if known else []
        self.expectations = [total for total, _ in self._corrections]
        self.sharper_controls = known.controls if known else []
        self.side_columns = [
            name for name in self.columns if name.endswith("stockouts") or name.startswith("class ")
        ]
        # Deliveries from a user's process are not Poisson.
        self._poisson_rates = {} if processes else poisson_rates(scenario, setup.classes[0].valuations)
        self.controls = [*surpluses, *self._poisson_rates]
        self._compiled: CompiledShop | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return ShopSimulator, (
            self.setup.scenario,
            self.engine,
            self._processes,
            bool(self.setup.conditioning),
        )

    def conditioned(self) -> Simulator:
        twin = ShopSimulator(self.setup.scenario, self.engine, self._processes, conditioning=True)
        twin.notes = self.notes
        return twin

    def _choose(self, engine: Engine) -> Literal["simpy", "fast"]:
        if engine != "simpy":
            if not (obstacle := self._obstacle()):
                return "fast"
            if engine == "fast":
                raise InputError(f"the fast engine cannot run this: {obstacle}")
            self.notes = [*self.notes, f"Ran on SimPy, not the fast engine: {obstacle}."]
        if key := unknown_key(self.setup.scenario, simpy_engine.UNDERSTOOD):
            raise InputError("the SimPy engine does not understand this key", key)
        return "simpy"

    def _obstacle(self) -> str | None:
        if self._processes:
            return "it has SimPy processes of your own"
        if key := unknown_key(self.setup.scenario, compiled.UNDERSTOOD):
            return f"it does not understand {key}"
        for path, policy in self.setup.policies.items():
            if not has_rule(policy):
                return f"{path} ({name_of(type(policy))}) is plain Python, with no compilable rule"
        if compiled.is_switched_off():
            return "NUMBA_DISABLE_JIT is set"
        for path, policy in self.setup.policies.items():
            if not is_built_in(policy.rule):
                from perishsim.sim.shop.compiled.compiled_rules import why_not_compilable

                if reason := why_not_compilable(policy):
                    return f"the rule of {path} does not compile ({reason})"
        return None

    def prepare(self) -> None:
        if self.engine == "fast" and self._compiled is None:
            from perishsim.sim.shop.compiled.compiled_engine import CompiledShop

            self._compiled = CompiledShop(self.setup)

    def replicate(self, seed: int, replication: int, marks: Sequence[float], beat: Heartbeat) -> Numbers:
        return np.asarray(self.replicate_many(seed, range(replication, replication + 1), marks, beat)[0])

    def replicate_many(
        self, seed: int, replications: range, marks: Sequence[float], beat: Heartbeat
    ) -> Numbers:
        self._refuse_past_limits(marks[-1])
        ticks = [after(0, mark, self.setup.ticks) for mark in marks]
        later = [tick for tick in ticks if tick > 0]
        totals = np.zeros((len(replications), len(ticks), len(self.columns)))
        totals[:, :, -1] = [-(-tick // self.setup.ticks) for tick in ticks]
        kept = totals[:, len(ticks) - len(later) :, :-1]
        self.prepare()
        if later and self._compiled:
            kept[:] = self._compiled.replicate(seed, replications, later, beat)
        elif later:
            for done, number in enumerate(replications):
                share = part_of(beat, done, len(replications))
                kept[done] = simpy_engine.replicate(self.setup, seed, number, later, share, self._processes)
        for name, rate in self._poisson_rates.items():
            stock_time = totals[:, :, [column.startswith("stock_time") for column in self.columns]].sum(
                axis=2
            )
            totals[:, :, self.columns.index(name)] -= rate * stock_time
        for total, surprise in self._corrections:
            totals[:, :, self.columns.index(total)] -= totals[:, :, self.columns.index(surprise)]
        return totals

    def _refuse_past_limits(self, end: float) -> None:
        if end * self.setup.ticks > LAST_TICK:
            raise InputError(
                f"the clock reaches {LAST_TICK / self.setup.ticks:.3g} time units, not {end:.3g}", "horizon"
            )
        for shelf in self.setup.shelves:
            supply, life = shelf.scenario.supply, shelf.scenario.grades[0].life
            if supply.mode == "stream" and shelf.capacity > MAX_STOCK < shelf.grade_capacities[0]:
                wanted = sum(each.demand.mean_rate * each.demand.size.mean for each in self.setup.classes)
                if (supply.mean_rate - wanted) * min(end, life.mean if life else end) > 2 * MAX_STOCK:
                    raise faults.too_much_stock(shelf.path)


def simulator_for(model: Model, engine: Engine = "auto", processes: Sequence[UserProcess] = ()) -> Simulator:
    """A scenario made ready to run, with any SimPy processes of the user's own beside the model's."""
    if not checked_processes(processes):
        return model.simulator(engine)
    if not isinstance(model, Scenario):
        raise InputError("can be added to a shop only, not to a network", "processes")
    return ShopSimulator(model, engine, processes)


def checked_processes(processes: Any) -> tuple[UserProcess, ...]:
    listed = (processes,) if callable(processes) else tuple(processes)
    for process in listed:
        if not callable(process):
            raise InputError("each must be a function of (env, shop) that yields SimPy events", "processes")
    return listed


def _refuse_endless_orders(shelf: ShelfSetup) -> None:
    """With instant delivery, a policy that still orders when the shelf is full would never stop."""
    supply, ordering = shelf.scenario.supply, shelf.policies["ordering"]
    room = min(shelf.capacity, shelf.grade_capacities[0])
    instant = (
        shelf.continuous and supply.mode == "orders" and not any(time.high for time in supply.lead_times)
    )
    plain = instant and room <= MAX_STOCK and is_built_in(ordering) and len(shelf.scenario.grades) == 1
    if plain and not any(isinstance(value, ByWeekday) for _, value in ordering):
        wanted = ordering.order(Shelf(0.0, 0, np.array([room]), room, 0, 0, 0))
        if in_cases(int(wanted), *shelf.order_limits):
            raise faults.endless_orders(shelf.path)
