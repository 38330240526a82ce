import pytest

from perishsim.data.reading.written_numbers import parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1234.5", "1,234.50", "1.234,5", "1 234,5", "1'234.5", "1.2345E3")],
        *[(text, -1.5) for text in ("-$1.50", "$-1.50", "(1.50)", "1,5-", "\u22121,50 €")],
        ("0,250", 0.25),
        ("1234,567", 1234.567),
        ("12,34,567", 1234567),
        ("\uff11\uff12", 12),
        ("R$ 3,20", 3.2),
        ("2.50 €/kg", 2.5),
    ],
)
def test_a_clear_number_has_one_value(text, value):
    assert parse_number(text)[:2] == (value, value)


def test_three_digits_after_a_mark_leave_two_readings():
    assert parse_number("1,234")[:2] == (1234, 1.234)


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "about 3", "12 macarons", "1-2", "1.2.3", "10.03.24"]
)
def test_anything_else_is_not_a_number(text):
    assert parse_number(text) is None
