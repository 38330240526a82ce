"""What can go wrong inside a run, worded once for both engines."""

from __future__ import annotations

from typing import Any

from perishsim.errors import InputError
from perishsim.parameters import MAX_STOCK
from perishsim.policies.state_tables import StateTable
from perishsim.policies.views import Shelf

MAX_ORDERS_AT_ONCE = 200_000

_EXPECTED = {
    "ordering": f"a whole number of units from 0 to {MAX_STOCK:,}",
    "pricing": "a finite price of 0 or more",
    "issuing": "the number of a unit in stock, from 0 to size - 1",
    "donation": "-1, or a grade that is in stock and that the charity takes",
}


def nonsense(path: str, policy: Any, answer: Any, shelf: Shelf) -> InputError:
    """`path` ends in the kind of policy, as `policy.ordering` and `demand.issuing` do."""
    state = f"at time {shelf.now:g} with stock {shelf.stock.tolist()} and {shelf.on_order} on order"
    if isinstance(policy, StateTable) and answer != answer:
        return InputError(f"has no row for the state reached {state}", f"{path}.states")
    shown = f"{answer:g}" if isinstance(answer, float) else repr(answer)
    return InputError(f"answered {shown} {state}; it must give {_EXPECTED[path.rpartition('.')[2]]}", path)


def endless_orders(product: str) -> InputError:
    return InputError(
        "keeps ordering at one instant without end; does it count units on order, "
        "and can the shelf's capacity hold what it asks for?",
        f"{product}policy.ordering",
    )


def too_much_stock(product: str) -> InputError:
    return InputError(
        f"stock on hand or on order passed the limit of {MAX_STOCK:,} units; if supply outruns demand, "
        "give the goods a life or the shelf a capacity",
        f"{product}supply",
    )


def too_many_switchers(product: str) -> InputError:
    return InputError(
        f"more than {MAX_STOCK:,} customers asked for one at one instant", f"{product}substitutes"
    )
