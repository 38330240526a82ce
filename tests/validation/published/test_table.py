import pytest

from perishsim.validation.published import CHAPTERS, tables_of
from perishsim.validation.published.published_table import Printed, Verdict, judge

LINE = Printed({"profit": "15.74", "price": "3.648", "Q": "10", "waste": ""})


def test_the_printed_digits_set_the_tolerance_and_blanks_are_skipped():
    figures = LINE.beside({"profit": 15.7499, "price": 3.6495, "Q": 11, "waste": 1})
    assert [(each.name, each.agrees) for each in figures] == [
        ("profit", True),
        ("price", False),
        ("Q", False),
    ]


@pytest.mark.parametrize(
    ("profit", "price", "evidence", "verdict"),
    [
        (15.738, 3.648, {}, Verdict.MATCHES),
        (15.738, 3.648, {"erratum": "unneeded"}, Verdict.MATCHES),
        (15.738, 3.7, {"printed_policy": 15.737}, Verdict.MATCHES),
        (15.738, 3.7, {"printed_policy": 15.6}, Verdict.UNEXPLAINED),
        (15.738, 3.7, {}, Verdict.UNEXPLAINED),
        (15.8, 3.7, {}, Verdict.BETTER),
        (15.8, 3.7, {"lower_is_better": True}, Verdict.UNEXPLAINED),
        (15.6, 3.648, {"note": "Only a note."}, Verdict.UNEXPLAINED),
        (15.6, 3.648, {"erratum": "Shown to be wrong."}, Verdict.ERRATUM),
    ],
)
def test_verdicts(profit, price, evidence, verdict):
    assert judge("row", LINE.beside({"profit": profit, "price": price}), None, **evidence).verdict == verdict


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_sample_of_every_table_is_explained(chapter):
    for table in tables_of(chapter):
        rows = [table.recompute(line) for line in table.printed(sample=True)]
        assert rows
        assert [(table.number, row.label) for row in rows if row.verdict == Verdict.UNEXPLAINED] == []
