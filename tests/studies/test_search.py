"""The search by simulation, held against exact values. benchmarks/search.py runs it at full size."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pytest

import perishsim as ps
from perishsim.studies.search.hidden_shortage import hidden_shortage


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


def test_a_regular_price_held_for_an_instant_gains_nothing():
    honest = ps.load("zucchini").update({"supply.rate": 20, "costs.label": 0})

    def score(prices, lives):
        shop = honest.set("policy.pricing", {"type": "markdown", "prices": prices, "remaining_life": lives})
        run = ps.simulate(shop, replications=4, horizon=2000, warmup=20, control_variates=False, jobs=1)
        return run.metrics["profit"].mean, run.metrics["profit"].mean - hidden_shortage(shop, run._sample)

    (plain, same), (flattered, judged) = score([2.5], []), score([2.9, 2.5], [7])
    assert same == plain
    assert flattered > plain + 3
    assert judged == pytest.approx(plain, abs=0.2)
    assert score([50, 2.5], [7])[1] == -float("inf")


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
