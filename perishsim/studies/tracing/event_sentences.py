"""A shop's events in plain words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from perishsim.display.summary import span
from perishsim.sim.model.scenario import Scenario


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def own_event(kind: str, facts: Mapping[str, Any]) -> str:
    """An event that a user's process named."""
    details = ", ".join(f"{key} = {value}" for key, value in facts.items())
    return f"{kind[:1].upper()}{kind[1:]}{f' ({details})' if details else ''}."


def _amount(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{value:.3g}"


def _units(count: int) -> str:
    return f"{count:,} unit{'s' * (count != 1)}"


def _who(facts: Mapping[str, Any]) -> str:
    kind = f" ({facts['class']})" if "class" in facts else ""
    switched = f", who found no {facts['first_choice']}," if "first_choice" in facts else ""
    return f"Customer {facts['customer']}{kind}{switched}"


class Words:
    """For one product, a method for each kind of event, which takes its facts and gives a sentence."""

    def __init__(self, shelf: Scenario, shop: Scenario) -> None:
        self._time_unit, self._several = shop.time_unit, bool(shop.products)
        self._graded, self._priced = len(shelf.grades) > 1, shelf.policy.pricing is not None
        self._graded_products = {each.name for each in shop.products if len(each.grades) > 1}
        self._finds_none = f"finds no {shelf.name}" if self._several else "finds the shelf empty"

    def start(self, on_hand: int, **_: Any) -> str:
        if self._several:
            return f"The shelves hold {_units(on_hand)}." if on_hand else "The shelves are empty."
        return f"The shelf holds {_units(on_hand)}." if on_hand else "The shelf is empty."

    def sale(self, grade: str, offers: Sequence[Mapping[str, Any]], **facts: Any) -> str:
        (taken,) = (o for o in offers if (o["grade"], o.get("product")) == (grade, facts.get("product")))
        others = [self._offer(offer) for offer in offers if offer is not taken]
        verb = "buys" if self._priced else "takes"
        passed_over = f", rather than {' or '.join(others)}" if others else ""
        return f"{_who(facts)} {verb} {self._offer(taken, with_age=True)}{passed_over}."

    def refusal(self, offers: Sequence[Mapping[str, Any]], **facts: Any) -> str:
        if offers:
            return f"{_who(facts)} turns down {listed([self._offer(offer) for offer in offers])}."
        return f"{_who(facts)} {self._finds_none}, but would not have paid {_amount(facts['price'])}."

    def shortage(self, quantity: int, **facts: Any) -> str:
        return f"{_who(facts)} {self._finds_none}, and goes without {_units(quantity)}."

    def backorder(self, quantity: int, **facts: Any) -> str:
        return f"{_who(facts)} {self._finds_none}, and waits for {_units(quantity)}."

    def emergency(self, quantity: int, **facts: Any) -> str:
        return f"{_who(facts)} {self._finds_none}, and gets {_units(quantity)} by emergency delivery."

    def order(self, quantity: int, lead_time: float, **_: Any) -> str:
        due = f"in {self._time(lead_time)}" if lead_time else "at once"
        return f"The policy orders {_units(quantity)}, which will come {due}."

    def review(self, **_: Any) -> str:
        return "Stock is reviewed, and nothing is ordered."

    def work(self, **_: Any) -> str:
        return "The policy wants more, so production runs."

    def pause(self, **_: Any) -> str:
        return "Production pauses."

    def delivery(self, quantity: int, backorders_filled: int, overflow: int, **facts: Any) -> str:
        short = f", of the {facts['ordered']:,} ordered" if "ordered" in facts else ""
        filled = f", {backorders_filled:,} for customers who were waiting" if backorders_filled else ""
        return f"{_units(quantity)} arrive{'s' * (quantity == 1)}{short}{filled}.{self._overflow(overflow)}"

    def ageing(self, grade: str, to_grade: str, age: float, overflow: int, **_: Any) -> str:
        return f"A unit turns from {grade} to {to_grade}, {self._time(age)} old.{self._overflow(overflow)}"

    def expiry(self, age: float, **_: Any) -> str:
        return f"A unit expires, {self._time(age)} old."

    def markdown(self, quantity: int, remaining_life: float, price: float | None, **_: Any) -> str:
        cut = "marked down" if price is None else f"marked down to {_amount(price)}"
        verb = "is" if quantity == 1 else "are"
        return f"{_units(quantity)} {verb} {cut}, with {self._time(remaining_life)} left."

    def donation(self, charity: str, grade: str, **_: Any) -> str:
        return f"Pick-up by {charity}: the policy gives a unit{f' of {grade}' * self._graded}."

    def pickup(self, charity: str, **_: Any) -> str:
        return f"Pick-up by {charity}: nothing is given."

    def discard(self, quantity: int, **_: Any) -> str:
        return f"{_units(quantity)} {'is' if quantity == 1 else 'are'} thrown away."

    def _offer(self, offer: Mapping[str, Any], with_age: bool = False) -> str:
        details = [f"worth {_amount(offer['worth'])} to them"] if "worth" in offer else []
        if with_age:
            details.append(f"{self._time(offer['age'])} old")
        price = f" at {_amount(offer['price'])}" if self._priced else ""
        name = offer["grade"] if self._graded else "a unit"
        if product := offer.get("product"):
            name = f"{offer['grade']} {product}" if product in self._graded_products else product
        return f"{name}{price} ({', '.join(details)})" if details else f"{name}{price}"

    def _overflow(self, count: int) -> str:
        return f" For lack of room, {_units(count)} {'is' if count == 1 else 'are'} wasted." if count else ""

    def _time(self, length: float) -> str:
        return span(float(f"{length:.3g}") if length < 100 else round(length), self._time_unit)
