"""Answers that no climb would find, since the way to them leads downhill."""

from __future__ import annotations

from collections.abc import Iterator

from perishsim.sim.model.scenario import Scenario
from perishsim.studies.search.rules_of_thumb import asking_prices
from perishsim.studies.search.search_space import ENDLESS, Knob, Point, Space


def shop_rivals(space: Space, point: Point) -> Iterator[Point]:
    """Not trading, a narrower range of products, and prices exactly at what many would just pay."""
    pairs, thumbs = list(zip(space.knobs, point, strict=True)), space.thumbs
    if thumbs and all(demand.unmet != "backorder" for thumb in thumbs.values() for demand in thumb.classes):
        yield space.point(_when_closed(knob, value) for knob, value in pairs)
    yield from narrower_ranges(space, point)
    steps = {
        product: sorted(
            float(amount * quality)
            for valuation in thumb.valuations
            if valuation.atoms is not None or valuation.is_whole
            for amount in asking_prices(valuation)
            for quality in {quality for grade in thumb.shelf.grades for quality in grade.qualities}
        )
        for product, thumb in thumbs.items()
    }
    if any(steps.values()):
        yield tuple(
            next((step for step in steps[k.product] if value <= step <= k.high), value)
            if k.is_price and not k.whole
            else value
            for k, value in pairs
        )


def narrower_ranges(space: Space, point: Point) -> Iterator[Point]:
    """Each product dropped in turn, with more stock of those that its customers would turn to."""
    if not isinstance(shop := space.model, Scenario):
        return
    for product in shop.products:
        dropped = f"products.{product.name}."
        chances = {f"products.{name}.": chance for name, chance in product.substitutes.items()}
        if shop.demand:
            chances = dict.fromkeys(space.thumbs, 1 / max(len(shop.products) - 1, 1)) | chances
        values = []
        for knob, value in zip(space.knobs, point, strict=True):
            if knob.product == dropped:
                values.append(_when_closed(knob, value))
            elif knob.product in chances and knob.own_path.startswith("policy.ordering"):
                gained = chances[knob.product] * space.thumbs[dropped].sales
                values.append(value * (1 + gained / (space.thumbs[knob.product].sales or gained or 1)))
            else:
                values.append(value)
        if chances:
            yield space.point(values)


def _when_closed(knob: Knob, value: float) -> float:
    """No supply, and a price at which nobody is disappointed."""
    if knob.is_price and knob.high < ENDLESS:
        return knob.high
    supplies = knob.own_path.startswith(("policy.ordering", "supply.rate", "grades"))
    return knob.low if supplies and knob.low >= -1 else value
