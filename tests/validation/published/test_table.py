from dataclasses import replace

import pytest

import perishsim as ps
from perishsim.validation.published import CHAPTERS, chapter2, chapter3, chapter4, tables_of
from perishsim.validation.published.published_table import Found, Printed, Verdict
from perishsim.validation.published.verdicts import AuthorsPolicy, Erratum, judge

LINE = Printed({"profit": "15.74", "price": "3.648", "Q": "10", "waste": ""})
SHOP = ps.load("strawberries")
EARNS = ps.exact(SHOP).metrics["profit"]


def test_the_printed_digits_set_the_tolerance_and_blanks_are_skipped():
    assert LINE.agreeing({"profit": 15.7499, "price": 3.6495, "Q": 11, "waste": 1}) == {"profit"}


def authors(profit, *gives):
    return {"authors": AuthorsPolicy(profit, frozenset(gives), "")}


def errata(*explains):
    return {"errata": [Erratum("A slip.", frozenset(explains))]}


@pytest.mark.parametrize(
    ("profit", "price", "evidence", "verdict"),
    [
        ("15.74", "3.648", {}, Verdict.MATCHES),
        ("15.74", "3.648", errata("price"), Verdict.MATCHES),
        ("15.74", "3.700", {}, Verdict.NOT_REPRODUCED),
        ("15.74", "3.700", authors(15.737, "profit", "price"), Verdict.MATCHES),
        ("15.74", "3.700", authors(15.6, "price"), Verdict.NOT_REPRODUCED),
        ("15.60", "3.700", authors(15.6, "profit", "price"), Verdict.BETTER),
        ("15.60", "3.700", authors(15.5, "price"), Verdict.NOT_REPRODUCED),
        ("15.60", "3.648", {}, Verdict.NOT_REPRODUCED),
        ("15.90", "3.700", authors(15.9, "profit", "price"), Verdict.NOT_REPRODUCED),
        ("15.90", "3.648", {"note": "Only a note."}, Verdict.NOT_REPRODUCED),
        ("15.90", "3.648", errata("profit"), Verdict.ERRATUM),
        ("15.90", "3.700", errata("profit"), Verdict.NOT_REPRODUCED),
        ("15.90", "3.648", errata("profit") | authors(15.8), Verdict.NOT_REPRODUCED),
    ],
)
def test_verdicts(profit, price, evidence, verdict):
    figures = Printed({"profit": profit, "price": price}).beside({"profit": EARNS, "price": 3.648})
    assert judge("row", figures, Found(SHOP, EARNS), **evidence).verdict == verdict


def test_the_printed_figure_is_no_match_unless_our_policy_earns_it():
    row = judge("row", LINE.beside({"profit": EARNS}), Found(SHOP.set("policy.ordering.Q", 3), EARNS))
    assert row.verdict == Verdict.NOT_REPRODUCED
    assert "but its policy earns" in row.evidence


# A row of each verdict that a right solver earns, and of each kind of erratum.
ROWS = [("2.4", 0), ("2.4", 16), ("2.5", 3), ("4.1", 2), ("4.1", 4), ("4.2", 4), ("4.9", 23), ("4.12", 31)]


@pytest.mark.parametrize(("number", "position"), ROWS)
def test_a_solver_that_claims_99_fails(recomputed, monkeypatch, number, position):
    chapter = chapter2 if number.startswith("2") else chapter4
    assert recomputed(number, position).verdict != Verdict.NOT_REPRODUCED
    honest = chapter.best_under

    def boastful(*case):
        return replace(honest(*case), metrics={**honest(*case).metrics, "profit": 99.0})

    monkeypatch.setattr(chapter, "best_under", boastful)
    assert recomputed(number, position).verdict == Verdict.NOT_REPRODUCED


@pytest.mark.parametrize(("number", "position"), ROWS)
def test_a_solver_that_stops_short_fails(recomputed, monkeypatch, number, position):
    chapter = chapter2 if number.startswith("2") else chapter4
    honest = chapter.best_under

    def lazy(*case):
        best = honest(*case)
        worse = best.scenario.set("policy.pricing.prices", [0.9 * p for p in best.scenario.pricing.prices])
        return replace(best, scenario=worse, metrics=ps.exact(worse).metrics)

    monkeypatch.setattr(chapter, "best_under", lazy)
    assert recomputed(number, position).verdict == Verdict.NOT_REPRODUCED


def test_a_better_policy_of_a_wider_class_fails(recomputed, monkeypatch):
    def off_the_grid(shop, model):
        best = chapter3.at_any_prices(shop, model)
        return best.scenario, best.metrics

    monkeypatch.setattr(chapter3, "_on_grid", off_the_grid)
    row = recomputed("3.1", 8)
    assert row.figures[0].difference > 0.01
    assert row.verdict == Verdict.NOT_REPRODUCED


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_in_a_sample_of_every_table_only_the_known_rows_are_not_reproduced(chapter):
    left = [
        f"{table.number} {row.label}"
        for table in tables_of(chapter)
        for row in map(table.recompute, table.printed(sample=True))
        if row.verdict == Verdict.NOT_REPRODUCED
    ]
    known = {
        "2": [],
        "3": ["3.1 production rate 15, H1", "3.1 production rate 15, H2"],
        "4": ["4.5 life -75%, cubic curve"],
    }
    assert left == known[chapter]
