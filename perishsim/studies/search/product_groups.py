"""Finding the products that can be tuned apart, so that a search's work grows only with their number."""

from __future__ import annotations

from typing import NamedTuple

from perishsim.policies.base import is_built_in
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.model.scenario import Scenario
from perishsim.sim.runs.metrics import TIME
from perishsim.sim.shop.shop_metrics import shop_measures
from perishsim.studies.search.search_aim import Aim
from perishsim.studies.search.search_space import Space
from perishsim.studies.search.starting_policies import is_table


class ProductGroup(NamedTuple):
    """Products that affect no others, as a shop and a search of their own."""

    given: Scenario
    space: Space
    aim: Aim


def independent_groups(given: Model, space: Space, aim: Aim) -> list[ProductGroup]:
    """The groups that have numbers to tune. Empty if the shop must be searched as a whole."""
    start = space.model
    if not isinstance(start, Scenario) or not isinstance(given, Scenario):
        return []
    if _ties_all_products(given) or _ties_all_products(start) or not _adds_up(start, aim.metric):
        return []
    linked, groups = _linked_by_substitutes(start), []
    for names in linked if len(linked) > 1 else ():
        part = space.within(own := _only(start, names))
        targets = tuple(target for target in aim.targets if f"{target.metric}.".split(".")[1] in names)
        if part.knobs and any(product.demand for product in own.products):
            before = _only(given, names)
            groups.append(ProductGroup(own if before == own else before, part, aim._replace(targets=targets)))
    # A target on the whole shop, or a number that is no one product's, ties the groups together.
    has_every_number = sum(len(group.space.knobs) for group in groups) == len(space.knobs)
    has_every_target = sum(len(group.aim.targets) for group in groups) == len(aim.targets)
    return groups if has_every_number and has_every_target else []


def _only(shop: Scenario, names: list[str]) -> Scenario:
    products = tuple(product for product in shop.products if product.name in names)
    return shop.model_copy(update={"products": products, "name": " + ".join(names)})


def _ties_all_products(shop: Scenario) -> bool:
    """Shared customers or deliveries do. So may a policy that sees the others, and a history, which ends."""
    if not shop.products or shop.demand or shop.costs.order:
        return True
    policies = [each for shelf in shop.shelves for _, each in shelf.policy if each is not None]
    replayed = any(demand.replay for shelf in shop.shelves for demand in shelf.classes)
    return replayed or any(is_table(each) or not is_built_in(type(each)) for each in policies)


def _adds_up(shop: Scenario, metric: str) -> bool:
    """Whether the shop's metric is the sum of its products'."""
    return "." not in metric and list(shop_measures(shop)[metric].bottom) == [TIME]


def _linked_by_substitutes(shop: Scenario) -> list[list[str]]:
    group_of = {product.name: {product.name} for product in shop.products}
    for product in shop.products:
        for other in product.substitutes:
            joined = group_of[product.name] | group_of[other]
            group_of |= dict.fromkeys(joined, joined)
    groups: dict[str, list[str]] = {}
    for name, members in group_of.items():
        groups.setdefault(min(members), []).append(name)
    return list(groups.values())
