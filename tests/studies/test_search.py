"""The search by simulation, held against exact values. benchmarks/search.py runs it at full size."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import perishsim as ps


def search(shop, max_events=2e6, **options):
    return ps.optimize(shop, **{"method": "simulation", "max_events": max_events, "jobs": 1, **options})


def shortfall(found, optimum):
    return (optimum - ps.exact(found.scenario).metrics["profit"]) / abs(optimum)


@dataclass
class TopUp:
    level: int

    def order(self, shelf):
        if self.level > 20:
            raise ValueError("too much")
        return max(0, self.level - shelf.on_hand - shelf.on_order)


@pytest.mark.parametrize(("name", "start", "level"), [("de-moor-fifo", 0, 7), ("de-moor-lifo", 200, 5)])
def test_it_finds_de_moors_levels(name, start, level):
    found = search(ps.load(name).set("policy.ordering.S", start), 4e6)
    assert found.scenario.get("policy.ordering.S") == level


def test_it_nears_zheng_and_federgruens_optimum_from_afar():
    poor = ps.load("zheng-federgruen").update({"policy.ordering.s": 300, "policy.ordering.S": 900})
    assert shortfall(search(poor, 1e7), -35.0216) < 0.005


def test_it_sets_levels_and_prices_from_a_start_where_nobody_buys():
    poor = ps.load("strawberries").update({"policy.pricing.prices": [50, 60], "policy.ordering.Q": 100})
    found = search(poor, 1e7)
    assert shortfall(found, 15.7376) < 0.005
    exact, estimate = ps.exact(found.scenario).metrics["profit"], found.intervals["profit"]
    assert abs(estimate.mean - exact) < 2 * estimate.half_width
    assert found.gain.mean == pytest.approx(found.metrics["profit"] - found.start["profit"])


def test_the_figure_is_that_of_a_plain_run_and_does_not_depend_on_the_workers():
    poor, lengths = ps.load("rq-backorders").set("policy.ordering.Q", 20), {"horizon": 500, "warmup": 50}
    found = search(poor, seed=5, replications=8, **lengths)
    run = ps.simulate(found.scenario, seed=5, replications=8, control_variates=False, **lengths)
    assert found.intervals == run.metrics
    with ThreadPoolExecutor(2) as pool:
        elsewhere = search(poor, seed=5, replications=8, executor=pool, **lengths)
    assert elsewhere.to_dict() == found.to_dict()


def test_an_optimal_start_is_never_given_up_for_a_measured_loss():
    for seed in range(3):
        found = search("strawberries", 5e5, seed=seed)
        assert found.gain.mean > 0 or not found.changes


def test_only_the_paths_named_change():
    shop = ps.load("strawberries").update({"policy.pricing.prices": [2, 1], "policy.ordering.Q": 30})
    assert list(search(shop, tune="policy.pricing").changes) == ["policy.pricing.prices"]


def test_a_number_outside_the_policies_can_be_tuned_and_decimals_free_it():
    shop = ps.load("zheng-federgruen").set("policy.ordering", {"type": "base_stock", "S": 40})
    assert search(shop, tune={"supply.review": (1, 8)}).scenario.get("supply.review") in (3, 4)
    assert 2.5 < search(shop, tune={"supply.review": (1.0, 8.0)}).scenario.get("supply.review") < 4.5


def test_a_plain_python_policy_is_tuned_and_its_failures_are_told():
    found = search(ps.load("de-moor-fifo").set("policy.ordering", TopUp(15)), 2e5)
    assert found.scenario.policy.ordering.level in (6, 7, 8)
    found = search(ps.load("de-moor-fifo").set("policy.ordering", TopUp(25)), 5e4)
    assert found.gain is None
    assert any("too much" in warning for warning in found.warnings)


def test_weekday_levels_on_a_replay_meet_it_exactly_and_are_called_in_sample():
    week = [2, 9, 4]
    shop = ps.Scenario(
        demand={"replay": week * 10},
        grades=[{"life": 1}],
        supply={"review": 1},
        costs={"unit": 1, "shortage": 3},
        policy={"ordering": {"type": "base_stock", "S": [5, 5, 5]}},
    )
    found = search(shop, 1e7)
    assert found.scenario.get("policy.ordering.S") == week
    assert any("in-sample" in warning for warning in found.warnings)


def test_a_price_lands_on_what_many_would_just_pay():
    valuation = {"dist": "discrete", "values": [2, 3, 9], "weights": [1, 8, 1]}
    shop = ps.load("zucchini-lifo").update({"demand.willingness_to_pay": valuation, "policy.issuing": "fifo"})
    assert search(shop, tune="policy.pricing").scenario.get("policy.pricing.prices") == [3]


def test_a_shop_that_cannot_pay_is_told_not_to_trade():
    found = search(ps.load("strawberries").set("costs.unit", 7))
    assert found.metrics["profit"] == 0
    assert any("Do not trade" in note for note in found.notes)


@pytest.mark.parametrize("subject_to", [None, "fill_rate>=0.9"])
def test_a_regular_price_held_for_an_instant_gains_nothing(subject_to):
    instant = {"type": "markdown", "prices": [2.5, 2.5], "remaining_life": [7]}
    shop = ps.load("zucchini").update({"supply.rate": 20, "costs.label": 0, "policy.pricing": instant})
    found = search(shop, tune="policy.pricing.prices.0", subject_to=subject_to)
    # Three quarters of the buyers at 2.5 are put off below this price, and all of them by the top valuation.
    valuation = shop.demand.willingness_to_pay
    assert valuation.at_least(found.scenario.get("policy.pricing.prices.0")) >= valuation.at_least(2.5) / 4
    assert found.metrics["shortage"] > 0
    assert found.feasible is (subject_to is None)


@pytest.mark.parametrize("shared_customers", [False, True])
def test_nor_does_it_with_several_products(shared_customers):
    instant = {"type": "markdown", "prices": [2.5, 2.5], "remaining_life": [7]}
    alone = ps.load("zucchini").update({"supply.rate": 10, "costs.label": 0, "policy.pricing": instant})
    product = {key: alone.written()[key] for key in ("grades", "supply", "costs", "policy")}
    customers = {"demand": alone.written()["demand"]}
    at_each, at_all = ({}, customers) if shared_customers else (customers, {})
    shop = ps.Scenario(products=[{"name": name, **product, **at_each} for name in "ab"], **at_all)
    prices = [f"products.{name}.policy.pricing.prices.0" for name in "ab"]
    found, valuation = search(shop, tune=prices), alone.demand.willingness_to_pay
    for price in prices:
        assert valuation.at_least(found.scenario.get(price)) >= valuation.at_least(2.5) / 4


def test_nor_does_it_meet_a_target_for_one_class_of_customer():
    instant = {"type": "markdown", "prices": [2.5, 2.5], "remaining_life": [7]}
    shop = ps.load("zucchini").update({"supply.rate": 20, "costs.label": 0, "policy.pricing": instant})
    shop = shop.set("demand", [{"name": "regulars", **shop.to_dict()["demand"]}])
    # 20 units a day for 26 buyers is a fill rate of 0.76, whatever the regular price.
    assert not search(shop, tune="policy.pricing.prices.0", subject_to="fill_rate.regulars>=0.85").feasible


def test_a_regular_price_that_cannot_be_checked_is_named():
    class ByYesterdaysSales:
        def __init__(self, usual):
            self.usual = usual

        def price(self, shelf, offer):
            return self.usual + 0.001 * shelf.sold(1)

    shop = ps.load("zucchini").set("policy.pricing", ByYesterdaysSales(2.5))
    found = search(shop, tune="policy.pricing.usual", max_events=3e4, horizon=20, replications=2)
    assert any("cannot name its regular price" in warning for warning in found.warnings)


def warehouse(demand, ordering):
    return ps.Scenario(
        demand={"per_period": {"dist": "poisson", "mean": demand}, "unmet": "backorder"},
        grades=[{"holding_cost": 1}],
        supply={"review": 1, "lead_time": 1},
        costs={"backorder": 10, "holding_basis": "period_end"},
        policy={"ordering": ordering},
    )


def newsvendor_cost(level, mean):
    demand = np.arange(int(mean + 12 * mean**0.5))
    return stats.poisson.pmf(demand, mean) @ np.maximum(level - demand, 10 * (demand - level))


@pytest.mark.parametrize(("demand", "start"), [(1000, 10), (1000, 50_000), (20_000, 10)])
def test_a_busy_shelf_is_solved_from_a_start_of_any_scale(demand, start):
    found = search(warehouse(demand, {"type": "base_stock", "S": start}), 1e7 if demand < 1e4 else 4e7)
    best = newsvendor_cost(stats.poisson.ppf(10 / 11, 2 * demand), 2 * demand)
    assert newsvendor_cost(found.scenario.get("policy.ordering.S"), 2 * demand) < 1.1 * best


class Scaled(ps.policies.Ordering):
    """No rule of thumb knows the scale of its number."""

    share: float

    @staticmethod
    def rule(p, shelf):
        return max(0, round(min(p[0], 50.0)) - shelf.on_hand - shelf.on_order + shelf.backorders)


@pytest.mark.parametrize("start", [1e-4, 1e5])
def test_a_start_far_out_on_a_plateau_is_left(start):
    found = search(warehouse(5, Scaled(share=start)), 5e6)
    assert round(found.scenario.policy.ordering.share) in (14, 15)
    assert not [warning for warning in found.warnings if "stopped on" in warning]


def test_it_says_when_a_number_makes_no_difference():
    found = search(ps.load("de-moor-fifo"), tune=["policy.ordering.S", "costs.label"])
    assert found.scenario.get("policy.ordering.S") == 7
    (warning,) = (each for each in found.warnings if "plateau" in each)
    assert "costs.label" in warning
    assert "ordering" not in warning


def test_it_says_when_its_budget_left_it_on_a_slope():
    shop = warehouse(5, Scaled(share=1e-5))
    assert any("stopped on a slope" in warning for warning in search(shop, 4e5).warnings)
    assert any("too small to check" in warning for warning in search(shop, 1.2e5).warnings)


def test_a_network_is_tuned_where_asked():
    path = "hospitals.north.ordering.red_cells.S"
    network = ps.load(Path(__file__).parents[1] / "released/format-1/network.toml").set(path, 0)
    found = search(network, 5e4, tune=path)
    assert list(found.changes) == [path]
    assert found.gain.low > 0


def test_it_says_when_more_is_always_better():
    free = ps.load("zheng-federgruen").set("grades.0.holding_cost", 0)
    assert any("costs nothing to keep" in warning for warning in search(free, 1e6).warnings)


def test_a_users_price_is_found_from_one_that_nobody_would_pay():
    @dataclass
    class Ticket:
        amount: float

        def price(self, shelf, offer):
            return self.amount

    found = search(ps.load("zucchini").set("policy.pricing", Ticket(400.0)), 5e4, tune="policy.pricing")
    assert 2.3 < found.scenario.policy.pricing.amount < 2.7


def test_a_tail_with_no_best_price_is_refused():
    with pytest.raises(ps.InputError, match="always earns more"):
        search(ps.load("strawberries").set("demand.willingness_to_pay", {"dist": "pareto", "b": 0.8}))
