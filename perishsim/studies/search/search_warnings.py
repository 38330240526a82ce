"""What a reader must know about an answer found by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator

from perishsim.sim.model.scenario import Scenario
from perishsim.sim.model.shop_facts import regular_price
from perishsim.studies.experiments.wording import listed
from perishsim.studies.search.search_space import Point, Space
from perishsim.studies.search.slope_check import Ground
from perishsim.studies.search.trials import Trials
from perishsim.studies.simulation_result import Simulation

_TRIALS_PER_NUMBER = 25


def notes(space: Space, run: Simulation) -> Iterator[str]:
    if _closed(run):
        yield "Do not trade: no setting tried does better than supplying nothing."
    if space.holds_prices:
        yield "Prices were left as they are, since the aim takes no account of revenue. --tune can free them."
    fresh = "" if _replayed(run) else "The figures come from runs that the search never saw. "
    yield fresh + run._method()[0]


def _closed(run: Simulation) -> bool:
    return isinstance(run.scenario, Scenario) and not run.metrics["supplied"].mean


def _replayed(run: Simulation) -> bool:
    return isinstance(run.scenario, Scenario) and bool(run._simulator.scales.history)


def cautions(trials: Trials, point: Point, ground: Ground, run: Simulation) -> Iterator[str]:
    knobs = trials.space.knobs
    if _replayed(run):
        yield (
            "The figures are in-sample: the policy was tuned on the very history it is scored on, and will "
            "do less well on new days. Run it on a later stretch, or tune it on a fitted distribution."
        )
    if ground.uphill:
        yield (
            "The search stopped on a slope: its last check still found a clearly better setting. "
            "Raise --max-events, or search on from this answer."
        )
    if ground.flat and not _closed(run):
        yield (
            f"The search stopped on a plateau: changing {listed([knobs[i].path for i in ground.flat])} "
            "a little made no difference at all, so the value shown is one of many."
        )
    if not ground.checked:
        yield "The budget was too small to check that the search stopped on a peak. Raise --max-events."
    for knob, value in zip(knobs, point, strict=True):
        margin = 0 if knob.whole else 0.01 * (knob.high - knob.low)
        at_top, at_foot = value >= knob.high - margin, value <= knob.low + margin and knob.low != 0
        if knob.ranged and knob.low < knob.high and (at_top or at_foot):
            yield f"{knob.path} is at the edge of its range, {knob.low:g} to {knob.high:g}; widen it."
    if trials.aim.metric == "profit" and isinstance(run.scenario, Scenario) and run.metrics["sales"].mean:
        yield from _endless(trials.space)
    shelves = run.scenario.shelves if isinstance(run.scenario, Scenario) else ()
    if any(knob.sets_prices for knob in knobs) and any(math.isnan(regular_price(each)) for each in shelves):
        yield (
            "The pricing policy cannot name its regular price outside a run, so the search could not "
            "check that customers really pay it. A high one hides shortages."
        )
    if trials.failures:
        failure = next(iter(trials.failures.values()))
        yield f"{len(trials.failures)} settings were passed over as their runs failed, such as: {failure}"
    if trials.tried and trials.tried <= trials.idle:
        yield "No setting tried sold anything. Start from values that do, or give ranges with --tune."
    if trials.budget.overran:
        yield "The time limit was overrun: even the shortest useful runs of this scenario take longer."
    elif trials.budget.hurried:
        yield "The time limit shortened the search, so the same seed may give another answer."
    exhausted = trials.budget.used > trials.budget.events / 2
    # A number that moves by whole cases has few values worth a trial.
    fine = sum(knob.step == 1 for knob in knobs)
    if exhausted and fine > 2 and len(trials.tried) < _TRIALS_PER_NUMBER * fine:
        yield (
            f"The budget allowed only {len(trials.tried)} settings of {len(knobs)} numbers, so better ones "
            "are likely. Raise --max-events, tune fewer numbers with --tune, or search on from this answer."
        )


def _endless(space: Space) -> Iterator[str]:
    """Where more is always better, the search stops somewhere, but there is no best value."""
    for product in dict.fromkeys(k.product for k in space.knobs if "ordering" in k.path and not k.ranged):
        shelf = space.thumbs[product].shelf
        spoils = shelf.grades[-1].life and shelf.costs.unit + shelf.costs.waste > 0
        kept_free = not (spoils or shelf.costs.capacity or any(grade.holding_cost for grade in shelf.grades))
        if kept_free and shelf.supply.capacity is None and shelf.grades[0].capacity is None:
            stock = f"Stock of {shelf.name}" if product else "Stock"
            advice = "Give a holding cost, a life or a range."
            yield f"{stock} costs nothing to keep, so no level is too high. {advice}"
