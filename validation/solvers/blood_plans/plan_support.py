"""Which keys of a network a plan models, which it sets aside and says so, and a refusal of any other.

A key is its path without names or list positions, such as `hospitals.demand.rate`.
"""

from __future__ import annotations

from collections.abc import Iterator

from perishsim.parameters import Parameters
from perishsim.sim.model.support import keys
from perishsim.sim.network.network_scenario import Network
from perishsim.validation.solvers.solution import require

_VISITS = "rate gap profile per_period blood_groups"
_COSTS = "holding waste shortage mismatch purchase"
_SITE = "capacity initial_stock costs"
_LOT = "component units age group"

MODELLED = frozenset().union(
    keys("", "format name description kind time_unit substitution transshipment blood_groups machines"),
    keys("", "components donors processes centre hospitals planning"),
    keys("components", "shelf_life matching preferences transship_age costs"),
    keys("donors", f"{_VISITS} cost rejected lead_time"),
    keys("processes", "donors yields cost machine minutes"),
    keys("centre", _SITE),
    keys("hospitals", f"{_SITE} demand lead_time delivery_cost transship_cost"),
    keys("hospitals.demand", _VISITS),
    *(keys(f"{section}.costs", _COSTS) for section in ("components", "centre", "hospitals")),
    *(keys(f"{section}.initial_stock", _LOT) for section in ("centre", "hospitals")),
    keys("planning", "days issuing replenishment uncertainty"),
)
RULES = frozenset(
    {"policy", "components.stock_mix", "components.issuing", "hospitals.ordering", "hospitals.review"}
)
"""How the network runs by itself. A plan takes these decisions instead."""


def set_aside(network: Network, structure: str) -> list[str]:
    """The keys that this network sets and this plan does not follow. Refuses a key that it does not know."""
    planning = network.planning
    uncertain, robust = planning.uncertainty != "mean", planning.uncertainty == "robust"
    read_if = {
        "planning.review_period": planning.replenishment == "RT",
        "planning.demand_factors": uncertain and not planning.samples,
        "planning.weights": uncertain and not planning.samples,
        "planning.samples": uncertain,
        "planning.regret_weight": robust,
        "planning.robust_shortage": robust,
        "planning.decentralized_donors": structure != "centralized",
    }
    unused = RULES | {key for key, is_read in read_if.items() if not is_read}
    found = []
    for path, key in _keys_set(network):
        require(key in MODELLED or key in RULES or key in read_if, path, "is outside what a plan models")
        found += [key] * (key in unused)
    return list(dict.fromkeys(found))


def _keys_set(section: Parameters, path: str = "", key: str = "") -> Iterator[tuple[str, str]]:
    """The path and key of all that differs from its default, but for the insides of the `RULES`."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if not field.is_required() and value == field.get_default(call_default_factory=True):
            continue
        yield f"{path}{name}", f"{key}{name}"
        if f"{key}{name}" in RULES:
            continue
        parts = {f".{at}": part for at, part in enumerate(value)} if isinstance(value, tuple) else {"": value}
        parts = {f".{at}": part for at, part in value.items()} if isinstance(value, dict) else parts
        for place, part in parts.items():
            if isinstance(part, Parameters):
                yield from _keys_set(part, f"{path}{name}{place}.", f"{key}{name}.")
