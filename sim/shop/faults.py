"""What can go wrong inside a run, worded once for both engines."""

from __future__ import annotations

from typing import Any

from perishsim.errors import InputError, describe_failure
from perishsim.parameters import MAX_STOCK
from perishsim.policies.state_tables import StateTable
from perishsim.policies.views import Shelf
from perishsim.sim.model.scenario import Scenario

MAX_ORDERS_AT_ONCE = 200_000

_EXPECTED = {
    "ordering": f"a whole number of units from 0 to {MAX_STOCK:,}",
    "pricing": "a finite price of 0 or more",
    "issuing": "the number of a unit in stock, from 0 to size - 1",
    "donation": "-1, or a grade that is in stock and that the charity takes",
}


def nonsense(scenario: Scenario, kind: str, answer: Any, shelf: Shelf) -> InputError:
    state = f"at time {shelf.now:g} with stock {shelf.stock.tolist()} and {shelf.on_order} on order"
    if isinstance(getattr(scenario.policy, kind), StateTable) and answer != answer:
        return InputError(f"has no row for the state reached {state}", f"policy.{kind}.states")
    shown = f"{answer:g}" if isinstance(answer, float) else repr(answer)
    return InputError(f"answered {shown} {state}; it must give {_EXPECTED[kind]}", f"policy.{kind}")


def failure(kind: str, error: Exception) -> InputError:
    return InputError(f"failed with {describe_failure(error)}", f"policy.{kind}")


def endless_orders() -> InputError:
    return InputError(
        "keeps ordering at one instant without end; does it count units on order, "
        "and can the shelf's capacity hold what it asks for?",
        "policy.ordering",
    )


def too_much_stock() -> InputError:
    return InputError(
        f"stock on hand or on order passed the limit of {MAX_STOCK:,} units; if supply outruns demand, "
        "give the goods a life or the shelf a capacity",
        "supply",
    )
