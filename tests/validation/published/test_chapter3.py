import numpy as np
import pytest

import perishsim as ps
from perishsim.validation.published import select, select_figures
from perishsim.validation.published.chapter3 import THREE_GRADES, varied
from perishsim.validation.published.heuristic_readings import h3_readings
from perishsim.validation.published.published_table import Verdict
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


@pytest.mark.parametrize(("shop", "gap"), [(THREE_GRADES, 0.4), (varied("production rate", 5), 7.0)])
def test_h3_as_printed_keeps_to_equation_3_52_and_agrees_with_a_search_of_every_threshold(shop, gap):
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
    assert 100 * found.details["gap"] == pytest.approx(gap, abs=0.15)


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
