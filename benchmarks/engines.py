"""Events a second, as ratios within this one run. Needs a quiet machine, and `pip install cimba==0.9.5`.

Run: python benchmarks/engines.py
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import rivals

import perishsim as ps

ROUNDS = 5


def best_rate(work: Callable[[], float], clock: Callable[[], float] = time.process_time) -> float:
    """The best of several rounds, the first of which also compiles."""
    rates = []
    for _ in range(ROUNDS):
        started = clock()
        rates.append(work() / (clock() - started))
    return max(rates)


def ours(shop: ps.Scenario, engine: str, events: float, jobs: int = 1, replications: int = 4) -> float:
    """Through `simulate`, so random numbers and every metric are included."""
    horizon = events / replications / shop.simulator(engine).pace.event_rate
    options = {"engine": engine, "horizon": horizon, "warmup": 0, "replications": replications, "jobs": jobs}
    return best_rate(
        lambda: ps.simulate(shop, **options).events,
        time.perf_counter if replications > 4 else time.process_time,
    )


def ratio(label: str, top: float, bottom: float, target: str = "") -> None:
    print(
        f"{label:<58}{top / 1e6:8.3f} M/s {bottom / 1e6:8.3f} M/s {top / bottom:8.2f} x  {target}", flush=True
    )


def speed() -> None:
    shelf = ps.load("bare-shelf")
    fast, slow = ours(shelf, "fast", 2e7), ours(shelf, "simpy", 2e5)
    for label, rival, days, engine, target in (
        ("fast / lean SimPy", rivals.lean_simpy, 8000, fast, ">= 30"),
        ("fast / cimba", rivals.on_cimba, 200_000, fast, ">= 2"),
        ("fast / bare numba loop", rivals.bare_loop, 800_000, fast, ">= 0.33"),
        ("our SimPy / process per unit", rivals.process_per_unit, 3000, slow, ">= 2"),
        ("our SimPy / process per unit, by interrupt", rivals.interrupted_units, 3000, slow, ""),
    ):
        if rival is None:
            print(f"bare-shelf: {label}: not installed")
        else:
            ratio(f"bare-shelf: {label}", engine, best_rate(lambda r=rival, d=days: r(d)[0]), target)
    for name in ("strawberries", "three-grades", "zucchini"):
        shop = ps.load(name)
        ratio(f"{name}: fast / our SimPy", ours(shop, "fast", 1e7), ours(shop, "simpy", 1e5), ">= 40")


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
        small, large = (ours(each, "fast", 6e6) for each in (shop, shop.update(bigger[name])))
        ratio(f"{name}, {issuing}: as bundled / 100 times larger", small, large, "<= 2")


def cores() -> None:
    for engine, events in (("fast", 4e7), ("simpy", 6e5)):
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


def memory() -> None:
    """Peak resident size of a fresh process (Linux reports kilobytes)."""
    for horizon in ("2000", "2000000"):
        command = [
            sys.executable,
            "-m",
            "perishsim",
            "run",
            "zucchini",
            "--replications",
            "2",
            "--warmup",
            "0",
        ]
        child = subprocess.Popen(
            [*command, "--horizon", horizon], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        usage: resource.struct_rusage = os.wait4(child.pid, 0)[2]
        print(f"zucchini, horizon {horizon}: {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    for part in (memory, speed, scale, cores, start_up):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
