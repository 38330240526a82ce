"""A search by simulation, split among the groups of products that do not affect one another."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs import progress
from perishsim.sim.runs.precision import is_waste_or_shortage
from perishsim.studies.experiments.wording import merged_warnings
from perishsim.studies.search.final_estimate import estimate, estimate_like
from perishsim.studies.search.product_groups import ProductGroup, independent_groups
from perishsim.studies.search.search_aim import Aim
from perishsim.studies.search.search_space import Space
from perishsim.studies.search.simulation_search import SearchOutcome, search_together
from perishsim.studies.search.target_search import service_curve
from perishsim.studies.search.trials import Budget, SearchEffort, Trials

# Up to this many groups each get the usual budget. More share as much, down to a least share each.
_FULLY_FUNDED, _LEAST_SHARE = 4, 0.15
# Of a budget or a time limit that the user gives. The rest is for the runs of the whole shop.
_FOR_GROUPS = 0.85


def search(given: Model, space: Space, aim: Aim, effort: SearchEffort, brief: bool = False) -> SearchOutcome:
    """The best point of the space, beside `given`. A brief search does not look around its answer."""
    effort = replace(effort, conditioned=_gains_by_conditioning(given, aim))
    # A user's processes reach every shelf. A stretch after a warm-up is short only on the whole shop's scale.
    whole = effort.processes or (effort.warmup and effort.opens(given))
    if whole or not (groups := independent_groups(given, space, aim)):
        return search_together(given, space, aim, effort, brief)
    outcomes = list(_each_apart(groups, effort, brief))
    values = {
        knob.path: outcome.run.scenario.get(knob.path)
        for group, outcome in zip(groups, outcomes, strict=True)
        for knob in group.space.knobs
    }
    point = tuple(values[knob.path] for knob in space.knobs)
    best, spent = space.scenario(point), sum(outcome.events for outcome in outcomes)
    events = (1 - _FOR_GROUPS) / 2 * (effort.max_events or spent)
    run = estimate(best, effort, effort.seed, events)
    before = run if best is given else estimate_like(run, given, effort, events)

    notes, curve = [], []
    if len(groups) > 1:
        notes.append(f"The products were tuned in {len(groups):,} groups that do not affect one another.")
    if aim.targets:
        notes.append("Each target was judged on a run of its own group.")
    if aim.targets and not brief:
        trials = Trials(space, aim, effort, Budget(spent, None, lambda _: None), run._simulator)
        curve = service_curve(trials, point, run._sample.measures)
    named = {group.given.name: outcome for group, outcome in zip(groups, outcomes, strict=True)}
    checks = {(c.metric, c.relation, c.bound): c for outcome in outcomes for c in outcome.checks}
    return SearchOutcome(
        run,
        before,
        notes=[*notes, *merged_warnings({name: each.notes for name, each in named.items()})],
        warnings=list(merged_warnings({name: each.warnings for name, each in named.items()})),
        checks=[checks[target] for target in aim.targets],
        curve=curve,
        candidates=sum(outcome.candidates for outcome in outcomes),
        events=spent,
    )


def _gains_by_conditioning(given: Model, aim: Aim) -> bool:
    if not isinstance(given, Scenario) or aim == Aim():
        return False
    simulator = given.simulator("simpy")
    return not simulator.scales.history and any(is_waste_or_shortage(simulator, name) for name in aim.metrics)


def _each_apart(groups: list[ProductGroup], effort: SearchEffort, brief: bool) -> Iterator[SearchOutcome]:
    # On another seed, so that the final run of the whole shop is fresh. The lengths given are that run's.
    own = replace(effort, seed=effort.seed ^ 2, replications=None)
    if effort.warmup != 0 or effort.horizon is None:
        own = replace(own, horizon=None, warmup=None)
    sizes = [len(group.space.knobs) + 1 for group in groups]
    share, began = min(1, max(_FULLY_FUNDED / len(groups), _LEAST_SHARE)), time.monotonic()
    with progress.task("Searching", len(groups)) as advance:
        for done, (group, size) in enumerate(zip(groups, sizes, strict=True)):
            if effort.max_events:
                own = replace(own, max_events=_FOR_GROUPS * effort.max_events * size / sum(sizes))
            if effort.time_limit:
                left = _FOR_GROUPS * effort.time_limit - (time.monotonic() - began)
                own = replace(own, time_limit=max(left * size / sum(sizes[done:]), 1e-3))
            try:
                outcome = search_together(*group, own, brief, share)
            except InputError as error:
                shared = f"is shared among {len(groups):,} groups of products. " * (error.key == "max_events")
                raise InputError(f"{shared}For {group.given.name}, {error.problem}", error.key) from None
            yield outcome
            advance(1)
