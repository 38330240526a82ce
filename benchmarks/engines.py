"""Events a second, as ratios within this one run. Needs a quiet machine, and `pip install cimba==0.9.5`.

Run: python benchmarks/engines.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
import rivals

import perishsim as ps

ROUNDS = 7

Work = Callable[[], float]
"""Simulates something, and gives the number of events."""


def ratio(label: str, top: Work, bottom: Work, target: str = "") -> None:
    """The two take turns, so that a passing load on the machine slows both. The first turn compiles."""
    rounds = np.array([[rate(top), rate(bottom)] for _ in range(ROUNDS + 1)])[1:]
    rates = " ".join(f"{each / 1e6:8.3f} M/s" for each in np.median(rounds, axis=0))
    print(f"{label:<58}{rates} {np.median(rounds[:, 0] / rounds[:, 1]):8.2f} x  {target}", flush=True)


def rate(work: Work) -> float:
    started = time.perf_counter()
    return work() / (time.perf_counter() - started)


def ours(shop: ps.Scenario, engine: str, events: float, jobs: int = 1, replications: int = 2) -> Work:
    """Through `simulate`, so random numbers and every metric are included."""
    horizon = events / replications / shop.simulator(engine).scales.event_rate
    options = {"engine": engine, "horizon": horizon, "warmup": 0, "replications": replications, "jobs": jobs}
    return lambda: ps.simulate(shop, **options).events


def speed() -> None:
    shelf = ps.load("bare-shelf")
    fast, slow = ours(shelf, "fast", 1.2e7), ours(shelf, "simpy", 1e5)
    for label, rival, days, engine, target in (
        ("fast / lean SimPy", rivals.lean_simpy, 5000, fast, ">= 60"),
        ("fast / cimba", rivals.on_cimba, 100_000, fast, ">= 2"),
        ("fast / bare numba loop", rivals.bare_loop, 500_000, fast, ">= 0.33"),
        ("our SimPy / process per unit", rivals.process_per_unit, 1000, slow, ""),
        ("our SimPy / process per unit, by interrupt", rivals.interrupted_units, 1000, slow, ""),
    ):
        if rival is None:
            print(f"bare-shelf: {label}: not installed")
        else:
            ratio(f"bare-shelf: {label}", engine, lambda r=rival, d=days: r(d)[0], target)
    for name in ("strawberries", "three-grades", "zucchini"):
        shop = ps.load(name)
        ratio(f"{name}: fast / our SimPy", ours(shop, "fast", 5e6), ours(shop, "simpy", 5e4), ">= 40")


def scale() -> None:
    bigger = {
        "bare-shelf": {"demand.rate": 2610, "supply.rate": 2610, "supply.initial_stock": 9000},
        "zucchini": {"demand.rate": 3032, "supply.rate": 2589.7, "supply.initial_stock": 9000},
        "strawberries": {
            "demand.rate": 2000,
            "policy.ordering.r": 300,
            "policy.ordering.Q": 1000,
            "grades.1.capacity": 300,
        },
        "three-grades": {
            "demand.rate": 1000,
            "supply.rate": 1500,
            "supply.capacity": 500,
            "policy.ordering.S": 400,
        },
    }
    cases = [(name, "fifo") for name in bigger]
    cases += [
        ("bare-shelf", "lifo"),
        ("bare-shelf", "random"),
        ("strawberries", "fefo"),
        ("strawberries", "random"),
    ]
    for name, issuing in cases:
        shop = ps.load(name).set("policy.issuing", issuing)
        small, large = (ours(each, "fast", 4e6) for each in (shop, shop.update(bigger[name])))
        ratio(f"{name}, {issuing}: as bundled / 100 times larger", small, large, "<= 2")


def cores() -> None:
    for engine, events in (("fast", 2e7), ("simpy", 3.2e5)):
        two, one = (ours(ps.load("strawberries"), engine, events, jobs, replications=40) for jobs in (2, 1))
        ratio(f"strawberries, {engine}: two cores / one", two, one, ">= 1.7")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for label in ("first", "second", "third"):
            started = time.perf_counter()
            command = [sys.executable, "-m", "perishsim", "run", "strawberries"]
            lines = subprocess.run(
                command, env=environment, capture_output=True, text=True, check=True
            ).stdout
            seconds = time.perf_counter() - started
            print(f"{label} `perishsim run strawberries`: {seconds:.1f} s. {lines.splitlines()[1]}")


def peak_megabytes(*arguments: str) -> float:
    """Peak resident size of `perishsim run` in a fresh process (Linux reports kilobytes)."""
    command = [sys.executable, "-m", "perishsim", "run", *arguments]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_maxrss / 1024


def memory() -> None:
    peak_megabytes("zucchini")  # may compile
    for horizon in ("2000", "2000000"):
        peak = peak_megabytes("zucchini", "--replications", "2", "--warmup", "0", "--horizon", horizon)
        print(f"zucchini, horizon {horizon}: {peak:.0f} MB")
    peaks = {name: peak_megabytes(name) for name in ps.bundled()}
    print(f"largest of the bundled cases: {max(peaks.values()):.0f} MB, {max(peaks, key=peaks.get)}")


if __name__ == "__main__":
    for part in (memory, speed, scale, cores, start_up):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
