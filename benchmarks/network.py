"""Time the blood network: 100 simulated years, and the one-week plans. Run: python benchmarks/network.py"""

import time
from collections.abc import Callable
from functools import partial

import perishsim as ps


def report(label: str, work: Callable[[], object], target: float | None = None) -> None:
    started = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - started
    quality = f"  {result.status}, gap {result.gap:.2%}" if hasattr(result, "gap") else ""
    print(f"{label:<42}{seconds:6.1f} s" + (f"  (target {target} s)" if target else "") + quality, flush=True)


if __name__ == "__main__":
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
