"""Time the fixed-life solvers and the published tables of Chapter 4.

Run with `python benchmarks/markdowns.py`. Times are CPU seconds after imports.
"""

import time

from perishsim.scenarios.scenario_files import load
from perishsim.validation.published import tables_of
from perishsim.validation.solvers.fixed_life import FAMILIES
from perishsim.validation.solvers.solution import Request

MARKETS = (1, 30.32, 1_000, 100_000)


def main() -> None:
    zucchini = load("zucchini")
    print(f"{'zucchini, family':<18}{'customers a day':>16}{'profit':>14}{'seconds':>9}")
    for family in ("fixed", "lifo", "single_markdown", "markdown", "curve"):
        for customers in MARKETS:
            started = time.process_time()
            best = FAMILIES[family].search(zucchini.set("demand.rate", customers), Request())
            seconds = time.process_time() - started
            print(f"{family:<18}{customers:>16,}{best.metrics['profit']:>14,.4f}{seconds:>9.2f}")

    started = time.process_time()
    rows = [table.recompute(line) for table in tables_of("4") for line in table.printed()]
    print(f"\nTables 4.1 to 4.13: {len(rows)} rows in {time.process_time() - started:.1f} seconds")


if __name__ == "__main__":
    main()
