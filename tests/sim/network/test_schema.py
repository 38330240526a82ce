import pickle

import pytest

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import dumps, load, loads
from perishsim.sim.network.blood_groups import GROUPS, SUBSTITUTES

NETWORK = load("blood-network")


def test_a_network_survives_a_file_and_a_pickle():
    changed = NETWORK.update({"blood_groups.O-": 9, "policy.rationing": "neediest", "substitution": False})
    assert loads(dumps(changed)) == changed == pickle.loads(pickle.dumps(changed)) != NETWORK


def test_substitutes_are_exactly_the_groups_without_a_foreign_antigen():
    def antigens(group):
        return set(group) - {"O", "-"}

    for patient in GROUPS:
        assert {patient, *SUBSTITUTES[patient]} == {g for g in GROUPS if antigens(g) <= antigens(patient)}


def test_every_tunable_and_random_input_can_be_set():
    assert len(NETWORK.tunables()) == len(NETWORK.random_inputs()) - 1 == 10
    for path, value, _ in NETWORK.tunables():
        assert NETWORK.set(path, value + 1).get(path) == value + 1
    for each in NETWORK.random_inputs():
        bursty = {"dist": "gamma", "mean": each.distribution.mean, "cv": 2}
        assert NETWORK.set(each.path, bursty).get(each.path) == bursty


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("blood_groups.C+", 1, "blood_groups.C\\+: unknown key"),
        ("blood_groups", {"O+": 1}, "stock_mix.O-: is not among"),
        ("components.red_cells.preferences", {"O-": ["A+"]}, "'A\\+' is not a safe substitute"),
        ("components.platelets.shelf_life", 2, "would expire within"),
        ("processes.triple_bag.donors", "wholeblood", "did you mean 'whole_blood'"),
        ("processes.triple_bag.machine", None, "machine: this key is required with minutes"),
        ("processes.platelet_apheresis", None, "no process takes these donors"),
        ("donors.whole_blood.rejected", 1, "rejected: must be less than 1"),
        ("centre.initial_stock.1.age", 5, "centre.initial_stock.1.age: must be below the shelf life"),
        ("centre.costs", {"platelets": {"shortage": 1}}, "only hospitals pay"),
        ("hospitals.general.capacity.plasma", 1, "hospitals.general.capacity.plasma: unknown key"),
        ("hospitals.general.lead_time", 5, "platelets would expire on the road"),
        ("hospitals.general.transship_cost", {"general": 1}, "transship_cost.general: unknown key"),
        ("hospitals.general.transship_cost", -1, "transship_cost: must be greater"),
        ("hospitals.centre", {"demand": {"platelets": {"rate": 1}}}, "name of the centre"),
        ("policy.collection.levels.plasma", 5, "policy.collection.levels.plasma: unknown key"),
        ("policy.rationing", "fifo", "unknown policy"),
        ("planning.weights", [1, 2], "for each of the 5 factors"),
    ],
)
def test_bad_input_names_its_key(path, value, message):
    with pytest.raises(InputError, match=message):
        NETWORK.set(path, value)
