"""How the work of `optimize` grows with the number of products that do not interact.

Run: python benchmarks/product_search.py [--products 2 20 200] [--jobs 1]

The shops are synthetic. Each level found is valued exactly, beside the best level of that product alone.
"""

from __future__ import annotations

import argparse
import time
from functools import cache
from typing import Any

import perishsim as ps


def bread(mean: int, level: int = 10) -> dict[str, Any]:
    return {
        "demand": {"per_period": {"dist": "poisson", "mean": mean}},
        "grades": [{"life": 2}],
        "supply": {"review": 1, "lead_time": 1},
        "costs": {"unit": 0.5},
        "policy": {
            "ordering": {"type": "base_stock", "S": level},
            "pricing": {"type": "fixed", "prices": [1]},
        },
    }


@cache
def profit(mean: int, level: int) -> float:
    return ps.exact(ps.Scenario(**bread(mean, level))).metrics["profit"] or 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[2, 20, 200])
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    ps.simulate("two-loaves", horizon=10, jobs=1)  # Compiling is no part of a search.
    print("products  seconds  per product  short of the best levels")
    for count in options.products:
        means = {f"bread{number}": 3 + number % 7 for number in range(count)}
        shop = ps.Scenario(products=[{"name": name, **bread(mean)} for name, mean in means.items()])
        began = time.perf_counter()
        found = ps.optimize(shop, "base_stock", method="simulation", jobs=options.jobs).scenario
        seconds = time.perf_counter() - began
        earned = sum(
            profit(mean, found.get(f"products.{name}.policy.ordering.S")) for name, mean in means.items()
        )
        best = sum(max(profit(mean, level) for level in range(mean, 3 * mean + 1)) for mean in means.values())
        print(f"{count:8} {seconds:8.1f} {seconds / count:12.2f} {1 - earned / best:z25.3%}", flush=True)


if __name__ == "__main__":
    main()
