"""What makes a shop's stock a Markov chain."""

from __future__ import annotations

from perishsim.policies import Markdown
from perishsim.policies.base import is_built_in, trait
from perishsim.sim.inputs.distributions import Distribution
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require


def check_shop(scenario: PlainShop) -> None:
    """Refuse a shop in which anything remembers how long it has waited."""
    demand, supply = scenario.demand, scenario.supply
    for key in ("per_period", "replay"):
        require(getattr(demand, key) is None, f"demand.{key}", "a Markov chain needs Poisson customers")
    require(len(set(demand.profile or ())) <= 1, "demand.profile", "a Markov chain needs a steady rate")
    _exponential(demand.gap, "demand.gap", "gaps between customers")
    for index, grade in enumerate(scenario.grades):
        _exponential(grade.life, f"grades.{index}.life", "lives")
    _exponential(supply.gap, "supply.gap", "gaps between units")
    _exponential(supply.review, "supply.review", "gaps between reviews, or continuous review")
    if supply.lead_time.high > 0:
        _exponential(supply.lead_time, "supply.lead_time", "lead times, or none")
    require(
        not trait(scenario.policy.issuing, "sees_expiry"),
        "policy.issuing",
        "a Markov chain needs issuing that does not look at expiry dates",
    )


def check_charities(scenario: PlainShop) -> None:
    for index, charity in enumerate(scenario.donations):
        _exponential(charity.gap, f"donations.{index}.gap", "gaps between pick-ups")


def check_policy(scenario: PlainShop, kind: str) -> None:
    """Refuse an ordering, pricing or donation policy that may look beyond the counts of units."""
    policy = getattr(scenario.policy, kind)
    if policy is None or (type(policy) is Markdown and not policy.remaining_life):
        return
    hint = "" if is_built_in(type(policy)) else "; if yours does, give it `stock_only = True`"
    require(
        trait(policy, "stock_only") and not trait(policy, "sees_expiry"),
        f"policy.{kind}",
        f"a Markov chain needs a policy that looks at stock alone, not at time, age or expiry{hint}",
    )
    require(kind != "pricing" or not scenario.cutoffs, "policy.pricing", "a Markov chain cannot count labels")


def check(scenario: PlainShop) -> None:
    """Raise AssumptionError unless the shop, under its own policies, is a Markov chain."""
    check_shop(scenario)
    if scenario.policy.donation is not None:
        check_charities(scenario)
    for kind in ("ordering", "pricing", "donation"):
        check_policy(scenario, kind)


def _exponential(time: Distribution | None, key: str, what: str) -> None:
    if time is not None:
        require(time.is_exponential, key, f"a Markov chain needs exponential {what}, not {time.name} ones")
