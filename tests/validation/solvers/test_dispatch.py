import pytest

import perishsim as ps
from perishsim.errors import AssumptionError
from perishsim.validation.solvers.dispatch import best, family_names
from perishsim.validation.solvers.solution import Request


def test_a_family_that_two_solvers_know_goes_to_the_one_that_fits():
    assert family_names().count("optimal") == 1
    assert "level crossing" in best(ps.load("zucchini"), Request(), "optimal").method
    assert "states" in best(ps.load("three-grades"), Request(), "optimal").method


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("zucchini", "demand.size", 2),
        ("strawberries", "supply.lead_time", 0.2),
        ("zheng-federgruen", "supply.capacity", 50),
    ],
)
def test_the_refusal_names_the_one_key_that_was_changed(name, path, value):
    with pytest.raises(AssumptionError) as refusal:
        best(ps.load(name).set(path, value), Request())
    assert refusal.value.key == path


def test_a_network_and_an_unknown_family_are_refused():
    with pytest.raises(AssumptionError, match="single shelf"):
        best(ps.load("blood-network"), Request())
    with pytest.raises(AssumptionError, match="no exact solver knows"):
        best(ps.load("zucchini"), Request(), "guesswork")
