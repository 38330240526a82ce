"""Time the blood network: 100 simulated years, and the one-week plans. Run: python benchmarks/network.py

With `--against FOLDER`, time only a default run on one core, beside the perishsim installed in that folder
(`pip install --no-deps --target FOLDER ...`), and check that the two give the same figures, to nine digits.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import perishsim as ps


def report(label: str, work: Callable[[], object], target: float | None = None) -> None:
    started = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - started
    quality = f"  {result.status}, gap {result.gap:.2%}" if hasattr(result, "gap") else ""
    print(f"{label:<42}{seconds:6.1f} s" + (f"  (target {target} s)" if target else "") + quality, flush=True)


DEFAULT_RUN = """
import json, time, perishsim as ps
network = ps.load("blood-network")
ps.simulate(network, replications=3, horizon=7, warmup=0, jobs=1)  # Imports are not timed.
started = time.process_time()
metrics = ps.simulate(network, jobs=1).metrics
seconds = time.process_time() - started
print(json.dumps([seconds, {name: [each.mean, each.low, each.high] for name, each in metrics.items()}]))
"""


def default_run(environment: dict[str, str]) -> tuple[float, dict[str, list[float]]]:
    return tuple(json.loads(subprocess.check_output([sys.executable, "-Pc", DEFAULT_RUN], env=environment)))


def against(folder: str) -> None:
    ratios = []
    for _ in range(7):
        theirs, expected = default_run({**os.environ, "PYTHONPATH": folder})
        ours, metrics = default_run(dict(os.environ))
        ratios.append(theirs / ours)
        same = all(
            np.allclose(*np.array([metrics[name], each], float), rtol=1e-9, atol=1e-9, equal_nan=True)
            for name, each in expected.items()
        )
        figures = "the same" if same else "DIFFERENT"
        print(f"theirs {theirs:.2f} s, ours {ours:.2f} s of CPU time; the figures are {figures}", flush=True)
    print(f"{statistics.median(ratios):.1f} times as fast")


def years_and_plans() -> None:
    network = ps.load("blood-network")
    years = partial(ps.simulate, network, replications=100, horizon=365)
    report("100 replications of a year, with warm-up", years, target=60)
    report("  on one core, from the opening stock", partial(years, warmup=0, jobs=1), target=60)
    plan = partial(ps.plan, network, replications=0)
    report("centralized plan", plan, target=10)
    report("decentralized plan", partial(plan, structure="decentralized"), target=60)
    report("robust plan", partial(plan, uncertainty="robust"))
    report("centralized plan, LIFO issuing", partial(plan, issuing="lifo"))
    report("centralized plan, (R,T) ordering", partial(plan, replenishment="RT"))
    report("centralized plan, (s,S) ordering", partial(plan, replenishment="sS"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="FOLDER")
    if folder := parser.parse_args().against:
        against(folder)
    else:
        years_and_plans()
