"""Published instances of daily ordering, as scenarios. docs/background/periodic-review.md cites each."""

import csv
import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import perishsim as ps

Table = dict[str, Any]


class Instance(NamedTuple):
    name: str
    scenario: ps.Scenario
    published: str = ""
    """The published optimum, or else what is known: a cost, unless the shop has a price."""
    position_cap: int | None = None


def shelf(demand: Table | list[Table], life: int | None, lead_time: int, costs: Table, **more: Any) -> Table:
    """The tables of one product that is reviewed daily."""
    return {
        "demand": demand,
        "grades": [{"life": life, "holding_cost": more.get("holding", 0)}],
        "supply": {"review": 1, "lead_time": lead_time, "max_order": more.get("max_order")},
        "costs": {**costs, "holding_basis": "period_end"},
        "policy": {
            "ordering": {"type": "base_stock", "S": 4 * (lead_time + 1)},
            "pricing": more.get("pricing"),
        },
    }


def de_moor(life: int) -> Instance:
    demand = {"per_period": {"dist": "gamma", "mean": 4, "cv": 0.5}}
    tables = shelf(demand, life, 2, {"unit": 3, "shortage": 5, "waste": 7}, holding=1, max_order=10)
    return Instance(f"de-moor life={life}", ps.Scenario(**tables))


def hendrix_shelf(life: int) -> Table:
    demand, pricing = {"per_period": {"dist": "poisson", "mean": 5}}, {"type": "fixed", "prices": [1]}
    return shelf(demand, life, 1, {"unit": 0.5}, max_order=5 * life, pricing=pricing)


def hendrix() -> Iterator[Instance]:
    for life, published in ((2, "2.22"), (3, "2.40"), (4, "2.47")):
        yield Instance(f"hendrix life={life}", ps.Scenario(**hendrix_shelf(life)), published)
    products = [
        {"name": "A", **hendrix_shelf(2)},
        {"name": "B", **hendrix_shelf(2), "substitutes": {"A": 0.5}},
    ]
    yield Instance("hendrix products=2", ps.Scenario(products=products), "4.503")


def zipkin() -> Iterator[Instance]:
    for lead_time, published in ((1, "4.04"), (2, "4.40"), (3, ""), (4, "")):
        tables = shelf(
            {"per_period": {"dist": "poisson", "mean": 5}}, None, lead_time, {"shortage": 4}, holding=1
        )
        yield Instance(f"zipkin lead={lead_time}", ps.Scenario(**tables), published)


def two_moment_fit(mean: float, variance: float) -> np.ndarray:
    """The chances of 0 to 100 units as Adan, van Eenige and Resing fit them, for a variance >= the mean."""
    units, excess = np.arange(101), (variance - mean) / mean**2
    if excess == 0:
        chances = stats.poisson.pmf(units, mean)
    elif excess < 1:
        k = math.floor(1 / excess)
        weight = ((k + 1) * excess - math.sqrt((k + 1) * (1 - excess * k))) / (1 + excess)
        success = 1 - mean / (k + 1 - weight + mean)
        chances = weight * stats.nbinom.pmf(units, k, success) + (1 - weight) * stats.nbinom.pmf(
            units, k + 1, success
        )
    else:
        spreads = (1 + excess + sign * math.sqrt(excess**2 - 1) for sign in (1, -1))
        chances = sum(stats.nbinom.pmf(units, 1, 2 / (2 + mean * spread)) / spread for spread in spreads)
    return np.asarray(chances / chances.sum())


def test_bed() -> Iterator[Instance]:
    """The 81 instances of Temizoz et al. The cap is the median demand of life + lead + 1 days."""
    lines = (Path(__file__).parent / "perishable_test_bed.csv").read_text().splitlines()
    rows = csv.reader(line for line in lines if line[0].isdigit())
    published = {
        tuple(map(float, key)): optimum or f"DCL {neural}" + f" ± {error}" * bool(error)
        for *key, optimum, neural, error in rows
    }
    for key in product((3, 4, 5), (0, 1, 2), (1, 1.5, 2), (1, 0.5, 0)):
        life, lead_time, cvr, fifo_share = key
        means = {"fifo": 4 * fifo_share, "lifo": 4 * (1 - fifo_share)}
        chances = {issuing: two_moment_fit(mean, mean * cvr**2) for issuing, mean in means.items() if mean}
        classes = [
            {
                "name": issuing,
                "issuing": issuing,
                "per_period": {"dist": "discrete", "values": list(range(101)), "weights": each.tolist()},
            }
            for issuing, each in chances.items()
        ]
        total = np.ones(1)
        for each in [*chances.values()] * (life + lead_time + 1):
            total = np.convolve(total, each)
        yield Instance(
            f"test-bed life={life} lead={lead_time} cvr={cvr} fifo={fifo_share}",
            ps.Scenario(**shelf(classes, life, lead_time, {"shortage": 100, "waste": 100})),
            published.get(key, ""),
            int(np.searchsorted(total.cumsum(), 0.5)),
        )


def instances() -> list[Instance]:
    return [de_moor(3), de_moor(4), *hendrix(), *zipkin(), *test_bed()]
