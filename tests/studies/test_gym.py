import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import perishsim as ps
from perishsim.studies import gym as gym_module

CASES = [
    "milk",
    "raspberries",
    "hospital-platelets",
    "two-loaves",
    "strawberries",
    "three-grades",
    "law-kelton",
]


def play(env, choose, seed=None):
    _, info = env.reset(seed=seed)
    total, over = 0.0, False
    while not over:
        observation, reward, _, over, info = env.step(choose(info))
        assert observation in env.observation_space
        total += reward
    return total, info["metrics"]


@pytest.mark.parametrize("name", CASES)
def test_it_passes_the_checker(name):
    check_env(ps.gym(name), skip_render_check=True)


@pytest.mark.parametrize("name", CASES)
def test_the_scenarios_own_rule_gives_the_figures_of_simulate(name):
    env = ps.gym(name, horizon=40)
    runs = ps.simulate(name, seed=7, replications=2, horizon=40, warmup=0).by_replication()
    for replication, seed in enumerate([7, None]):
        total, metrics = play(env, lambda info: info["policy_action"], seed)
        assert total == pytest.approx(40 * runs["profit"][replication])
        assert metrics == pytest.approx(runs.iloc[replication].to_dict())


def test_the_agent_and_not_the_policy_decides():
    standing = ps.load("milk").set("policy.ordering", {"type": "constant", "Q": 17})
    expected = ps.simulate(standing, replications=1, horizon=70, warmup=0).metrics["waste"].mean
    assert play(ps.gym("milk", horizon=70), lambda _: 17, seed=1)[1]["waste"] == pytest.approx(expected)


def test_an_observation_holds_stock_by_age_and_orders_by_day():
    changes = {"supply.initial_stock": [5, 0, 2], "supply.initial_orders": [{"quantity": 6, "due": 2}]}
    env = ps.gym(ps.load("milk").update(changes | {"start": "2026-01-07"}))
    seen = dict(zip(env.observation_names, env.reset()[0], strict=True))
    assert {name: n for name, n in seen.items() if n} == {
        "aged 0": 5,
        "aged 2": 2,
        "due in 2": 6,
        "weekday": 2,
    }
    assert env.view().on_hand == 7


def test_mistakes_are_refused(monkeypatch):
    env = ps.gym("two-loaves", horizon=1)
    env.reset()
    for action in (3, [1, -1], [1.5, 2]):
        with pytest.raises(ps.InputError, match="action"):
            env.step(action)
    assert env.step(np.array([1, 2]))[3]
    with pytest.raises(ResetNeeded):
        env.step([1, 2])
    for name, words in (("zucchini", "policy.ordering"), ("blood-network", "only a shop")):
        with pytest.raises(ps.InputError, match=words):
            ps.gym(name)
    monkeypatch.setattr(gym_module, "find_spec", lambda _: None)
    with pytest.raises(ps.InputError, match=r"perishsim\[rl\]"):
        ps.gym("milk")
