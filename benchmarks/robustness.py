"""What the policies of Moshtagh's Chapters 2 and 3 lose when life and lead time are not exponential.

Run with `python benchmarks/robustness.py`. It prints the tables of docs/guides/robustness.md and redraws its
figures. Policies are searched for on one seed and measured on another.
"""

import itertools
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib import pyplot

import perishsim as ps
from perishsim.display.plots import style
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.experiments.policy_settings import settings_of, settings_text
from perishsim.studies.experiments.wording import plus_minus

IMAGES = Path(__file__).parent.parent / "docs" / "images"
SEARCH_SEED, MEASURE_SEED = 2, 1

SHAPES = {
    "constant": {"dist": "constant"},
    "Erlang, CV 0.5": {"dist": "erlang", "k": 4},
    "exponential": {"dist": "exponential"},
    "lognormal, CV 1": {"dist": "lognormal", "cv": 1},
    "bursty, CV 2": {"dist": "hyperexponential", "cv": 2},
    "Weibull, CV 2": {"dist": "weibull", "cv": 2},
}
BOTH = [(shape, shape) for shape in SHAPES if shape != "exponential"]
ONE_AT_A_TIME = [
    pair
    for shape in ("constant", "bursty, CV 2")
    for pair in ((shape, "exponential"), ("exponential", shape))
]


class Row(NamedTuple):
    life: str
    supply: str
    kept: Estimate
    regret: Estimate
    tuned_to: str


def reshaped(shop: ps.Scenario, life: str, supply: str) -> ps.Scenario:
    """The shop with every grade's life in one shape, and its lead or production time in another."""
    changes = {}
    for each in shop.random_inputs():
        if not each.path.startswith("demand"):
            shape, mean = life if each.path.startswith("grades") else supply, each.distribution.mean
            changes[each.path] = mean if shape == "constant" else {**SHAPES[shape], "mean": mean}
    return shop.update(changes)


def measured(kept: ps.Scenario, tuned: ps.Scenario) -> tuple[Estimate, Estimate]:
    """The kept policy's profit, and the tuned one's gain over it."""
    result = ps.compare({"kept": kept, "tuned": tuned}, seed=MEASURE_SEED, horizon=3000, warmup=100)
    gap = result.candidates["kept" if result.leader == "tuned" else "tuned"].differences["profit"]
    if result.leader == "tuned":
        gap = Estimate(-gap.mean, -gap.high, -gap.low)
    return result.candidates["kept"].metrics["profit"], gap


def chapter_2(shop: ps.Scenario, life: str, lead_time: str) -> Row:
    """Tunes r, Q, the clearance shelf and both prices by simulation."""
    kept = reshaped(shop, life, lead_time)
    tuned = ps.optimize(kept, method="simulation", seed=SEARCH_SEED, max_events=3e7, horizon=200).scenario
    return Row(life, lead_time, *measured(kept, tuned), settings_text(settings_of(tuned)))


def planned_policies(shop: ps.Scenario) -> dict[str, object]:
    """The optimal state tables for Markov shops with longer or shorter lives and production times.

    A search cannot tune a whole table, but it can pick among these.
    """
    policies = {}
    for life, making in itertools.product((0.3, 0.5, 0.7, 1, 1.5, 2.5, 5), (0.5, 0.7, 1, 1.4, 2)):
        changes = {f"grades.{i}.life.mean": grade.life.mean * life for i, grade in enumerate(shop.grades)}
        pretended = shop.update({**changes, "supply.rate": shop.supply.rate / making})
        name = f"lives x{life:g}, production time x{making:g}"
        policies[name] = ps.optimize(pretended, "optimal").scenario.policy
    return policies


def chapter_3(shop: ps.Scenario, policies: dict[str, object], life: str, making: str) -> Row:
    kept = reshaped(shop, life, making)
    rivals = {name: kept.set("policy", policy) for name, policy in policies.items()}
    leader = ps.compare(rivals, seed=SEARCH_SEED, replications=2, horizon=12_000, warmup=20).leader
    return Row(life, making, *measured(kept, rivals[leader]), leader)


def report(title: str, supply: str, promised: float, rows: list[Row], file: str) -> None:
    print(f"\n{title}: the Markov model promises {promised:.3f}\n")
    print(
        f"| life | {supply} | profit, policy kept | against the promise | regret | of the best | tuned to |"
    )
    print("|---" * 7 + "|")
    for row in rows:
        error, share = row.kept.mean / promised - 1, row.regret.mean / (row.kept.mean + row.regret.mean)
        cells = (plus_minus(row.kept), f"{error:+.1%}", plus_minus(row.regret), f"{share:.1%}", row.tuned_to)
        print("|", " | ".join((row.life, row.supply, *cells)), "|", flush=True)

    ax, both = style.axes(), [row for row in rows if row.life == row.supply]
    ax.figure.set_figheight(3.2)
    places = range(len(both))
    tuned = [Estimate(*(row.kept.mean + end for end in row.regret.to_dict().values())) for row in both]
    ax.axvline(promised, color=style.INK, linewidth=0.8, label="Markov model's promise")
    style.intervals(
        ax, [at - 0.12 for at in places], [row.kept for row in both], across=True, label="policy kept"
    )
    style.intervals(ax, [at + 0.12 for at in places], tuned, across=True, marker="D", label="tuned again")
    ax.set_yticks(places, [row.life for row in both])
    ax.invert_yaxis()
    style.finish(ax, title, "Profit (per day)", f"Life and {supply}")
    ax.figure.savefig(IMAGES / file, dpi=110)
    pyplot.close(ax.figure)


def main() -> None:
    strawberries = ps.load("strawberries")
    rows = [chapter_2(strawberries, *pair) for pair in BOTH + ONE_AT_A_TIME]
    promised = ps.exact(strawberries).metrics["profit"]
    report("Chapter 2: (r,Q) with clearance", "lead time", promised, rows, "robustness-chapter-2.png")

    grades = ps.load("three-grades")
    best, policies = ps.optimize(grades, "optimal"), planned_policies(grades)
    rows = [chapter_3(best.scenario, policies, *pair) for pair in BOTH + ONE_AT_A_TIME]
    report(
        "Chapter 3: dynamic prices",
        "production time",
        best.metrics["profit"],
        rows,
        "robustness-chapter-3.png",
    )

    wall, cpu = time.perf_counter(), time.process_time()
    result = ps.robustness(strawberries)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\nrobustness strawberries: {wall:.0f} s, {cpu:.0f} s of CPU")
    simulated = plus_minus(result.given.metrics["profit"])
    print(f"Its exponential row: {simulated}, against the Markov chain's {promised:.4f}.")
    print(result.to_dict()["conclusion"])
    result.plot().figure.savefig(IMAGES / "robustness-strawberries.png", dpi=110)


if __name__ == "__main__":
    main()
