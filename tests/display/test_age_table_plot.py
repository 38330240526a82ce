import numpy as np
from matplotlib.figure import Figure

import perishsim as ps
from perishsim.display.plots.age_table_plot import age_table_charts

SHOP = ps.load("de-moor-fifo")


def drawn(**table):
    shop = SHOP.set("policy.ordering", {"type": "age_table", **table})
    (chart,) = age_table_charts(shop)
    return chart(Figure().add_subplot())


def test_two_counts_are_a_map_that_stops_at_the_cap():
    ax = drawn(ages=2, limits=[[2, 1]], cap=2, quantities=[5, 4, 3, 2, 1])
    np.testing.assert_array_equal(ax.collections[0].get_array().filled(-1), [[5, 3, 1], [4, 2, -1]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Units aged 0", "Units aged 1")


def test_one_count_is_a_line():
    ax = drawn(ages=1, limits=[[2]], quantities=[7, 0, 0])
    assert ax.lines[0].get_xydata().tolist() == [[0, 7], [1, 0], [2, 0]]


def test_each_order_day_is_a_line_against_its_newest_lot():
    limits = [[1, 0], [0, 0], [1, 1], *[[0, 0]] * 4]
    ax = drawn(ages=1, limits=limits, quantities=[4, 3, 0, 9, 8, 7, 6, 0, 0, 0, 0])
    assert {line.get_label(): line.get_ydata().tolist() for line in ax.lines} == {
        "Mon, on hand": [4, 3],
        "Wed, due in 1 day": [9, 8],
    }


def test_other_policies_are_not_drawn():
    assert age_table_charts(SHOP) == []


def test_the_optimum_draws_its_table_first():
    ax = ps.optimize("de-moor-lifo", "optimal").plot(Figure().add_subplot())
    assert ax.get_xlabel() == "Units aged 0"
