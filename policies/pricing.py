"""What a unit costs the customer."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from perishsim.errors import InputError
from perishsim.parameters import NonNegative, Number, OneOrMore, Positive
from perishsim.policies.base import Pricing, one_per_grade
from perishsim.policies.state_tables import StateTable, look_up
from perishsim.policies.views import Numbers, Offer, Shelf

Prices = Annotated[tuple[NonNegative, ...], Field(min_length=1), OneOrMore]


def _check_falling(lives: tuple[float, ...]) -> None:
    if any(later >= earlier for earlier, later in pairwise(lives)):
        raise InputError("must fall from each entry to the next, as a unit's life does", "remaining_life")


class FixedPrices(Pricing):
    """One price for each grade."""

    type = "fixed"
    stock_only = same_for_a_lot = True

    prices: Prices = Field(description="One price for each grade, freshest first.")

    def check(self, grades: int) -> None:
        one_per_grade("prices", self.prices, grades)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, offer: Offer) -> float:
        price: float = p[offer.grade]
        return price


class Markdown(Pricing):
    """A regular price, cut in one or more steps as the expiry date nears."""

    type = "markdown"
    sees_expiry = same_for_a_lot = True

    prices: Prices = Field(description="The regular price, then each markdown.")
    remaining_life: Annotated[tuple[Positive, ...], OneOrMore] = Field(
        default=(), description="The remaining life at which each markdown starts, longest first."
    )

    @model_validator(mode="after")
    def _matched(self) -> Self:
        if len(self.remaining_life) != len(self.prices) - 1:
            raise InputError(
                f"needs one entry for each of the {len(self.prices) - 1} prices after the first, "
                f"but has {len(self.remaining_life)}",
                "remaining_life",
            )
        _check_falling(self.remaining_life)
        return self

    def cutoffs(self) -> tuple[float, ...]:
        return self.remaining_life

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, offer: Offer) -> float:
        stages = (len(p) + 1) // 2
        stage = 0
        for cutoff in range(stages, len(p)):
            stage += offer.remaining_life <= p[cutoff]
        price: float = p[stage]
        return price


class PriceCurve(Pricing):
    """A price that follows remaining life along straight lines between points, level beyond the ends."""

    type = "curve"
    sees_expiry = same_for_a_lot = True
    untuned = ("remaining_life",)

    prices: Prices = Field(description="The price at each point, the regular price first.")
    remaining_life: tuple[NonNegative, ...] = Field(description="Where each point lies, longest first.")

    @model_validator(mode="after")
    def _matched(self) -> Self:
        if len(self.remaining_life) != len(self.prices):
            raise InputError(f"needs one entry for each of the {len(self.prices)} prices", "remaining_life")
        _check_falling(self.remaining_life)
        return self

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, offer: Offer) -> float:
        points = len(p) // 2
        life = offer.remaining_life
        before, span = 0, points
        while span > 1:
            half = span // 2
            before += half if p[points + before + half] >= life else 0
            span -= half
        price: float = p[before]
        if before < points - 1 and life < p[points + before]:
            along = (p[points + before] - life) / (p[points + before] - p[points + before + 1])
            price += along * (p[before + 1] - price)
        return price


class LinearPrices(Pricing):
    """Each grade's price falls in a straight line with total stock, but not below 0 (heuristic H3)."""

    type = "linear"
    stock_only = True

    prices: Prices = Field(description="Each grade's price on an empty shelf.")
    slopes: Annotated[tuple[Number, ...], OneOrMore] = Field(
        description="How much each grade's price falls for every unit in stock."
    )

    def check(self, grades: int) -> None:
        one_per_grade("prices", self.prices, grades)
        one_per_grade("slopes", self.slopes, grades)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, offer: Offer) -> float:
        price: float = p[offer.grade] - p[len(p) // 2 + offer.grade] * shelf.on_hand
        return max(0.0, price)


class PriceTable(Pricing, StateTable):
    """Charge the prices listed for the state. The empty shelf's first price is the regular price."""

    type = "table"
    stock_only = True
    untuned = ("states", "prices")

    prices: tuple[Prices, ...] = Field(description="For each state, one price per grade.")

    def check(self, grades: int) -> None:
        self.check_rows("prices", self.prices, grades)
        for row, prices in enumerate(self.prices):
            one_per_grade(f"prices.{row}", prices, grades)

    def parameters(self) -> Numbers:
        return self.pack(self.prices)

    @staticmethod
    def rule(p: Numbers, shelf: Shelf, offer: Offer) -> float:
        return look_up(p, shelf, offer.grade)
