import numpy as np
import pytest

from perishsim.validation.solvers.markov import balance_equations
from perishsim.validation.solvers.markov.balance_equations import Balance, long_run, rate_matrix
from perishsim.validation.solvers.markov.chain_size import count_shelves


def random_chain(size):
    rng = np.random.default_rng(1)
    source = np.tile(np.arange(size), 4)
    target = np.concatenate([np.roll(np.arange(size), 1), rng.integers(size, size=3 * size)])
    return rate_matrix(size, source, target, rng.random(4 * size)), rng.random(size)


@pytest.mark.parametrize("widest_factorised", [0, 1000])
def test_both_solvers_satisfy_the_equations(widest_factorised, monkeypatch):
    monkeypatch.setattr(balance_equations, "_WIDEST_FACTORISED", widest_factorised)
    rates, reward = random_chain(200)
    generator = rates.toarray() - np.diag(rates.sum(axis=1))
    shares, (gain, values) = Balance(rates).probabilities(), Balance(rates).values(reward)
    np.testing.assert_allclose(shares @ generator, 0, atol=1e-10)
    np.testing.assert_allclose(reward + generator @ values, shares @ reward, atol=1e-8)
    assert gain == pytest.approx(shares @ reward)

    gain, values = Balance(rates, discount=0.3).values(reward)
    np.testing.assert_allclose(gain / 0.3 + values, np.linalg.solve(0.3 * np.eye(200) - generator, reward))


def test_gamblers_ruin_weighs_each_ending_and_ignores_what_cannot_be_reached():
    inner = np.arange(1, 4)
    rates = rate_matrix(6, np.tile(inner, 2), np.concatenate([inner - 1, inner + 1]), np.ones(6))
    shares, endings = long_run(rates, start=1)
    np.testing.assert_allclose(shares, [0.75, 0, 0, 0, 0.25, 0])
    assert endings == 2


def test_shelves_are_counted():
    assert count_shelves([np.inf] * 3, 5) == 56
    assert count_shelves([13, 3], 13) == 50
