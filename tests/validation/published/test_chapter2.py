import pytest

from perishsim.validation.published.published_table import Verdict


@pytest.mark.parametrize(
    ("number", "position", "verdict", "evidence"),
    [
        ("2.3", 28, Verdict.MATCHES, "r 0, Q 2, S 1"),
        ("2.4", 0, Verdict.ERRATUM, "(profit 18.1412) need two open orders"),
        ("2.4", 16, Verdict.BETTER, "16.6391"),
        ("2.4", 22, Verdict.ERRATUM, "Repeated from the row above: Q, old price"),
        ("2.5", 9, Verdict.MATCHES, ""),
    ],
)
def test_verdicts(recomputed, number, position, verdict, evidence):
    row = recomputed(number, position)
    assert row.verdict is verdict
    assert evidence in row.evidence


@pytest.mark.parametrize(
    ("number", "position", "changes"),
    [
        ("2.3", 28, {"waste": "0.250"}),
        ("2.3", 28, {"profit": "0.260"}),
        ("2.3", 28, {"profit": "0.200"}),
        ("2.4", 0, {"profit": "19.000"}),
        ("2.4", 0, {"waste": "0.300"}),
        ("2.4", 16, {"profit": "16.500"}),
        ("2.5", 3, {"sales": "8.100"}),
    ],
)
def test_a_made_up_figure_is_not_explained_away(recomputed, number, position, changes):
    assert recomputed(number, position, **changes).verdict is Verdict.NOT_REPRODUCED
