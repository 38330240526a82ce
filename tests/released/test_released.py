"""Files that a release wrote or accepted must open in every later one.

Never edit or remove a released file here. A new key or command gets a new file beside them.
"""

import json
import tomllib
from pathlib import Path

import pytest

import perishsim as ps
from perishsim.policies.base import KINDS, NAMED, is_built_in
from perishsim.scenarios.scenario_files import from_dict
from perishsim.sim.inputs.named_distributions import LAWS
from perishsim.sim.model import shop_sections
from perishsim.sim.network import network_sections as network_parts
from perishsim.sim.network.network_scenario import Network
from perishsim.studies.saved_result import FUNCTIONS

SCENARIOS = sorted(Path(__file__).parent.glob("*/*.toml"))
RESULTS = sorted(Path(__file__).parent.glob("*/*.json"))
SEEDED = [
    json.loads(line)
    for file in sorted(Path(__file__).parent.glob("*/seeded-figures.jsonl"))
    for line in file.read_text().splitlines()
]


def words_in(value):
    if isinstance(value, dict):
        return {*value, *words_in(list(value.values()))}
    if isinstance(value, list):
        return {word for entry in value for word in words_in(entry)}
    return {value} if isinstance(value, str) else set()


@pytest.mark.parametrize("file", SCENARIOS, ids=lambda file: file.name)
def test_a_released_scenario_opens_runs_and_saves(file, tmp_path):
    scenario = ps.load(file)
    assert ps.simulate(scenario, replications=2, horizon=10, warmup=0, engine="simpy", jobs=1).events > 0
    ps.save(scenario, tmp_path / "again.toml")
    assert ps.load(tmp_path / "again.toml").to_dict() == scenario.to_dict()


def test_the_scenarios_use_every_key_distribution_and_shop_policy():
    policies = {name: cls for method in KINDS for name, cls in NAMED[method].items() if is_built_in(cls)}
    tables = [
        cls
        for module in (shop_sections, network_parts)
        for cls in vars(module).values()
        if isinstance(cls, type)
    ]
    specs = [ps.Scenario, Network, *tables, *policies.values()]
    keys = {key for cls in specs for key in getattr(cls, "model_fields", ())}
    used = words_in([tomllib.loads(file.read_text()) for file in SCENARIOS])
    assert {*keys, *LAWS, *policies} - used == set()


@pytest.mark.parametrize("file", RESULTS, ids=lambda file: file.name)
def test_a_released_result_opens_whole_and_can_be_run_again(file):
    data, saved = json.loads(file.read_text()), ps.load_result(file)
    assert saved.to_dict() == data
    result = saved.rerun(jobs=1)
    # The top of a smooth peak is known to the square root of rounding error, which varies by processor.
    for path, (then, now) in saved.differences(result).items():
        assert now == pytest.approx(then, abs=1e-6), path
    again = result.to_dict()
    assert data.keys() <= again.keys()
    assert data.get("metrics", {}).keys() <= again.get("metrics", {}).keys()


def test_there_is_a_result_of_every_function():
    assert {ps.load_result(file).function for file in RESULTS} == set(FUNCTIONS)


@pytest.mark.parametrize("run", SEEDED, ids=lambda run: f"seed {run['options']['seed']}")
def test_the_same_seed_gives_the_released_figures(run):
    result = ps.simulate(from_dict(run["scenario"]), jobs=1, **run["options"])
    assert result.events == run["events"]
    assert {name: result.metrics[name].mean for name in run["means"]} == pytest.approx(run["means"])
    assert result.metrics["cost"].high == pytest.approx(run["high"])
