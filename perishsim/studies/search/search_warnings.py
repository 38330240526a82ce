"""What a reader must know about an answer found by simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.search_space import Knob, Point
from perishsim.studies.search.trials import Trials
from perishsim.studies.simulate import Simulation

_TRIALS_PER_NUMBER = 25


def notes(run: Simulation) -> Iterator[str]:
    if isinstance(run.scenario, Scenario) and not run.metrics["supplied"].mean:
        yield "Do not trade: no setting tried does better than supplying nothing."
    fresh = "" if _replayed(run) else "The figures come from runs that the search never saw. "
    yield fresh + run._method()[0]


def _replayed(run: Simulation) -> bool:
    return isinstance(run.scenario, Scenario) and run.scenario.demand.replay is not None


def cautions(trials: Trials, point: Point, run: Simulation) -> Iterator[str]:
    knobs = trials.space.knobs
    if _replayed(run):
        yield (
            "The figures are in-sample: the policy was tuned on the very history it is scored on, and will "
            "do less well on new days. Run it on a later stretch, or tune it on a fitted distribution."
        )
    for knob, value in zip(knobs, point, strict=True):
        margin = 0 if knob.whole else 0.01 * (knob.high - knob.low)
        at_top, at_foot = value >= knob.high - margin, value <= knob.low + margin and knob.low != 0
        if knob.ranged and knob.low < knob.high and (at_top or at_foot):
            yield f"{knob.path} is at the edge of its range, {knob.low:g} to {knob.high:g}; widen it."
    if isinstance(run.scenario, Scenario) and run.metrics["sales"].mean:
        yield from _endless(run.scenario, knobs)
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
    if exhausted and len(knobs) > 2 and len(trials.tried) < _TRIALS_PER_NUMBER * len(knobs):
        yield (
            f"The budget allowed only {len(trials.tried)} settings of {len(knobs)} numbers, so better ones "
            "are likely. Raise --max-events, tune fewer numbers with --tune, or search on from this answer."
        )
    yield from run.warnings


def _endless(shop: Scenario, knobs: Sequence[Knob]) -> Iterator[str]:
    """Where more is always better, the search stops somewhere, but there is no best value."""
    costs = shop.costs
    spoils = shop.grades[-1].life and costs.unit + costs.waste > 0
    kept_free = not (spoils or costs.capacity or any(grade.holding_cost for grade in shop.grades))
    limited = shop.supply.capacity is not None or shop.grades[0].capacity is not None
    if kept_free and not limited and any("ordering" in knob.path and not knob.ranged for knob in knobs):
        yield "Stock costs nothing to keep, so no level is too high. Give a holding cost, a life or a range."
