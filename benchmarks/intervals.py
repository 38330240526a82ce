"""How often the 95% intervals hold the exact value, and what control variates save.

Run: python benchmarks/intervals.py [SEEDS]
"""

import sys

import numpy as np

import perishsim as ps

# A quarter or less of the default horizons, which is the harder test. Warm-up is left to the default.
CASES = [
    ("strawberries", {"horizon": 400}, ["profit"]),
    ("strawberries", {"horizon": 200, "precision": 0.002}, ["profit"]),
    ("zucchini", {"horizon": 1000}, ["profit", "waste"]),
    ("zucchini", {"horizon": 500, "precision": 0.0006}, ["profit", "waste"]),
    ("de-moor-lifo", {"horizon": 1000}, ["profit"]),
    ("de-moor-lifo", {"horizon": 500, "precision": 0.003}, ["profit"]),
]


def coverage(seeds: int) -> None:
    for name, options, metrics in CASES:
        exact = ps.exact(name).metrics
        runs = [ps.simulate(name, seed=seed, **options) for seed in range(seeds)]
        for metric in metrics:
            held = np.array(
                [run.metrics[metric].low <= exact[metric] <= run.metrics[metric].high for run in runs]
            )
            warned = np.array([metric in run.rare for run in runs])
            line = f"{name:14}{metric:8}{options!s:42} covered {held.mean():.1%}"
            if warned.any() and not warned.all():
                line += f"; {held[~warned].mean():.1%} of the runs with no warning"
            replications = np.mean([run.replications for run in runs])
            print(f"{line}; warned {warned.mean():.1%}; replications {replications:.0f}", flush=True)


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
