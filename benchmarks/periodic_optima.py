"""Solve the published instances of daily ordering, and show how far three simple rules fall short.

Run with `python benchmarks/periodic_optima.py`, which takes the small instances. `--all` takes every one, and
words choose some: `python benchmarks/periodic_optima.py test-bed life=5 lead=2 cvr=1 fifo=1 --no-rules`.

The optimum and each rule's value are exact. A rule's levels come from a local search, on exact values for a
small instance and on one long simulated run for a large one. Times are CPU seconds for the optimum alone.
"""

import argparse
import math
import resource
import sys
import time
from itertools import product
from statistics import fmean

from periodic_instances import Instance, instances

import perishsim as ps
from perishsim.validation.solvers.lattice_search import Lattice, Point
from perishsim.validation.solvers.periodic import optimal_orders
from perishsim.validation.solvers.periodic.effort import MOST_WORK
from perishsim.validation.solvers.periodic.given_policy import solve_by_sweeps
from perishsim.validation.solvers.solution import Request

RULES = {"base_stock": ("S",), "ewa": ("S",), "bsp_low_ew": ("S1", "S2", "b")}
MOST_COUNTS_SEARCHED_EXACTLY = 3
MOST_COUNTS_BY_DEFAULT = 3


def counts_in_a_state(instance: Instance) -> float:
    shelves = instance.scenario.shelves
    return sum((shelf.get("grades.0.life") or 1) + shelf.supply.lead_times[0].mean - 1 for shelf in shelves)


def exact_profit(scenario: ps.Scenario) -> float:
    return solve_by_sweeps(scenario, MOST_WORK).metrics["profit"] or 0.0


def simulated_profit(scenario: ps.Scenario) -> float:
    run = ps.simulate(scenario, replications=2, horizon=100_000, warmup=100, jobs=1)
    return run.metrics["profit"].mean or 0.0


def best_levels(instance: Instance, rule: str, starts: list[Point]) -> tuple[Point, float]:
    """The levels of every product, laid end to end, and their exact profit."""
    keys, paths = RULES[rule], list(instance.scenario.shelves_by_path())
    profit = exact_profit if counts_in_a_state(instance) <= MOST_COUNTS_SEARCHED_EXACTLY else simulated_profit

    def under(levels: Point) -> ps.Scenario:
        each = iter(levels)
        tables = {
            f"{path}policy.ordering": {"type": rule, **{key: next(each) for key in keys}} for path in paths
        }
        return instance.scenario.update(tables)

    def value(levels: Point, _: float) -> float:
        # As published, the order for an empty shelf is no more than the level for a full one.
        damped = rule != "bsp_low_ew" or all(map(int.__le__, levels[::3], levels[1::3]))
        return profit(under(levels)) if damped else -math.inf

    size = len(starts[0])
    lattice = Lattice(value, (0,) * size)
    lattice.visit(starts)
    lattice.climb([tuple(int(i == j) for i in range(size)) for j in range(size)])
    if size <= 3:
        lattice.sweep((1,) * size)
    return lattice.best, exact_profit(under(lattice.best))


def rule_profits(instance: Instance) -> list[tuple[Point, float]]:
    given = tuple(shelf.policy.ordering.S[0] for shelf in instance.scenario.shelves)
    plain = best_levels(instance, "base_stock", [given])
    ewa = best_levels(instance, "ewa", [plain[0]])
    starts = [
        tuple(each for level in ewa[0] for each in (round(low * level), level + more, round(bend * level)))
        for low, more, bend in product((1, 0.8, 0.6), (0, 1), (0.3, 0.6, 0.8))
    ]
    return [plain, ewa, best_levels(instance, "bsp_low_ew", starts)]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="take the instances whose names have all these words")
    parser.add_argument("--all", action="store_true", help="take every instance, in about 20 minutes")
    parser.add_argument("--no-rules", action="store_true", help="find the optimum alone")
    options = parser.parse_args()
    chosen = [each for each in instances() if set(options.words) <= set(each.name.split())]
    if not (options.words or options.all):
        chosen = [
            each
            for each in chosen
            if counts_in_a_state(each) <= MOST_COUNTS_BY_DEFAULT or "bed" not in each.name
        ]
    if not chosen:
        parser.error("no instance has all these words in its name")

    rules = "" if options.no_rules else "".join(f"  {rule + ' gap':<28}" for rule in RULES)
    print(f"{'instance':<40}{'states':>10}{'seconds':>8}{'optimum':>10}  {'published':<22}{rules}".rstrip())
    test_bed = []
    for instance in chosen:
        started = time.process_time()
        found = optimal_orders(instance.scenario, Request(), position_cap=instance.position_cap)
        seconds, best = time.process_time() - started, found.metrics["profit"] or 0.0
        row = f"{instance.name:<40}{found.details['states']:>10,}{seconds:>8.2f}{abs(best):>10.4f}"
        row += f"  {instance.published:<22}"
        tuned = [] if options.no_rules else rule_profits(instance)
        for levels, profit in tuned:
            row += f"  {(best - profit) / abs(best):>z6.2%} {' '.join(map(str, levels)):<21}"
        print(row.rstrip(), flush=True)
        if instance.name.startswith("test-bed"):
            test_bed.append([best, *(profit for _, profit in tuned)])
    if len(test_bed) == 81:
        optimum, *costs = (-fmean(column) for column in zip(*test_bed, strict=True))
        print(f"Mean optimum of the test bed: {optimum:.4f}. Published for DCL: 68.2871.")
        for rule, cost in zip(RULES, costs, strict=False):
            print(f"Mean cost of {rule}: {cost:.2f}, a gap of {cost / optimum - 1:.1%}.")
    print(f"Peak memory: {peak_megabytes():,.0f} MB.")


if __name__ == "__main__":
    main()
