"""A quick look at whether another kind of ordering policy would do clearly better."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from perishsim.errors import InputError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.paired_runs import joint_confidence
from perishsim.studies.experiments.policy_settings import settings_of
from perishsim.studies.search.final_estimate import difference
from perishsim.studies.search.rules_of_thumb import Thumb, thumbs
from perishsim.studies.search.search_aim import Aim
from perishsim.studies.search.search_by_product import search
from perishsim.studies.search.search_space import Space
from perishsim.studies.search.starting_policies import is_table, kind_of, lacks_weekdays, switched
from perishsim.studies.search.trials import SearchEffort

# For each family: events for each number that it has, and one more.
_EVENTS = {"fast": 1e6, "simpy": 3e4}
_MOST_NUMBERS = 14
# A smaller share of the objective does not repay a change of habits.
_WORTH_SAYING = 0.01


@dataclass(frozen=True)
class BetterFamily:
    """Another kind of ordering policy that clearly beat the answer after a short search.

    Attributes
    ----------
    family
        The name to give as `family`.
    settings
        Its numbers, by path.
    value
        Its mean and 95% interval on the metric that was optimised.
    difference
        That metric less the answer's, on the same customers.
    """

    family: str
    settings: Mapping[str, float]
    value: Estimate
    difference: Estimate


class Rivals(NamedTuple):
    tried: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    better: BetterFamily | None = None


def try_rivals(
    best: Model, aim: Aim, shown: str, feasible: bool, effort: SearchEffort, deadline: float
) -> Rivals:
    """Tune each family that might beat `best`. `shown` is the aim's metric, or cost without prices."""
    if not isinstance(best, Scenario):
        return Rivals()
    by_shelf = [list(_rivals_of(thumb)) for thumb in thumbs(best).values()]
    families = [name for name in by_shelf[0] if all(name in names for names in by_shelf)]
    effort = replace(effort, replications=None, time_limit=None)
    if families and not effort.aims_at_stretch(effort.simulator(best).scales):
        effort = replace(effort, horizon=None, warmup=None)
    tried, better, sign = [], [], aim.sign if shown == aim.metric else -1
    for family in families:
        # A family that the shop refuses, or that the budget cannot pay for, is reported as skipped.
        with suppress(InputError):
            start = switched(best, family)
            paths = [path for path in settings_of(start) if "policy.ordering." in path]
            if len(paths) > _MOST_NUMBERS or time.monotonic() > deadline:
                continue
            events = _EVENTS[effort.simulator(start).engine] * (len(paths) + 1) * (3 if aim.targets else 1)
            brief = replace(effort, max_events=min(events, (effort.max_events or 8 * events) / 8))
            found = search(best, Space(start, dict.fromkeys(paths)), aim, brief, brief=True)
            change = difference(found.run, found.start, shown, joint_confidence(len(families)))
            if change is None or found.start is None:
                continue
            tried.append(family)
            surely = min(sign * (end or 0.0) for end in (change.low, change.high))
            wins = surely > 0 and abs(change.mean or 0) > _WORTH_SAYING * abs(
                found.start.metrics[shown].mean or 0
            )
            if all(check.verdict == "met" for check in found.checks) and (wins or not feasible):
                settings = settings_of(found.run.scenario)
                better.append(
                    BetterFamily(family, {p: settings[p] for p in paths}, found.run.metrics[shown], change)
                )
    skipped = tuple(name for name in families if name not in tried)
    return Rivals(tuple(tried), skipped, _simplest_of_the_best(better, sign))


def _rivals_of(thumb: Thumb) -> Iterator[str]:
    """The families, from the simplest, that can do something here which the shelf's own cannot."""
    shelf, supply = thumb.shelf, thumb.shelf.supply
    own = kind_of(shelf.policy.ordering)
    if supply.mode != "orders" or shelf.policy.ordering is None or is_table(shelf.policy.ordering):
        return
    if own and lacks_weekdays(thumb):
        yield own
    spoils = shelf.grades[-1].life is not None
    loses = any(demand.unmet != "backorder" for demand in thumb.classes)
    in_lots = bool(shelf.costs.order or supply.max_outstanding or supply.min_order)
    suits = {
        "constant": supply.is_periodic and loses,
        "base_stock": own not in ("sS", "rQ", "grade_thresholds", "weighted_threshold"),
        "sS": in_lots and (supply.is_periodic or own != "rQ"),
        "ewa": supply.is_periodic and spoils,
        "bsp_low_ew": supply.is_periodic and spoils and not thumb.varies_by_weekday,
    }
    yield from (name for name, suited in suits.items() if suited and name != own)


def _simplest_of_the_best(better: list[BetterFamily], sign: int) -> BetterFamily | None:
    """The first whose interval reaches the largest gain."""
    top = max((sign * (each.difference.mean or 0.0) for each in better), default=0.0)
    reaching = (
        b for b in better if sign * (b.difference.mean or 0.0) + (b.difference.half_width or 0.0) >= top
    )
    return next(reaching, None)
