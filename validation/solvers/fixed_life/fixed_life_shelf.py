"""The fixed-life shelf in plain numbers, and what passes over it in the long run."""

from dataclasses import dataclass

from perishsim.policies.views import Numbers
from perishsim.validation.solvers.fixed_life.market import Market


@dataclass(frozen=True)
class PriceSchedule:
    """A supply rate, prices from the regular one down, and the remaining life at each cut."""

    rate: float
    prices: tuple[float, ...]
    remaining_life: tuple[float, ...]
    profit: float


@dataclass(frozen=True)
class Flows:
    """Long-run averages per time unit, with one entry for each policy evaluated."""

    supplied: Numbers
    sales: Numbers
    revenue: Numbers
    waste: Numbers
    shortage: Numbers
    labels: Numbers
    stock: Numbers
    age_sold: Numbers
    """The ages of the units sold, summed."""


@dataclass(frozen=True)
class FixedLifeShelf:
    """Everything but the policy: the market, the shelf life (theta) and the costs."""

    market: Market
    life: float
    unit_cost: float = 0.0
    waste_cost: float = 0.0
    shortage_cost: float = 0.0
    label_cost: float = 0.0
    holding_cost: float = 0.0

    def profit(self, flows: Flows) -> Numbers:
        """What a search maximises, for many policies at once."""
        return (
            flows.revenue
            - self.unit_cost * flows.supplied
            - self.waste_cost * flows.waste
            - self.shortage_cost * flows.shortage
            - self.label_cost * flows.labels
            - self.holding_cost * flows.stock
        )

    def profit_step(self, price: float, buyers: float) -> float:
        """A change in profit that matters to a search: one unit's worth in each shelf life."""
        stake = max(price, self.unit_cost) or 1.0
        return stake * min(buyers or 1.0, 1 / self.life)
