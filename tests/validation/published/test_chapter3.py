import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.published import select, select_figures
from perishsim.validation.published.chapter3 import CHARITY, THREE_GRADES, varied
from perishsim.validation.published.heuristic_readings import h3_readings
from perishsim.validation.published.published_table import Printed, Verdict
from perishsim.validation.published.static_rules import StaticRules


def test_every_figure_of_table_3_2_comes_out_on_the_authors_grid_and_free_prices_do_better():
    (table,) = select("3.2")
    for row in map(table.recompute, table.printed()):
        assert (row.verdict, row.evidence) == (Verdict.MATCHES, ""), row.label
        assert row.our_best.value > row.figures[0].ours


def test_a_smaller_gap_than_the_printed_one_is_not_called_better(recomputed):
    row = recomputed("3.1", 10)
    assert row.figures[0].ours < row.figures[0].published
    assert row.verdict == Verdict.NOT_REPRODUCED
    assert min(row.readings.values()) > row.figures[0].ours


@pytest.mark.parametrize(
    ("shop", "optimum", "gap"),
    [(THREE_GRADES, 13.041, "0.37"), (varied("production rate", 5), 10.881, "7.0")],
)
def test_h3_as_printed_keeps_to_equation_3_52_and_agrees_with_a_search_of_every_threshold(shop, optimum, gap):
    found = ps.optimize(shop, "h3_printed")
    pricing, profit, rules = (
        found.scenario.pricing,
        ps.exact(found.scenario).metrics["profit"],
        StaticRules(shop),
    )
    assert pricing.prices == pytest.approx((3, 2, 1.5))
    assert min(pricing.slopes) >= 0
    every = rules.climb(rules.weighted_thresholds(1, 0), rules.lines, [0, 0, 0], least=0)
    assert profit == pytest.approx(every, abs=1e-4)
    assert h3_readings(shop)["slopes of either sign"] > profit
    assert Printed({"gap": gap}).agreeing({"gap": 100 * (1 - profit / optimum)})


def test_h3_as_printed_gets_past_the_nearest_peak():
    shop = varied("production rate", 25)
    rules = StaticRules(shop)
    every = rules.climb(rules.weighted_thresholds(1, 0), rules.lines, [0, 0, 0], least=0)
    assert ps.optimize(shop, "h3_printed").metrics["profit"] >= every - 1e-4


def test_static_rules_value_a_policy_as_the_general_chain_does():
    policy = {
        "ordering": {"type": "grade_thresholds", "levels": [2, 1, 3]},
        "pricing": {"type": "fixed", "prices": [3.3, 2.0, 1.4]},
    }
    rules = StaticRules(THREE_GRADES)
    producing = (rules.stock <= [2, 1, 3]).all(axis=1)
    expected = ps.exact(THREE_GRADES.set("policy", policy)).metrics["profit"]
    assert rules.profits(producing, np.array([3.3, 2.0, 1.4])) == pytest.approx(expected)


def test_section_3_7_5_pricing_by_grade_is_worth_more_where_prices_are_static():
    for panel in select_figures("3.3")[0].recompute():
        assert np.all(np.greater(panel.lines["static prices"], panel.lines["dynamic prices"]))


def test_section_3_7_5_donation_gains_most_where_pricing_by_grade_gains_least():
    for panel in select_figures("3.4")[0].recompute():
        assert np.all(np.diff(panel.lines["pricing by grade"]) * np.diff(panel.lines["donation"]) < 0)


def test_figure_3_1_has_the_thresholds_that_section_3_7_1_quotes():
    """The text's S is the last stock at which production goes on: S(1, 0) = S(1, 1) = 2 and S(2, 0) = 1."""
    (panel,) = select_figures("3.1")[0].recompute()
    assert (panel.lines["0 old"][1:3], panel.lines["1 old"][1]) == ((3, 2), 3)


def test_theorem_3_4_the_best_average_is_the_limit_of_discounting_from_any_stock():
    best = ps.optimize(THREE_GRADES, "optimal")
    for stock in (0, 5):
        patient = ps.optimize(THREE_GRADES.set("supply.initial_stock", stock), "optimal", discount_rate=1e-6)
        assert 1e-6 * patient.details["discounted_profit"] == pytest.approx(best.metrics["profit"], rel=1e-5)
        assert patient.scenario.policy.ordering == best.scenario.policy.ordering


REVIEW, LEAD_TIME = ({"dist": "exponential", "rate": rate} for rate in (5, 15))
EXTENSIONS = {
    "donation": {"donations": [CHARITY]},
    "orders": {"supply": {"review": REVIEW, "lead_time": LEAD_TIME, "max_outstanding": 1, "capacity": 5}},
    "phases": {"grades.0.life": {"dist": "erlang", "k": 2, "mean": 1}},
}


@pytest.mark.parametrize(
    ("extension", "theorem"), [("donation", "3.6"), ("orders", "3.8"), ("phases", "3.2")]
)
def test_theorems_3_5_to_3_9_thresholds_carry_over_and_so_do_the_two_failures(extension, theorem):
    claims = ps.optimize(THREE_GRADES.update(EXTENSIONS[extension]), "optimal").details["structure"]
    assert [claim["name"] for claim in claims if not claim["holds"]] == ["subconcave", "nearer_grades"]
    assert theorem in {claim["theorem"] for claim in claims}
