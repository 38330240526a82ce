"""Shop-days a second on daily shelves, against two loops written for `de-moor-fifo` alone.

Run: python benchmarks/daily.py [long] [short] [demand] [products] [precision]
"""

import sys
import time

import numba
import numpy as np
from engines import Work, ratio

import perishsim as ps

LEVEL, SHAPE = 7, 4.0


@numba.njit
def _one_long_run(days, rng):
    old = fresh = due = 0
    cost = 0.0
    for _ in range(days):
        old, fresh = fresh, due
        due = max(LEVEL - old - fresh, 0)
        wanted = int(rng.standard_gamma(SHAPE) + 0.5)
        from_old = min(old, wanted)
        from_fresh = min(fresh, wanted - from_old)
        fresh -= from_fresh
        cost += 3 * due + 5 * (wanted - from_old - from_fresh) + 7 * (old - from_old) + fresh
    return cost / days


def bare_loop(days: int = 3_000_000) -> float:
    _one_long_run(days, np.random.default_rng(1))
    return days


def over_replications(replications: int = 2000, days: int = 465) -> float:
    """Ten lines of NumPy, which step all replications together."""
    rng, cost = np.random.default_rng(1), 0.0
    fresh, due = np.zeros((2, replications))
    for _ in range(days):
        old, fresh = fresh, due
        due = np.maximum(LEVEL - old - fresh, 0)
        wanted = np.floor(rng.standard_gamma(SHAPE, replications) + 0.5)
        from_old = np.minimum(old, wanted)
        from_fresh = np.minimum(fresh, wanted - from_old)
        fresh = fresh - from_fresh
        cost += 3 * due + 5 * (wanted - from_old - from_fresh) + 7 * (old - from_old) + fresh
    return replications * days


def ours(shop: ps.Scenario, horizon: int = 1_400_000, replications: int = 2) -> Work:
    """Through `simulate` on one core, so random numbers and every metric are included."""

    def work() -> float:
        ps.simulate(shop, horizon=horizon, warmup=0, replications=replications, jobs=1, engine="fast")
        return horizon * replications * len(shop.shelves)

    return work


def shelves(demand: int) -> dict[str, ps.Scenario]:
    """`de-moor-fifo` at this daily demand, alone and with each feature of a real shelf."""

    def customers(mean: float) -> dict:
        return {"per_period": {"dist": "gamma", "mean": mean, "cv": 0.5}}

    plain = ps.load("de-moor-fifo").update(
        {"demand": customers(demand), "policy.ordering.S": LEVEL * demand // 4}
    )
    classes = [customers(demand / 2) | {"name": rule, "issuing": rule} for rule in ("fifo", "lifo")]
    changes = {
        "plain": {},
        "cases": {"supply.case_size": demand // 2},
        "order days": {"supply.review": None, "supply.order_days": ["Mon", "Wed", "Fri", "Sat"]},
        "two classes": {"demand": classes},
        "shared lives": {
            "supply.shared_life": True,
            "grades.0.life": {"dist": "discrete", "values": [1, 2, 3], "weights": [1, 2, 1]},
        },
    }
    return {name: plain.update(each) for name, each in changes.items()}


def long() -> None:
    for name, shop in shelves(4).items():
        ratio(f"long run, {name} / bare numba loop", ours(shop), bare_loop, ">= 0.5")


def short() -> None:
    for name, rival in (("bare numba loop", bare_loop), ("NumPy", over_replications)):
        ratio(f"2,000 runs of 465 days / {name}", ours(shelves(4)["plain"], 465, 2000), rival, ">= 0.2")


def demand() -> None:
    for mean in (200, 100_000):
        for (name, large), small in zip(shelves(mean).items(), shelves(4).values(), strict=True):
            ratio(f"{name}: demand of {mean:,} / of 4", ours(large, 700_000), ours(small, 700_000), "1")


def products() -> None:
    one = ps.load("de-moor-fifo")
    tables = {key: value for key, value in one if key in ("demand", "grades", "supply", "costs", "policy")}
    for count in (2, 20, 200):
        shop = ps.Scenario(products=[{"name": f"p{n}", **tables} for n in range(count)])
        ratio(f"product-days of {count} products / of one", ours(shop, 100_000), ours(one, 100_000), "1")


def precision() -> None:
    ps.simulate("zucchini", horizon=10)  # may compile
    seconds = {False: 0.0, True: 0.0}
    for seed in (1, 2, 3):
        for conditioning in seconds:
            started = time.perf_counter()
            ps.simulate("zucchini", seed=seed, metric="waste", precision=0.02, conditioning=conditioning)
            seconds[conditioning] += (time.perf_counter() - started) / 3
    times = f"{seconds[False]:.1f} s by counting, {seconds[True]:.1f} s with conditioning"
    print(f"zucchini, waste to ±2%: {times}: {seconds[False] / seconds[True]:.1f} x")


if __name__ == "__main__":
    for part in (long, short, demand, products, precision):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
