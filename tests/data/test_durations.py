import numpy as np
import pytest

from perishsim.data.fitting.duration_fit import choose_distribution, read_durations
from perishsim.data.reading.reading_options import ReadingOptions
from perishsim.errors import InputError
from perishsim.sim.inputs.distributions import Distribution


@pytest.mark.parametrize(
    "truth",
    [
        {"dist": "exponential", "mean": 3},
        {"dist": "gamma", "mean": 3, "cv": 0.5},
        {"dist": "lognormal", "mean": 3, "cv": 0.8},
        {"dist": "weibull", "mean": 3, "cv": 0.25},
    ],
)
def test_family_and_mean_are_recovered(truth):
    values = Distribution(truth).sample(np.random.default_rng(1), 3000)
    fitted = Distribution(choose_distribution(values)[0])
    assert fitted.name == truth["dist"]
    assert fitted.mean == pytest.approx(3, abs=4 * values.std() / len(values) ** 0.5)


def test_durations_that_no_family_suits_are_used_as_seen():
    rng = np.random.default_rng(1)
    assert choose_distribution(np.full(5, 2.0))[0] == 2
    discrete = {"dist": "discrete", "values": [1, 2], "weights": [6, 3]}
    assert choose_distribution(np.array([1.0, 1, 2] * 3))[0] == discrete
    assert choose_distribution(np.array([0, 1.5, 2, 4]))[0]["dist"] == "empirical"
    assert choose_distribution(rng.normal(rng.choice([2, 9], 300), 0.2))[0]["dist"] == "empirical"


def test_reading_sets_aside_what_is_no_duration(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("order;Lead time\na;2,5\nb;\nc;-1\nd;3 days\ne;4\nTotal;8,5\n")
    durations = read_durations(path, "lead_time", ReadingOptions())
    assert durations.values.tolist() == [2.5, 3, 4]
    assert durations.set_aside == {
        "no readable duration": [3],
        "negative duration": [4],
        "a total or average": [7],
    }
    with pytest.raises(InputError, match="not numbers"):
        read_durations(path, "order", ReadingOptions())


def test_a_lone_column_may_have_decimal_commas(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("life\n2,5\n3\n4,25\n")
    assert read_durations(path, "life", ReadingOptions()).values.tolist() == [2.5, 3, 4.25]
