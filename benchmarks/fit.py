"""Time `perishsim fit` on a synthetic till export, and on one ten times as long.

Then time reading every item of a daily file: 1,000 items over two years, and ten times as many.

Run with `python benchmarks/fit.py` on Linux or macOS. Times include starting Python.
"""

import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

LINES = (234_000, 2_340_000)
LINES_A_DAY = 390
ITEMS = 150
ASSORTMENTS = (1_000, 10_000)
READ_ALL = "import sys, perishsim.data.reading.daily_sales as d; d.read_daily_sales(sys.argv[1])"


def write_till_export(path: Path, lines: int) -> None:
    """A row per sale, with row and ticket numbers, times, and prices such as "1,20 €"."""
    rng = np.random.default_rng(1)
    with path.open("w", encoding="utf-8") as file:
        file.write(",date,time,ticket,article,quantity,unit_price\n")
        for first in range(0, lines, LINES_A_DAY):
            day = date(2005, 1, 1) + timedelta(first // LINES_A_DAY)
            items, units = rng.zipf(1.3, LINES_A_DAY) % ITEMS, rng.geometric(0.6, LINES_A_DAY)
            for row, (item, quantity) in enumerate(zip(items, units, strict=True), first):
                clock, price = f"{7 + row % 12:02}:{row % 59:02}", f"{1 + item // 10},{item % 10}0 €"
                file.write(f'{row},{day},{clock},{row // 2}.0,ITEM {item},{quantity}.0,"{price}"\n')


def write_daily_totals(path: Path, items: int) -> None:
    """A row for each item on each day of two years."""
    rng = np.random.default_rng(1)
    means = rng.lognormal(2, 1, items)
    with path.open("w", encoding="utf-8") as file:
        file.write("date,item,quantity,price\n")
        for number in range(730):
            day = date(2023, 1, 1) + timedelta(number)
            sold = enumerate(rng.poisson(means).tolist())
            file.writelines(f"{day},ITEM {item},{units},{1 + item % 9}.50\n" for item, units in sold)


def measure(*arguments: str) -> tuple[float, float, float]:
    """Seconds on the clock, CPU seconds and peak megabytes."""
    command = [sys.executable, *arguments]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes


def report(task: str, path: Path, *arguments: str) -> None:
    seconds, cpu, peak = measure(*arguments, str(path))
    print(f"{task:<24}{path.stat().st_size / 1e6:>9.0f}{seconds:>9.1f}{cpu:>8.1f}{peak:>9.0f}", flush=True)


def main() -> None:
    print(f"{'':<24}{'file MB':>9}{'seconds':>9}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "till.csv"
        for lines in LINES:
            write_till_export(path, lines)
            report(f"fit, {lines:,} lines", path, "-m", "perishsim", "fit", "--item", "ITEM 2", "--json")
        for items in ASSORTMENTS:
            write_daily_totals(path, items)
            report(f"read {items:,} items", path, "-c", READ_ALL)


if __name__ == "__main__":
    main()
