from perishsim.validation.solvers.lattice_search import Lattice, describe


def test_climbing_reaches_a_far_peak_in_few_tries():
    lattice = Lattice(lambda point, _: -abs(point[0] - 5_000), lowest=(0,))
    lattice.visit([(0,)])
    lattice.climb([(1,)])
    assert lattice.best == (5_000,)
    assert len(lattice) < 100


def test_the_box_follows_the_best_point_across_dips():
    lattice = Lattice(lambda point, _: -abs(point[0] - 30) - 10 * (point[0] % 3) - point[1], lowest=(0, 0))
    lattice.visit([(0, 0)])
    box = lattice.sweep((3, 2))
    assert lattice.best == (30, 0)
    assert describe(("r", "Q"), box) == "r 27 to 33, Q 0 to 2"


def test_after_the_deadline_only_a_first_point_is_tried():
    lattice = Lattice(lambda point, _: point[0], lowest=(0,), deadline=-1)
    lattice.visit([(1,), (2,)])
    assert (lattice.best, lattice.cut_short) == ((1,), True)
