import pytest

import perishsim as ps


def shop(**supply):
    return ps.Scenario(
        demand={"per_period": 1},
        grades=[{"life": 1}],
        supply=supply,
        policy={"ordering": {"type": "constant", "Q": 1}},
    )


@pytest.mark.parametrize(
    ("supply", "ordered"),
    [
        ({"review": 1, "closed": [0, 3, 4]}, [1, 2, 5, 6, 7, 8, 9]),
        ({"review": 2, "lead_time": 0.5, "closed": [3, 4]}, [0, 4, 6, 8]),
        ({"order_days": ["Tue", "Fri"], "lead_time": {"Tue": 1, "Fri": 3}, "closed": [4, 7]}, [1, 8]),
    ],
)
def test_nothing_is_ordered_for_a_closed_day(supply, ordered):
    events = ps.trace(shop(**supply), horizon=9.5).to_frame()
    assert events[events.kind == "order"].time.tolist() == ordered
    slow, fast = (
        ps.simulate(shop(**supply), horizon=700, warmup=0, replications=2, engine=engine, jobs=1).metrics
        for engine in ("simpy", "fast")
    )
    assert fast["supplied"].mean == slow["supplied"].mean


def test_closures_need_regular_reviews():
    with pytest.raises(ps.InputError, match=r"supply\.closed"):
        shop(review=1.5, closed=[3])
