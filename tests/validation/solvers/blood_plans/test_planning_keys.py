import pytest

import perishsim as ps
from perishsim.sim.network.network_sections import Hospital
from perishsim.validation.solvers.blood_plans.plan_support import set_aside


def plan(network, **options):
    return ps.plan(network, replications=0, **options)


def test_taking_every_donor_binds_the_decentralized_centre_only(ward):
    week = plan(ward([2, 2], donors=5, decentralized_donors="all"), structure="coordinated")
    assert week.cost.total == 4 * 20
    assert week.decentralized.total == 10 * 20 + (3 + 6) * 1
    assert "made to take every donor" in " ".join(week.to_dict()["notes"])


def test_donors_who_cannot_all_be_taken_are_refused_by_key(ward):
    network = ward([2], donors=5, decentralized_donors="all").update(
        {"machines": {"spinner": 30}, "processes.bag.machine": "spinner", "processes.bag.minutes": 10}
    )
    with pytest.raises(ps.InputError, match=r"planning\.decentralized_donors"):
        plan(network, structure="decentralized")


def test_the_printed_saving_from_integration_needs_a_centre_that_takes_every_donor():
    """Table 5.7 has 49,318 against 95,243. The case takes its totals from that table, but no cost."""
    network = ps.load("hamilton")
    needed, every = (
        plan(network.set("planning.decentralized_donors", donors), structure="coordinated")
        for donors in ("needed", "all")
    )
    assert 0 < 1 - needed.cost.total / needed.decentralized.total < 0.01
    assert 1 - every.cost.total / every.decentralized.total > 0.4
    assert (needed.totals["demand"], needed.totals["donations"]) == pytest.approx((943.4, 446.8), abs=0.5)


@pytest.mark.parametrize(
    ("penalty", "made", "cost"), [(None, 0, 15 * 5), (1_000, 10, 200 + 5), (0, 0, 15 * 5)]
)
def test_the_robust_penalty_steers_the_plan_but_is_not_counted_as_a_cost(ward, penalty, made, cost):
    """Demand is 0 or 10. A unit costs 20 to make and 15 to lack: only a penalty makes stock pay."""
    planning = {
        "uncertainty": "robust",
        "demand_factors": [0, 2],
        "regret_weight": 0,
        "robust_shortage": penalty,
    }
    week = plan(ward([5], donors=10, costs={"shortage": 15}, **planning))
    assert (week.totals["made"], week.cost.total, week.replayed) == pytest.approx((made, cost, cost))
    assert (week.status, week.gap) == ("optimal", 0)


def test_a_negative_subsidy_is_explained(ward):
    pytest.importorskip("pyscipopt")
    sites = {"centre": {"capacity": {"blood": 2}}, "hospital": {"costs": {"blood": {"waste": 30}}}}
    week = plan(ward([0, 0, 2], life=4, stock=[(2, 2), (2, 0)], **sites), structure="coordinated")
    assert week.subsidy.low < week.subsidy.high < 0
    text = " ".join(repr(week).split())
    for words in ("payment from the hospitals", "negative for ward", "together gain", "costs it more"):
        assert words in text


def test_keys_that_a_plan_does_not_follow_are_named_in_the_result(ward):
    network = ward([1, 1], donors=1, hospital={"review": 2}, review_period=3, regret_weight=2)
    assert plan(network).not_followed == (
        "hospitals.review",
        "planning.review_period",
        "planning.regret_weight",
    )
    assert plan(network, replenishment="RT").to_dict()["not_followed"] == [
        "hospitals.review",
        "planning.regret_weight",
    ]
    assert "does not follow: hospitals.review" in repr(plan(network))


def test_a_key_that_the_planners_do_not_know_is_refused(ward):
    class WithHelipad(Hospital):
        helipad: bool = False

    network = ward([1])
    own = network.hospitals["ward"]
    for helipad in (False, True):
        extended = network.model_copy(
            update={"hospitals": {"ward": WithHelipad(demand=own.demand, helipad=helipad)}}
        )
        if helipad:
            with pytest.raises(ps.AssumptionError, match=r"hospitals\.ward\.helipad"):
                set_aside(extended, "centralized")
        else:
            assert set_aside(extended, "centralized") == []


def test_a_weekday_table_of_visits_needs_every_day(ward):
    with pytest.raises(ps.InputError, match="has no value for Wed"):
        ward([1]).set("donors.local.per_period", {"Mon": 1, "Tue": 2})
