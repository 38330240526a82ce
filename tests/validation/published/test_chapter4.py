import pytest

from perishsim.validation.published import select
from perishsim.validation.published.published_table import Verdict


@pytest.mark.parametrize(
    ("number", "position", "verdict", "evidence"),
    [
        ("4.1", 0, Verdict.ERRATUM, "rounded to two places"),
        ("4.1", 2, Verdict.MATCHES, ""),
        ("4.1", 4, Verdict.MATCHES, ""),
        ("4.2", 0, Verdict.NOT_REPRODUCED, "Differs in shortage"),
        ("4.2", 4, Verdict.ERRATUM, "16.951"),
        ("4.8", 7, Verdict.ERRATUM, "Repeated from the row above: rate"),
        ("4.9", 23, Verdict.ERRATUM, "Repeated from the row above: markdown price, price"),
        ("4.11", 5, Verdict.NOT_REPRODUCED, "Differs in profit"),
        ("4.12", 31, Verdict.ERRATUM, "mean of 3"),
        ("4.12", 37, Verdict.ERRATUM, "supply held to the size of the market"),
        ("4.13", 4, Verdict.ERRATUM, "fresh price of 2.691"),
    ],
)
def test_findings(recomputed, number, position, verdict, evidence):
    row = recomputed(number, position)
    assert row.verdict == verdict
    assert evidence in row.evidence


@pytest.mark.parametrize("number", ["4.3", "4.6"])
def test_whole_tables_match_to_the_printed_precision(number):
    (table,) = select(number)
    assert {table.recompute(line).verdict for line in table.printed()} == {Verdict.MATCHES}


def test_the_cubic_is_judged_and_the_free_curve_stands_beside_it(recomputed):
    row = recomputed("4.1", 4)
    assert all(figure.agrees for figure in row.figures)
    assert row.our_best.value > row.figures[0].published + 0.005


def test_the_cubic_search_gets_past_the_kinks_where_everyone_buys(recomputed):
    """Slopes alone stopped anywhere from 38.395 up, by the rounding of the machine's linear algebra."""
    assert recomputed("4.11", 5).figures[0].ours == pytest.approx(38.4015, abs=1e-4)


def test_printed_results_do_not_reach_the_solver(recomputed):
    honest, garbled = recomputed("4.3", 1), recomputed("4.3", 1, profit="99.00", rate="3.00", price="2.900")
    assert garbled.found == honest.found
    assert garbled.verdict == Verdict.NOT_REPRODUCED


@pytest.mark.parametrize(
    ("number", "position", "changes"),
    [
        ("4.1", 0, {"profit": "21.000"}),
        ("4.1", 2, {"profit": "30.000"}),
        ("4.2", 4, {"profit": "0.500"}),
        ("4.2", 4, {"shortage": "0.500"}),
        ("4.2", 4, {"profit in the text": "16.000"}),
        ("4.8", 7, {"profit": "31.000"}),
        ("4.8", 7, {"rate": "24.000"}),
        ("4.9", 23, {"rate": "20.00"}),
        ("4.12", 31, {"profit": "70.00"}),
        ("4.12", 31, {"waste": "3.00"}),
        ("4.12", 37, {"rate": "30.20"}),
        ("4.13", 4, {"price": "2.600"}),
        ("4.13", 4, {"profit": "30.00"}),
    ],
)
def test_an_erratum_excuses_only_the_figures_that_it_gives(recomputed, number, position, changes):
    assert recomputed(number, position, **changes).verdict == Verdict.NOT_REPRODUCED
