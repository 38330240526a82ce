"""How often `compare` is wrong, and how much variance common random numbers save.

Run with `python benchmarks/comparisons.py [SEEDS]`. The default is 1,000 seeds.
"""

import sys

import perishsim as ps

# Short runs: the error rates do not depend on their length, and few replications are the harder case.
SHORT = {"replications": 10, "horizon": 50, "warmup": 10, "jobs": 1}
Q, S = "policy.ordering.Q", "policy.ordering.S"


def false_winners(seeds: int) -> None:
    """Exponential lives have no memory, so every order of issue earns the same on strawberries."""
    shop = ps.load("strawberries")
    for orders in (("fifo", "lifo"), ("fifo", "lifo", "random")):
        equals = [shop.set("policy.issuing", order) for order in orders]
        wins = sum(ps.compare(equals, seed=seed, **SHORT).best is not None for seed in range(seeds))
        print(f"{' = '.join(orders)}: a winner in {wins} of {seeds:,} seeds ({wins / seeds:.1%})", flush=True)


def right_selections(seeds: int) -> None:
    """The tolerance is the best's true lead, which is the hardest case that the guarantee covers."""
    shops = {str(q): ps.load("strawberries").set(Q, q) for q in (6, 8, 10, 12, 14)}
    *_, second, first = sorted(ps.exact(shop).metrics["profit"] for shop in shops.values())
    options = SHORT | {"horizon": 200, "tolerance": first - second}
    right = sum(ps.compare(shops, seed=seed, **options).best == "10" for seed in range(seeds))
    print(f"Selection among five order quantities: right in {right} of {seeds:,} seeds", flush=True)


def variance_saved() -> None:
    print("| scenario | against | variance saved | replications saved |\n|---|---|---|---|")
    for name, path, value in (
        ("strawberries", Q, 14),
        ("strawberries", "policy.pricing.prices.0", 3.8),
        ("zucchini", "policy.pricing.prices.0", 2.58),
        ("de-moor-lifo", S, 6),
        ("zheng-federgruen", S, 45),
    ):
        shop = ps.load(name)
        result = ps.compare(shop, shop.set(path, value), replications=200, horizon=500, warmup=100)
        (saved,) = (each.variance_saved for key, each in result.candidates.items() if key != result.leader)
        print(f"| {name} | `{path}={value}` | {saved:.0%} | {1 / (1 - saved):.1f} times |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    variance_saved()
    false_winners(count)
    right_selections(count // 10)
