"""Time `perishsim order` and `perishsim backtest` on two years of synthetic sales.

Run with `python benchmarks/ordering.py` on Linux or macOS. Times include start-up and reading the file.
Add `--large` for 10,000 items, which takes minutes.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = pd.date_range("2024-01-01", periods=730)


def write_files(folder: Path, items: int, lives: tuple[int, ...]) -> None:
    rng, names = np.random.default_rng(1), [f"Item {number}" for number in range(items)]
    season = 1 + 0.3 * np.sin(2 * np.pi * np.arange(len(DAYS)) / 365)
    week = np.array([0.7, 0.8, 0.8, 0.9, 1.0, 1.3, 1.5])[DAYS.day_of_week]
    sold = rng.poisson(np.outer(season * week * rng.lognormal(0, 0.1, len(DAYS)), rng.lognormal(2, 1, items)))
    rows = {"date": DAYS.strftime("%Y-%m-%d").repeat(items), "item": np.tile(names, len(DAYS))}
    pd.DataFrame({**rows, "quantity": sold.ravel()}).to_csv(folder / "sales.csv", index=False)
    terms = {"item": names, "price": 3, "unit_cost": 1, "shelf_life": np.resize(lives, items)}
    pd.DataFrame(terms).to_csv(folder / "items.csv", index=False)


def measure(folder: Path, *words: str) -> str:
    command = [sys.executable, "-m", "perishsim", *words, "sales.csv", "--items", "items.csv"]
    start = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return (
        f"{time.perf_counter() - start:.1f} s | {usage.ru_utime + usage.ru_stime:.1f} s | {megabytes:,.0f} MB"
    )


def main() -> None:
    backtest, mixed = ("backtest", "--since", "2025-01-01"), (1, 2, 3, 5)
    cases = [
        (backtest, 20, (1,)),
        (backtest, 20, mixed),
        (("order",), 1_000, (1,)),
        (("order",), 1_000, mixed),
    ]
    print("| command | items | lives | time | CPU time | peak memory |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), 4, mixed)
        measure(Path(name), "order")  # so that compiling is not timed
        for words, items, lives in [(("order",), 10_000, mixed)] if "--large" in sys.argv else cases:
            write_files(Path(name), items, lives)
            print(
                f"| {words[0]} | {items:,} | {', '.join(map(str, lives))} | {measure(Path(name), *words)} |"
            )


if __name__ == "__main__":
    main()
