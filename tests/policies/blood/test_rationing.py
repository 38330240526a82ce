import pytest
from hypothesis import given
from hypothesis import strategies as st

from perishsim.policies.blood.rationing import InTurn, Neediest, Proportional, Shortfall


def shortfall(available, orders, positions=None, demand=None):
    ones = [1] * len(orders)
    return Shortfall(
        0, "red O+", available, list("abcde")[: len(orders)], orders, positions or ones, demand or ones
    )


@pytest.mark.parametrize(
    ("policy", "shares"), [(Proportional(), [4, 1, 1]), (InTurn(), [6, 0, 0]), (Neediest(), [0, 3, 3])]
)
def test_six_units_among_orders_for_eighteen(policy, shares):
    assert policy.ration(shortfall(6, [12, 3, 3], positions=[20, 0, 1], demand=[5, 2, 2])) == shares


@pytest.mark.parametrize("policy", [Proportional(), InTurn(), Neediest()])
@given(orders=st.lists(st.integers(1, 40), min_size=1, max_size=5), data=st.data())
def test_every_unit_goes_to_a_hospital_that_ordered_it(policy, orders, data):
    available = data.draw(st.integers(0, sum(orders) - 1))
    shares = policy.ration(shortfall(available, orders))
    assert sum(shares) == available
    assert all(0 <= share <= order for share, order in zip(shares, orders, strict=True))
