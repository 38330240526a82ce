import pytest

from perishsim.validation.published.chapter2 import TABLES
from perishsim.validation.published.published_table import Printed, Verdict

BY_NUMBER = {table.number: table for table in TABLES}


def recomputed(number, position, **changes):
    table = BY_NUMBER[number]
    return table.recompute(Printed({**table.printed()[position].cells, **changes}))


@pytest.mark.parametrize(
    ("number", "position", "verdict", "evidence"),
    [
        ("2.3", 28, Verdict.MATCHES, "r 0, Q 2, S 1"),
        ("2.4", 0, Verdict.ERRATUM, "earns 17.9644. It earns 18.1412, as printed"),
        ("2.4", 16, Verdict.BETTER, "16.6391"),
        ("2.4", 22, Verdict.ERRATUM, "Q = 9"),
        ("2.5", 9, Verdict.MATCHES, ""),
    ],
)
def test_verdicts(number, position, verdict, evidence):
    row = recomputed(number, position)
    assert row.verdict is verdict
    assert evidence in row.evidence


@pytest.mark.parametrize("changes", [{"waste": "0.250"}, {"profit": "0.260"}])
def test_a_made_up_figure_is_not_explained_away(changes):
    assert recomputed("2.3", 28, **changes).verdict is Verdict.UNEXPLAINED
