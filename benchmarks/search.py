"""How near the search by simulation comes to the exact optimum, from good and poor starting points.

Run: python benchmarks/search.py [--seeds 3] [--jobs 2] [--only strawberries]

Each policy found is valued exactly. Exits with 1 if one falls more than 0.5% short of the optimum or,
on the De Moor cases, has another level.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import perishsim as ps

TOLERANCE = 0.005


def _shelf(r: int, quantity: int, room: int, *prices: float) -> dict[str, Any]:
    levels = {"policy.ordering.r": r, "policy.ordering.Q": quantity, "grades.1.capacity": room}
    return {**levels, "policy.pricing.prices": list(prices)}


def _levels(s: int, top: int) -> dict[str, Any]:
    return {"policy.ordering.s": s, "policy.ordering.S": top}


_DE_MOOR = {"far too low": {"policy.ordering.S": 0}, "far too high": {"policy.ordering.S": 200}}
STARTS: dict[str, dict[str, dict[str, Any]]] = {
    "strawberries": {
        "small and cheap": _shelf(0, 1, 0, 0.5, 0.5),
        "large and dear": _shelf(40, 200, 30, 5.9, 4.7),
        "nobody buys": _shelf(10, 3, 10, 50, 60),
    },
    "zheng-federgruen": {"far too low": _levels(-30, -29), "far too high": _levels(300, 2000)},
    "de-moor-fifo": _DE_MOOR,
    "de-moor-lifo": _DE_MOOR,
    "zucchini": {"cheap glut": {"supply.rate": 80, "policy.pricing.prices": [1.5, 0.5]}},
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", choices=STARTS)
    options = parser.parse_args()
    misses = 0
    print(f"{'case':17} {'start':16} seed  short by  seconds  CPU s  found")
    for name in [options.only] if options.only else STARTS:
        optimum = ps.optimize(name, method="exact")
        top = optimum.metrics["profit"] or 0.0
        for label, changes in STARTS[name].items():
            for seed in range(1, options.seeds + 1):
                start, began, cpu = ps.load(name).update(changes), time.perf_counter(), time.process_time()
                found = ps.optimize(start, method="simulation", seed=seed, jobs=options.jobs)
                seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
                gap = (top - (ps.exact(found.scenario).metrics["profit"] or 0.0)) / abs(top)
                misses += gap > (1e-9 if name.startswith("de-moor") else TOLERANCE)
                values = " ".join(f"{found.scenario.get(path)}" for path in changes)
                print(
                    f"{name:17} {label:16} {seed:4} {gap:z9.3%} {seconds:8.1f} {cpu:6.1f}  {values}",
                    flush=True,
                )
    return 1 if misses else 0


if __name__ == "__main__":
    raise SystemExit(main())
