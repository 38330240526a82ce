from perishsim.policies.blood.collection import Clinic, CollectAll, CollectUpTo, Method

GROUPS = ("O+", "O-")
BOTH = Method("both", "whole", "centrifuge", 10, 50, {g: {f"red {g}": 1, "platelets": 1} for g in GROUPS})
RED = Method("red", "whole", None, 0, 100, {g: {f"red {g}": 1} for g in GROUPS})


def clinic(minutes=1000, **positions):
    positions = {
        "red O+": positions.get("positive", 0),
        "red O-": 0,
        "platelets": positions.get("platelets", 0),
    }
    mix = {"red": {"red O+": 0.75, "red O-": 0.25}, "platelets": {"platelets": 1}}
    return Clinic(0, {"whole": {"O+": 9, "O-": 3}}, [BOTH, RED], {"centrifuge": minutes}, positions, mix)


def test_all_shares_a_full_machine_among_the_groups_and_sends_the_rest_elsewhere():
    expected = {("both", "O+"): 3, ("both", "O-"): 1, ("red", "O+"): 6, ("red", "O-"): 2}
    assert CollectAll().collect(clinic(minutes=45)) == expected


def test_up_to_makes_no_platelets_beyond_the_need():
    policy = CollectUpTo(levels={"red": 8, "platelets": 5})
    assert policy.collect(clinic(platelets=3)) == {("both", "O+"): 2, ("red", "O+"): 4, ("red", "O-"): 2}


def test_up_to_accepts_spare_red_cells_when_platelets_come_no_other_way():
    assert CollectUpTo(levels={"platelets": 4}).collect(clinic()) == {("both", "O+"): 4}


def test_up_to_passes_over_a_group_in_surplus():
    assert CollectUpTo(levels={"red": 40}).collect(clinic(positive=50, platelets=9)) == {("red", "O-"): 3}
