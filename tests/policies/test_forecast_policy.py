import numpy as np
import pytest
from scipy import stats

import perishsim as ps
from perishsim.studies.search.search_space import Space


def shop(ordering="forecast", life=1, unit=1.0, supply=None, **demand):
    return ps.Scenario(
        demand={"per_period": {"dist": "poisson", "mean": 30}, **demand},
        grades=[{"life": life}],
        supply=supply or {"review": 1},
        costs={"unit": unit},
        policy={"ordering": ordering, "pricing": {"type": "fixed", "prices": [3]}},
    )


def run(scenario, **effort):
    return ps.simulate(scenario, **{"replications": 20, "horizon": 700, "warmup": 70, "jobs": 1, **effort})


@pytest.mark.parametrize(
    "supply", [{"review": 1, "lead_time": 2}, {"order_days": ["Mon", "Thu"], "case_size": 6}]
)
def test_both_engines_take_the_same_path(supply):
    scenario = shop(life=4, supply=supply, drift={"sd": 0.3, "memory": 30})
    slow, fast = (run(scenario, engine=engine, replications=2, horizon=100) for engine in ("simpy", "fast"))
    assert fast.metrics["profit"].mean == pytest.approx(slow.metrics["profit"].mean, rel=1e-12)


def test_on_steady_demand_it_comes_close_to_the_newsvendor_who_knows_the_distribution():
    quantity = int(stats.poisson(30).ppf(2 / 3))
    best = 3 * stats.poisson(30).sf(np.arange(quantity)).sum() - quantity
    assert 0.98 * best < run(shop()).metrics["profit"].low < best


@pytest.mark.parametrize("unit", [1.0, 2.1])
def test_orders_do_not_spiral_down_though_it_sees_only_its_own_sales(unit):
    """At a cost of 2.1 the best order sells out on seven days in ten."""
    best = stats.poisson(30).ppf(1 - unit / 3)
    after_a_year = run(shop(unit=unit), warmup=365, horizon=91).metrics["supplied"]
    assert after_a_year.low - 1 < best < after_a_year.high + 1


def test_a_slow_mover_is_not_dropped_for_good():
    scenario = shop(per_period={"dist": "poisson", "mean": 0.8})
    assert run(scenario, warmup=1400).metrics["supplied"].low > 0.8


def test_a_case_that_takes_days_to_sell_is_stocked():
    """No single day's sales pay for the waste, but the ten days of its life do."""
    supply, demand = {"review": 1, "case_size": 6}, {"dist": "poisson", "mean": 0.5}
    forecast, refill = (
        run(shop(rule, 10, supply=supply, per_period=demand)).metrics["profit"]
        for rule in ("forecast", {"type": "base_stock", "S": 1})
    )
    assert forecast.high > refill.low > 0


@pytest.mark.parametrize(
    "change", [{"drift": {"sd": 0.4, "memory": 60}}, {"season": [0.6] * 91 + [1.4] * 91}]
)
def test_it_beats_the_best_fixed_level_when_demand_moves(change):
    """Runs differ mostly in where their demand wandered, so only a paired comparison can tell."""
    fixed = {f"S={S}": shop({"type": "base_stock", "S": S}, 2, **change) for S in range(35, 70, 5)}
    effort = {"replications": 20, "horizon": 700, "warmup": 70, "jobs": 1}
    assert ps.compare({"forecast": shop(life=2, **change), **fixed}, **effort).best == "forecast"


def test_a_search_may_move_its_safety_either_way():
    (knob,) = Space(shop()).knobs
    assert (knob.path, knob.low, knob.value, knob.high) == ("policy.ordering.safety", -10, 0, 10)


def test_a_service_target_replaces_prices_and_costs():
    unpriced = {"policy.pricing": None}
    with pytest.raises(ps.InputError, match="service"):
        run(shop().update(unpriced))
    sold_out = run(shop({"type": "forecast", "service": 0.9}).update(unpriced)).metrics["stockout_share"]
    assert 0.06 < sold_out.mean < 0.12


def test_it_needs_a_review_period():
    with pytest.raises(ps.InputError, match="review"):
        run(shop(supply={"lead_time": 1}))
