"""How often the 95% intervals hold the exact value, and what control variates save.

Run: python benchmarks/intervals.py [SEEDS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import perishsim as ps

# Short horizons are the harder test, but zucchini's waste needs its default one. Warm-up is never given.
CASES = [
    ("strawberries", {"horizon": 400}, ["profit"]),
    ("strawberries", {"horizon": 200, "precision": 0.002}, ["profit"]),
    ("zucchini", {}, ["profit", "waste"]),
    ("zucchini", {"horizon": 1000}, ["profit", "waste"]),
    ("zucchini", {"horizon": 500, "precision": 0.0006}, ["profit", "waste"]),
    ("zucchini", {"horizon": 4000, "precision": 0.1, "metric": "waste"}, ["waste"]),
    ("zucchini", {"horizon": 4000, "precision": 0.1, "metric": "shortage"}, ["shortage"]),
    ("de-moor-fifo", {"horizon": 500, "precision": 0.05, "metric": "shortage"}, ["shortage"]),
    ("de-moor-fifo", {"horizon": 500, "precision": 0.05, "metric": "waste"}, ["waste"]),
    ("de-moor-lifo", {"horizon": 1000}, ["profit"]),
    ("de-moor-lifo", {"horizon": 500, "precision": 0.003}, ["profit"]),
]
RARE = {"shortage": {"policy.ordering.S": 20}, "waste": {"policy.ordering.S": 3}}
"""The levels at which `de-moor-fifo` seldom runs short, and seldom wastes."""


def shop_of(name: str, options: dict) -> ps.Scenario:
    return ps.load(name).update(RARE[options["metric"]] if name == "de-moor-fifo" else {})


def one_run(name: str, options: dict, exact: dict[str, float], seed: int) -> list[tuple[bool, bool, int]]:
    """For each metric: whether it was covered, whether it was warned of, and the replications."""
    run = ps.simulate(shop_of(name, options), seed=seed, jobs=1, **options)
    return [
        (run.metrics[metric].low <= value <= run.metrics[metric].high, metric in run.rare, run.replications)
        for metric, value in exact.items()
    ]


def coverage(seeds: int) -> None:
    with ProcessPoolExecutor() as pool:
        for name, options, metrics in CASES:
            exact = {metric: ps.exact(shop_of(name, options)).metrics[metric] for metric in metrics}
            runs = np.array(
                list(pool.map(partial(one_run, name, options, exact), range(seeds), chunksize=10))
            )
            for metric, (held, warned, replications) in zip(metrics, runs.transpose(1, 2, 0), strict=True):
                line = f"{name:14}{metric:8}{options!s:42} covered {held.mean():.1%}"
                if 0 < warned.mean() < 1:
                    line += f"; {held[warned == 0].mean():.1%} of the runs with no warning"
                print(
                    f"{line}; warned {warned.mean():.1%}; replications {replications.mean():.0f}", flush=True
                )


def control_gain() -> None:
    for name, precision in (("strawberries", 0.0003), ("zucchini", 0.0002)):
        plain, controlled = (
            sum(
                ps.simulate(name, seed=seed, precision=precision, control_variates=on).seconds
                for seed in range(3)
            )
            for on in (False, True)
        )
        times = f"{plain / 3:.1f} s plain, {controlled / 3:.1f} s with controls"
        print(f"{name}: profit to ±{precision:.2%} in {times}: {plain / controlled:.1f} x")


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    control_gain()
