"""How dependably `optimize` finds the least waste that meets a target for the fill rate.

Run: python benchmarks/targets.py [--seeds 3] [--jobs 2] [--hard]

Each policy found is valued exactly, beside the best of a grid. `--hard` adds shelves with several numbers
and rare waste, whose answers are valued by a long run; it takes a few minutes. Exits with 1 if a policy
said to meet its target does not.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import perishsim as ps


class Case(NamedTuple):
    scenario: str
    changes: Mapping[str, object]
    fill_rate: float
    grid: Mapping[str, Sequence[int]]
    """The paths to tune, and the values among which the exact best lies. Empty if it is not known."""


CASES = {
    "one level": Case("de-moor-fifo", {}, 0.98, {"policy.ordering.S": range(8, 18)}),
    "rare waste": Case("de-moor-fifo", {"grades.0.life": 5}, 0.95, {"policy.ordering.S": range(9, 13)}),
    "two classes": Case("hospital-platelets", {}, 0.98, {"policy.ordering.S": range(18, 23)}),
    "two levels": Case(
        "strawberries", {}, 0.9, {"policy.ordering.r": range(8), "policy.ordering.Q": range(1, 10)}
    ),
}
_BY_AGE = {"type": "bsp_low_ew", "S1": 12, "S2": 17, "b": 9}
HARD = {
    "seven levels": Case("platelets", {"grades.0.life": 4}, 0.95, {"policy.ordering.S": ()}),
    "three numbers": Case(
        "hospital-platelets",
        {"grades.0.life": 5, "demand.surgery.issuing": "fifo", "policy.ordering": _BY_AGE},
        0.98,
        {"policy.ordering": ()},
    ),
}


def least_waste(shop: ps.Scenario, case: Case) -> float | None:
    settings = (dict(zip(case.grid, values, strict=True)) for values in product(*case.grid.values()))
    solved = (ps.exact(shop.update(each)).metrics for each in settings)
    return min((m["waste"] or 0.0 for m in solved if (m["fill_rate"] or 0) >= case.fill_rate), default=None)


def true_values(shop: ps.Scenario, exactly: bool, jobs: int | None) -> tuple[float, float]:
    if exactly:
        metrics = dict(ps.exact(shop).metrics)
    else:
        run = ps.simulate(shop, seed=999, replications=20, horizon=1_050_000, warmup=70, jobs=jobs)
        metrics = {name: each.mean for name, each in run.metrics.items()}
    return metrics["waste"] or 0.0, metrics["fill_rate"] or 0.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--hard", action="store_true")
    options = parser.parse_args()
    broken = 0
    print(f"{'case':13} seed     waste  over the least  fill rate  CPU s  found")
    for name, case in (CASES | HARD if options.hard else CASES).items():
        shop = ps.load(case.scenario).update(case.changes)
        assert isinstance(shop, ps.Scenario)
        least, target = least_waste(shop, case), f"fill_rate>={case.fill_rate}"
        for seed in range(1, options.seeds + 1):
            cpu = time.process_time()
            found = ps.optimize(
                shop, metric="waste", subject_to=target, tune=list(case.grid), seed=seed, jobs=options.jobs
            )
            cpu = time.process_time() - cpu
            assert isinstance(found.scenario, ps.Scenario)
            waste, fill_rate = true_values(found.scenario, least is not None, options.jobs)
            broken += bool(found.feasible) and fill_rate < case.fill_rate
            excess = f"{waste / least - 1:z.1%}" if least else "-"
            values = " ".join(str(found.scenario.get(path)) for path in case.grid)
            print(
                f"{name:13} {seed:4} {waste:9.5f} {excess:>15} {fill_rate:10.3%} {cpu:6.1f}  {values}",
                flush=True,
            )
    return 1 if broken else 0


if __name__ == "__main__":
    raise SystemExit(main())
