"""Time the Markov chain and the policy searches of Chapter 3.

Run with `python benchmarks/mdp.py`. Times are CPU seconds after imports; memory is the peak so far.
"""

import resource
import sys
import time

from perishsim.scenarios.scenario_files import load
from perishsim.validation.solvers.dynamic import FAMILIES
from perishsim.validation.solvers.markov import solve
from perishsim.validation.solvers.solution import Request

ROOMY = {"supply.capacity": 82}
BUSY = {**ROOMY, "demand.rate": 300, "supply.rate": 200}
CASES = [
    ("three-grades", "three-grades", {}, ("exact", "optimal", "h1", "h2", "h3")),
    ("strawberries", "strawberries", {}, ("exact", "optimal")),
    ("three-grades, room for 82", "three-grades", ROOMY, ("optimal",)),
    ("the same, 30 times the market", "three-grades", BUSY, ("optimal",)),
]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    print(f"{'shop':<31}{'task':<9}{'profit':>10}{'seconds':>9}{'MB':>6}  method")
    for label, name, changes, tasks in CASES:
        scenario = load(name).update(changes)
        for task in tasks:
            started = time.process_time()
            answer = solve(scenario) if task == "exact" else FAMILIES[task].search(scenario, Request())
            seconds = time.process_time() - started
            figures = f"{answer.metrics['profit']:>10.4f}{seconds:>9.2f}{peak_megabytes():>6.0f}"
            print(f"{label:<31}{task:<9}{figures}  {answer.method}")


if __name__ == "__main__":
    main()
