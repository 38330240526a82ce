"""Grades whose lives pass through several exponential phases (Moshtagh 2023, Section 3.5.3)."""

from __future__ import annotations

import math
from typing import Any

from perishsim.policies import FixedPrices
from perishsim.validation.solvers.plain_shop import PlainShop
from perishsim.validation.solvers.solution import require


def split_phases(scenario: PlainShop) -> PlainShop:
    """Each grade with an Erlang life as so many grades with exponential lives."""
    grades: list[dict[str, Any]] = []
    parents: list[int] = []
    for index, (name, grade) in enumerate(zip(scenario.grade_names, scenario.grades, strict=True)):
        life = grade.life
        phases = life.mean**2 / life.variance if life and life.name in ("erlang", "gamma") else 1.0
        if life is None or round(phases) < 2 or not math.isclose(phases, round(phases)):
            grades.append({**grade.written(), "name": name})
        else:
            require(
                grade.capacity is None, f"grades.{index}.capacity", "cannot be shared among Erlang phases"
            )
            stage = {"dist": "exponential", "mean": life.mean / round(phases)}
            grades += [
                {**grade.written(), "name": f"{name}_{phase + 1}", "life": stage}
                for phase in range(round(phases))
            ]
        parents += [index] * (len(grades) - len(parents))
    if len(grades) == len(scenario.grades):
        return scenario
    changes: dict[str, Any] = {"grades": grades, "policy.donation": None, "policy.pricing": None}
    if scenario.supply.mode != "stream":
        changes["policy.ordering"] = {"type": "base_stock", "S": 0}
    if scenario.demand.willingness_to_pay is None:
        fixed = type(scenario.pricing) is FixedPrices
        require(fixed, "policy.pricing", "Erlang lives need fixed prices or a willingness to pay")
        changes["policy.pricing"] = {
            "type": "fixed",
            "prices": [scenario.pricing.prices[at] for at in parents],
        }
    for index, rewards in enumerate(scenario.rewards):
        paid = zip(grades, rewards[parents].tolist(), strict=True)
        changes[f"donations.{index}.rewards"] = {g["name"]: pay for g, pay in paid if not math.isnan(pay)}
    return scenario.update(changes)
