import json
import math

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build
from perishsim.sim.inputs.distributions import Distribution
from perishsim.studies.experiments.distribution_shapes import Shape, cases_of, choose_shapes

QUICK = {"replications": 20, "horizon": 150, "warmup": 30, "jobs": 1}
EXTREMES = {"shapes": ["constant", "exponential", "bursty"], **QUICK}


@pytest.mark.parametrize("name", ps.bundled())
def test_every_case_keeps_the_means_and_is_a_valid_scenario(name):
    model = ps.load(name)
    given = {each.path: each for each in model.random_inputs()}
    cases = cases_of(model, choose_shapes(None, None, brief=False), None)
    assert cases
    for case in cases:
        model.update(case.changes)
        for path, spec in case.changes.items():
            law, old = Distribution(spec), given[path].distribution
            # A continuous count is rounded, which moves its mean a little.
            assert law.mean == pytest.approx(old.mean, rel=1e-3 if given[path].kind == "count" else 1e-9)
            if case.input != "together" and len(case.changes) == 1:
                assert math.sqrt(law.variance) / law.mean == pytest.approx(case.cv)


def test_a_rounded_count_keeps_the_mean_that_customers_really_have():
    shop = ps.load("de-moor-fifo").set("demand.per_period", {"dist": "exponential", "mean": 0.5})
    rounded_mean = math.exp(-1) / (1 - math.exp(-2))
    for case in cases_of(shop, choose_shapes(None, None, brief=False), ["per_period"]):
        assert Distribution(case.changes["demand.per_period"]).mean == pytest.approx(rounded_mean)


def test_each_family_takes_only_the_spreads_it_can():
    assert choose_shapes(["erlang", "bursty"], [0.5, 3], brief=False) == [("erlang", 0.5), ("bursty", 3)]
    assert choose_shapes(["erlang"], [0.6], brief=False) == [Shape("erlang", 3**-0.5)]


def test_changes_are_from_the_markov_chain_and_the_exponential_row_agrees_with_it():
    result = ps.robustness("strawberries", inputs=["life", "lead_time"], **EXTREMES)
    frame = result.to_frame().set_index(["input", "shape"])
    given = frame.loc["as given", "exponential"]
    assert given["profit_exact"] == pytest.approx(15.73760, abs=1e-5)
    for metric in ("profit", "waste", "fill_rate"):
        assert given[f"{metric}_change_low"] < 0 < given[f"{metric}_change_high"]
    missed = (frame["profit"] - frame["profit_change"] - 15.73760).abs()
    assert (missed < frame["profit_high"] - frame["profit_low"]).all()
    assert result.matters_most == "grades.0.life"
    assert frame.loc[("together", "bursty"), "profit_change_high"] < 0
    assert result.plot(Figure().add_subplot()).get_yticklabels()[1].get_text() == "life as fresh"


def one_for_one(**changes):
    return ps.Scenario.from_dict(
        {
            "demand": {"rate": 4},
            "grades": [{"holding_cost": 1}],
            "supply": {"lead_time": {"dist": "exponential", "mean": 1}},
            "costs": {"shortage": 10},
            "policy": {"ordering": {"type": "base_stock", "S": 5}},
        }
    ).update(changes)


def test_the_shape_of_the_lead_time_has_no_effect_where_erlangs_loss_formula_holds():
    result = ps.robustness(one_for_one(), inputs="lead_time", **QUICK | {"horizon": 1500, "warmup": 100})
    lost = (4**5 / math.factorial(5)) / sum(4**n / math.factorial(n) for n in range(6))
    assert len(result.outcomes) == 11
    for each in result.outcomes:
        fill_rate = each.metrics["fill_rate"]
        assert abs(fill_rate.mean - (1 - lost)) < 2 * fill_rate.half_width < 0.015
    assert result.matters_most is None
    assert "No shape clearly moves cost" in repr(result)


def test_the_same_study_finds_an_effect_once_orders_cannot_overlap():
    shop = one_for_one(**{"supply.max_outstanding": 1})
    assert ps.robustness(shop, inputs="lead_time", **EXTREMES).matters_most == "supply.lead_time"


def test_a_fixed_life_is_made_random_and_its_exponential_row_is_solved_too():
    shelf = ps.load("bare-shelf").update({"demand.rate": 4, "supply.rate": 4, "grades.0.life": 2})
    exponential, bursty = ps.robustness(shelf, inputs="life", **EXTREMES).outcomes
    waste = exponential.metrics["waste"]
    assert abs(waste.mean - exponential.exact["waste"]) < 2 * waste.half_width
    assert 0 < exponential.changes["waste"].low < bursty.changes["waste"].low


def test_regret_is_what_the_exact_solver_says_tuning_gains():
    result = ps.robustness("zheng-federgruen", shapes="bursty", regret=True, **QUICK)
    (erratic,) = result.outcomes
    kept, tuned = (ps.exact(each).metrics["cost"] for each in (erratic.scenario, erratic.regret.scenario))
    assert erratic.regret.gain.mean == pytest.approx(kept - tuned)
    assert erratic.regret.settings["policy.ordering.S"] > 40
    assert (result.given.regret.gain.mean, result.given.regret.settings) == (0, {})
    assert "Tuning again gains most" in repr(result)


def test_regret_is_simulated_where_no_solver_applies():
    options = {"inputs": "life", "shapes": "bursty", "regret": True, "max_events": 5e5}
    (bursty,) = ps.robustness("de-moor-fifo", **options, **QUICK).outcomes
    assert bursty.regret.gain.high >= 0
    assert bursty.regret.scenario.get("grades.0.life.dist") == "hyperexponential"


def test_a_replayed_history_is_kept_and_the_other_inputs_varied():
    shop = ps.load("de-moor-fifo").set("demand.replay", [4, 2, 6, 3, 5, 4, 4] * 8)
    result = ps.robustness(shop, shapes="exponential", jobs=1)
    assert [each.input for each in result.outcomes] == ["grades.0.life", "supply.lead_time", "together"]
    assert result.method is None


def test_a_network_is_paired_with_its_own_simulation():
    lengths = {"replications": 2, "horizon": 7, "warmup": 0, "jobs": 1}
    result = ps.robustness("blood-network", inputs="whole_blood", shapes="constant", **lengths)
    (steady,) = result.outcomes
    assert steady.changes["demand"].mean == 0
    assert steady.changes["donations"].mean != 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "lead-time"}, "did you mean 'supply.lead_time'"),
        ({"shapes": "weibul"}, "did you mean 'weibull'"),
        ({"shapes": "bursty", "cvs": 0.5}, "bursty takes none"),
        ({"cvs": [-1]}, "cvs"),
        ({"inputs": "life", "shapes": "exponential"}, "nothing to vary"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.robustness("strawberries", **options)


def test_the_commands_json_can_be_run_again(tmp_path):
    words = "robustness law-kelton --shapes constant,weibull --cvs 2 --horizon 50 --replications 5 --jobs 1"
    printed = CliRunner().invoke(build(), [*words.split(), "--json"]).stdout
    assert {each["input"] for each in json.loads(printed)["outcomes"]} >= {"demand.size", "together"}
    (tmp_path / "saved.json").write_text(printed)
    saved = ps.load_result(tmp_path / "saved.json")
    assert saved.differences(saved.rerun(jobs=1)) == {}
