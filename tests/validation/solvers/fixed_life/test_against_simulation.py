import numpy as np
import pytest

import perishsim as ps
from perishsim.sim.runs.intervals import t_quantile
from perishsim.validation.solvers.fixed_life import FAMILIES, solve
from perishsim.validation.solvers.solution import Request

ZUCCHINI = ps.load("zucchini")
# A slow shop, where waste, shortage and every markdown are common enough to measure.
SMALL = ZUCCHINI.update(
    {"demand.rate": 1.3, "supply.rate": 0.9, "grades.0.holding_cost": 0.02, "grades.0.quality": 0.95}
)


@pytest.mark.parametrize(
    ("name", "family", "reference"),
    [
        ("zucchini", "fixed", 37.7628),
        ("zucchini", "single_markdown", 38.2034),
        ("zucchini", "lifo", 32.376),
        ("zucchini", "curve", 38.4508),
        ("croissants", "fixed", 16.026),
    ],
)
def test_the_policy_found_earns_the_reference_optimum(name, family, reference):
    best = FAMILIES[family].search(ps.load(name), Request())
    run = ps.simulate(best.scenario, seed=1, replications=30, horizon=5_000, jobs=1)
    profit = run.metrics["profit"]
    standard_error = profit.half_width / t_quantile(run.replications - 1)
    assert abs(profit.mean - reference) < 4 * standard_error < 0.01 * reference


@pytest.mark.parametrize(
    "changes",
    [
        {"policy.pricing": {"type": "markdown", "prices": [2.8, 2.6, 2.3], "remaining_life": [5, 2]}},
        {"policy.pricing": {"type": "markdown", "prices": [3, 2.3, 2.7], "remaining_life": [9, 2]}},
        {"policy.pricing": {"type": "curve", "prices": [3, 2.6, 2.1], "remaining_life": [8, 4, 1]}},
        {"policy.pricing": {"type": "fixed", "prices": [2.5]}, "policy.issuing": {"type": "lifo"}},
        {"policy.issuing": {"type": "fefo"}, "costs.holding_basis": "period_end"},
        {
            "policy.pricing": {"type": "curve", "prices": [3, 1.5], "remaining_life": [7, 0]},
            "demand.willingness_to_pay": {"dist": "discrete", "values": [2, 2.6, 3.5]},
        },
    ],
)
def test_every_metric_agrees(changes):
    result = ps.validate(SMALL.update(changes), seed=1, replications=20, horizon=30_000, jobs=1)
    assert result.verdict == "pass"


@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_the_density_is_that_of_the_oldest_unit(issuing):
    rng, life, samples = np.random.default_rng(1), 7, 2_000
    remaining = np.zeros(samples)
    for sample in range(samples):
        shelf = []
        times = np.sort(rng.uniform(-6 * life, 0, rng.poisson(6 * life)))
        for time, is_unit in zip(times, rng.random(len(times)) < 0.55, strict=True):
            shelf = [expiry for expiry in shelf if expiry > time]
            if is_unit:
                shelf.append(time + life)
            elif shelf:
                shelf.pop(0 if issuing == "fifo" else -1)
        remaining[sample] = min((expiry for expiry in shelf if expiry > 0), default=np.inf)

    rates = {"supply.rate": 0.55, "demand.rate": 0.45, "policy.issuing": {"type": issuing}}
    grid, density = solve(ps.load("bare-shelf").update(rates)).oldest
    for limit in (1.75, 3.5, 5.25, 7):
        chance = np.trapezoid(density[grid <= limit], grid[grid <= limit])
        assert abs((remaining <= limit).mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / samples)
