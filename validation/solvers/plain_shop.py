"""The scenario as a textbook solver sees it, once `unknown_key` has found only `TEXTBOOK_KEYS` in it.

It is the same class. Type checkers alone are told that no list or weekday table stands for a single value.
"""

from typing import TYPE_CHECKING

from perishsim.sim.model.scenario import Scenario

if TYPE_CHECKING:
    from perishsim.sim.inputs.distributions import Distribution
    from perishsim.sim.model.demand_section import Demand
    from perishsim.sim.model.shop_sections import Grade
    from perishsim.sim.model.supply_section import Supply

    class PlainGrade(Grade):
        quality: float = 1.0

    class PlainSupply(Supply):
        lead_time: Distribution = Distribution(0)
        initial_stock: int = 0

    class PlainShop(Scenario):
        demand: Demand
        grades: tuple[PlainGrade, ...] = ()
        supply: PlainSupply = PlainSupply()

else:
    PlainShop = Scenario
