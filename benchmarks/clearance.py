"""Time the clearance solvers, measure the heuristic's gap, and try the bounds on random shops.

Run with `python benchmarks/clearance.py [search|eoq|miblp|rows|bounds|tables ...]`; the default is all.
Times are CPU seconds after imports.
"""

import math
import sys
import time
from collections import Counter
from itertools import pairwise

import numpy as np

import perishsim as ps
from perishsim.validation.published import tables_of
from perishsim.validation.published.chapter2 import varied
from perishsim.validation.solvers.clearance import FAMILIES
from perishsim.validation.solvers.solution import Optimum, Request

STRAWBERRIES = ps.load("strawberries")
RANDOM_SHOPS = 50
# A time limit runs by the wall clock, so a busy machine would otherwise cut a proof short.
NO_HURRY = Request(time_limit=3600)


def timed(family: str, market: float) -> tuple[Optimum, float]:
    started = time.process_time()
    best = FAMILIES[family].search(STRAWBERRIES.set("demand.rate", market), NO_HURRY)
    return best, time.process_time() - started


def search() -> None:
    for market in (2, 20, 200):
        best, seconds = timed("clearance", market)
        value = best.details["value_of_clearance"]
        print(f"market {market}: {best.metrics['profit']:.4f}, clearance adds {value:.1%}, {seconds:.1f} s")


def eoq() -> None:
    for market in (2, 20, 200):
        best, _ = timed("eoq", market)
        bare = 1 - best.details["profit_with_no_old_stock"] / best.details["optimal_profit"]
        print(f"market {market}: EOQ gap {best.details['gap']:.1%}, or {bare:.1%} with no old stock")


def miblp() -> None:
    """The proof as the market grows."""
    timed("miblp", 20)  # Compiles the bound.
    for market in (20, 75, 200):
        best, seconds = timed("miblp", market)
        policy, gap = best.details["policy"], best.details["gap"]
        states = (policy["r"] + policy["Q"] + 1) * (policy["S"] + 1)
        print(f"market {market}: {states} states, gap {gap or math.inf:.4%} {best.scope}, {seconds:.1f} s")


def rows() -> None:
    """Prove each row of Tables 2.3 and 2.4, and hold a simulation of its policy against the objective."""
    verdicts, widest, slowest = Counter[str](), 0.0, 0.0
    lines = [line for table in tables_of("2")[:2] for line in table.printed()]
    for seed, line in enumerate(lines):
        shop = varied(line["parameter"], line.number("value"))
        if line.cells.get("outstanding") == "several":
            shop = shop.set("supply.max_outstanding", None)
        family = "miblp_one_price" if line.cells.get("model") == "no_clearance" else "miblp"
        started = time.process_time()
        best = FAMILIES[family].search(shop, NO_HURRY)
        seconds, gap = time.process_time() - started, best.details["gap"]
        slowest, widest = max(slowest, seconds), max(widest, gap)
        result = ps.validate(best.scenario, seed=seed, horizon=60_000 / shop.get("demand.rate"), jobs=1)
        same = math.isclose(result.metrics["profit"].exact, best.details["objective"], abs_tol=1e-8)
        verdicts[verdict := result.verdict if same else "fail"] += 1
        row = f"{family} {line['parameter']} {line['value']}: {best.details['objective']:.4f}"
        print(f"{row}, gap {gap:.4%}, {seconds:.1f} s, {verdict}", flush=True)
    print(f"{len(lines)} rows: widest gap {widest:.4%}, slowest {slowest:.1f} s, simulated {dict(verdicts)}")


def random_shop(rng: np.random.Generator, one_holding_cost: bool) -> ps.Scenario:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    holding = between(0.02, 0.5)
    return STRAWBERRIES.update(
        {
            "demand.rate": between(3, 15),
            "grades.0.life.rate": between(0.05, 2),
            "grades.1.life.rate": between(0.05, 2),
            "grades.1.quality": rng.uniform(0.3, 1),
            "grades.0.holding_cost": holding,
            "grades.1.holding_cost": holding if one_holding_cost else holding * rng.random(),
            "supply.lead_time.rate": between(0.7, 20),
            "costs.order": between(0.2, 5),
            "costs.unit": between(0.3, 2),
            "costs.waste": between(0.1, 2),
            "costs.capacity": between(0.01, 0.2),
        }
    )


def bounds() -> None:
    """Count the shops in which each step of Proposition 2.2 fails."""
    names = ("lower_bound", "no_clearance", "policy", "upper_bound")
    for one_holding_cost in (True, False):
        rng, failures = np.random.default_rng(1), Counter[str]()
        for _ in range(RANDOM_SHOPS):
            found = FAMILIES["clearance"].search(random_shop(rng, one_holding_cost), Request()).details
            steps = pairwise(names)
            failures.update(f"{a} > {b}" for a, b in steps if found[a]["profit"] > found[b]["profit"] + 1e-6)
        kind = "one holding cost" if one_holding_cost else "old units cheaper to hold"
        print(f"{RANDOM_SHOPS} shops, {kind}: failures {dict(failures)}")


def tables() -> None:
    for table in tables_of("2"):
        started = time.process_time()
        verdicts = Counter(table.recompute(line).verdict.value for line in table.printed())
        print(f"Table {table.number}: {dict(verdicts)}, {time.process_time() - started:.0f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (search, eoq, miblp, rows, bounds, tables)}
    for name in sys.argv[1:] or parts:
        parts[name]()
