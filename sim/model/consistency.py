"""Checks of a scenario that span its tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from perishsim.errors import InputError, blame, suggestion
from perishsim.policies import DonationTable
from perishsim.policies.base import Policy, trait
from perishsim.policies.weekdays import ByWeekday
from perishsim.sim.model.shop_sections import MAX_CLASSES, Costs
from perishsim.sim.model.support import keys_in_use

if TYPE_CHECKING:
    from perishsim.sim.model.scenario import Scenario

FEWEST_BUYING = 0.001


def check_scenario(scenario: Scenario) -> None:
    """Raise InputError, naming the key, if the tables contradict each other."""
    _check_time_unit(scenario)
    if scenario.products:
        _check_products(scenario)
    elif scenario.demand is None:
        raise InputError("this key is required", "demand")
    for index, shelf in enumerate(scenario.shelves):
        with blame(f"products.{scenario.products[index].name}" if scenario.products else ""):
            _check_grades(shelf)
            _check_opening_stock(shelf)
            _check_policies(shelf)
            _check_weekdays(shelf)
            _check_classes(shelf)


def _check_unique(names: Sequence[str | None], key: str, what: str) -> None:
    for index, name in enumerate(names):
        if name is not None and name in names[:index]:
            raise InputError(f"two {what} are named '{name}'", f"{key}.{index}.name")


def _check_time_unit(scenario: Scenario) -> None:
    for path, key in keys_in_use(scenario) if scenario.time_unit != "day" else ():
        if key.endswith("{}") or key in ("start", "supply.order_days"):
            raise InputError(f'needs time_unit = "day", not "{scenario.time_unit}"', path)


def _check_products(scenario: Scenario) -> None:
    names = [product.name for product in scenario.products]
    _check_unique(names, "products", "products")
    for key in ("grades", "supply", "donations", "policy"):
        if getattr(scenario, key) != type(scenario).model_fields[key].default:
            raise InputError("belongs inside each of the [[products]]", key)
    for key, cost in scenario.costs:
        if key != "order" and cost != Costs.model_fields[key].default:
            raise InputError(
                "belongs inside each of the [[products]]; they share only costs.order", f"costs.{key}"
            )
    if scenario.demand is None and all(product.demand is None for product in scenario.products):
        raise InputError("this key is required, at the top or in a product", "demand")
    for product in scenario.products:
        key, others = f"products.{product.name}.substitutes", [name for name in names if name != product.name]
        for name in product.substitutes:
            if name not in others:
                raise InputError(f"no other product is named '{name}'; {suggestion(name, others)}", key)
        if (total := sum(product.substitutes.values())) > 1 + 1e-9:
            raise InputError(
                f"the chances of {' and '.join(product.substitutes)} add up to {total:g}, past 1", key
            )
        if product.substitutes and product.demand is None:
            raise InputError("applies to the product's own customers, but it has no demand", key)
    for path, demand in scenario.classes_by_path().items():
        if demand.buyers_at is not None:
            raise InputError(
                "counts the buyers of one product, so it belongs inside one", f"{path}.buyers_at"
            )
    for prefix, owner in {"": scenario, **scenario.shelves_by_path()}.items():
        for path, demand in owner.classes_by_path().items():
            if demand.name in names:
                raise InputError(
                    f"'{demand.name}' is also a product, and their metrics would clash",
                    f"{prefix}{path}.name",
                )
    _check_classes(scenario)


def _check_classes(scenario: Scenario) -> None:
    classes = scenario.classes
    if len(classes) > MAX_CLASSES:
        raise InputError(f"has {len(classes):,} classes, over the limit of {MAX_CLASSES}", "demand")
    _check_unique([demand.name for demand in classes], "demand", "classes of customer")
    for path, demand in scenario.classes_by_path().items():
        if demand.name is None and len(classes) > 1:
            raise InputError("this key is required when there are several classes", f"{path}.name")
        if isinstance(demand.issuing, Policy):
            with blame(f"{path}.issuing"):
                demand.issuing.check(len(scenario.grades))
        if not (share := scenario.share_counted(demand)) >= FEWEST_BUYING:
            raise InputError(
                f"hardly anyone ({share:.2%}) would pay the {demand.buyers_at:g} that "
                "demand.buyers_at says these buyers paid",
                f"{path}.willingness_to_pay",
            )


def _check_grades(shelf: Scenario) -> None:
    names = shelf.grade_names
    _check_unique(names, "grades", "grades")
    for index, grade in enumerate(shelf.grades[:-1]):
        if grade.life is None:
            raise InputError("is needed, or no unit reaches the next grade", f"grades.{index}.life")
    for index, charity in enumerate(shelf.donations):
        for name in charity.rewards:
            if name not in names:
                key = f"donations.{index}.rewards.{name}"
                raise InputError(f"no grade has this name; {suggestion(name, names)}", key)


def _check_opening_stock(shelf: Scenario) -> None:
    stock, fresh = shelf.supply.opening_stock, shelf.grades[0]
    surely_fresh = sum(
        units for age, units in enumerate(stock) if not (age and fresh.life and age >= fresh.life.low)
    )
    if fresh.capacity is not None and surely_fresh > fresh.capacity:
        raise InputError(f"exceeds the freshest grade's capacity of {fresh.capacity}", "supply.initial_stock")
    longest = sum(grade.life.high if grade.life else math.inf for grade in shelf.grades)
    for age, units in enumerate(stock):
        if units and age >= longest - 1e-9 and age:
            raise InputError(f"has units aged {age}, but none lives past {longest:g}", "supply.initial_stock")


def _check_policies(shelf: Scenario) -> None:
    supply, ordering = shelf.supply, shelf.policy.ordering
    if supply.mode == "stream" and ordering is not None:
        raise InputError('has no meaning with supply.mode = "stream"', "policy.ordering")
    sell_down = supply.mode == "orders" and (any(supply.opening_stock) or supply.initial_orders)
    if supply.mode != "stream" and ordering is None and not sell_down:
        raise InputError(f'this key is required with supply.mode = "{supply.mode}"', "policy.ordering")
    if trait(ordering, "needs_review") and not supply.is_periodic:
        raise InputError(
            "decides once a period, so it needs supply.review or supply.order_days", "policy.ordering"
        )
    if shelf.policy.issuing is None:
        raise InputError("needs a policy; leave the key out for fifo", "policy.issuing")
    for kind, policy in shelf.policy:
        if isinstance(policy, Policy):
            with blame(f"policy.{kind}"):
                policy.check(len(shelf.grades))
    table = shelf.policy.donation
    if isinstance(table, DonationTable) and len(table.grades[0]) != len(shelf.donations):
        raise InputError("every row needs one entry for each charity", "policy.donation.grades")


def _check_weekdays(shelf: Scenario) -> None:
    for path, table in tables_read_at_reviews(shelf).items():
        with blame(path):
            table.require(shelf.review_weekdays)


def tables_read_at_reviews(shelf: Scenario) -> dict[str, ByWeekday[object]]:
    """The weekday tables that are read on the days of ordering alone, by path."""
    ordering = shelf.policy.ordering
    values = (
        {f"policy.ordering.{key}": value for key, value in ordering} if isinstance(ordering, Policy) else {}
    )
    values["supply.lead_time"] = shelf.supply.lead_time
    return {path: value for path, value in values.items() if isinstance(value, ByWeekday)}
