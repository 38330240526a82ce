"""A redrawn figure passes through the printed numbers wherever a table has the same case."""

import pytest

from perishsim.validation.published import select, select_figures


def printed(table, parameter, model, column):
    lines = select(table)[0].printed()
    return [each.number(column) for each in lines if (each["parameter"], each["model"]) == (parameter, model)]


def test_figure_2_11_passes_through_the_base_optimum():
    levels, prices = select_figures("2.11")[0].recompute()
    base = levels.x.index(6)
    assert [line[base] for line in levels.lines.values()] == [3, 10, 3]
    assert [line[base] for line in prices.lines.values()] == pytest.approx([3.648, 2.698, 3.524], abs=1e-3)


def test_figure_4_9_has_the_gains_and_markdowns_of_tables_4_6_and_4_7():
    gains, counts, _ = select_figures("4.9")[0].recompute()
    fixed, once = (printed("4.6", "valuation sd", model, "profit") for model in ("fixed", "single_markdown"))
    expected = [100 * (more / less - 1) for less, more in zip(fixed, once, strict=True)]
    # Each profit is printed to within 0.01.
    assert gains.lines["one markdown"] == pytest.approx(expected, abs=100 * 0.02 / min(fixed))
    assert list(counts.lines["several markdowns"]) == printed("4.7", "valuation sd", "markdown", "markdowns")


def test_figure_5_5_runs_from_the_hospitals_breaking_even_to_the_centre_doing_so():
    (panel,) = select_figures("5.5")[0].recompute()
    for who, end in (("hospitals", 0), ("centre", -1)):
        together, apart = (panel.lines[f"{who}, {each}"] for each in ("coordinated", "decentralized"))
        assert together[end] == pytest.approx(apart[end], abs=1e-6)
        assert together[~end] < apart[~end]
