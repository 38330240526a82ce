"""The scenario as an exact solver sees it."""

from perishsim.sim.model.scenario import Scenario

PlainShop = Scenario
