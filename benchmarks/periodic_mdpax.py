"""Time the periodic solver beside mdpax, on the instance of De Moor et al. with orders of 0 to 10.

Run with `python benchmarks/periodic_mdpax.py --python PATH`, where PATH is a Python that has mdpax.
Each solver runs in a fresh process, so its time includes imports and compiling.
mdpax stops when its bounds are 0.0001 apart, and perishsim at about 0.000001.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

# No order limit is tightened, so that both solve the very same states.
OURS = """
import json, sys
from periodic_instances import de_moor
from perishsim.validation.solvers.periodic import optimal_orders
from perishsim.validation.solvers.solution import Request
life = int(sys.argv[1])
found = optimal_orders(de_moor(life).scenario, Request(), position_cap=10 * (life + 2))
print(json.dumps([found.details["states"], found.metrics["cost"]]))
"""
THEIRS = """
import json, os, sys
os.environ["JAX_PLATFORMS"] = "cpu"
import jax
jax.config.update("jax_enable_x64", True)
from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration
problem = DeMoorSingleProductPerishable(max_useful_life=int(sys.argv[1]), lead_time=2, issue_policy="fifo")
state = RelativeValueIteration(problem=problem, epsilon=1e-4, verbose=0).solve()
print(json.dumps([int(problem.n_states), -float(state.info.gain)]))
"""


def timed(name: str, python: str, program: str, life: int) -> tuple[float, float]:
    """Prints a row, and gives the seconds on the clock and of CPU."""
    clock, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [python, "-c", program, str(life)]
    done = subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, text=True, check=True)
    clock, cpu = time.perf_counter() - clock, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu
    states, cost = json.loads(done.stdout.splitlines()[-1])
    print(f"{name:<22}{states:>10,}{cost:>10.4f}{clock:>9.2f}{cpu:>9.2f}", flush=True)
    return clock, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--python", default=sys.executable, help="a Python that has mdpax (default: this one)"
    )
    parser.add_argument("--life", type=int, default=4, help="4 gives 161,051 states, and 3 gives 14,641")
    options = parser.parse_args()
    print(f"{'solver':<22}{'states':>10}{'cost':>10}{'seconds':>9}{'CPU':>9}")
    timed("perishsim, first run", sys.executable, OURS, options.life)
    ours = timed("perishsim", sys.executable, OURS, options.life)
    if subprocess.run([options.python, "-c", "import mdpax"], capture_output=True, check=False).returncode:
        print(
            "Skipped mdpax. Install it with `pip install mdpax`, or name a Python that has it with --python."
        )
        return
    theirs = timed("mdpax", options.python, THEIRS, options.life)
    clock, cpu = theirs[0] / ours[0], theirs[1] / ours[1]
    print(f"perishsim is {clock:.0f} times as fast by the clock, and {cpu:.0f} times by CPU time.")


if __name__ == "__main__":
    main()
