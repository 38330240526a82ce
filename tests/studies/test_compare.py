import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import perishsim as ps
from perishsim.cli import build
from perishsim.studies.experiments.ranking_and_selection import select_best
from perishsim.studies.experiments.scenario_labels import name_apart

QUICK = {"replications": 20, "horizon": 200, "warmup": 20, "jobs": 1}
FLAGS = [f"--{key}={value}" for key, value in QUICK.items()]
Q = "policy.ordering.Q"


@pytest.fixture(scope="module")
def shop():
    return ps.load("strawberries")


def command(*words):
    return CliRunner().invoke(build(), ["compare", *words, *FLAGS])


def test_the_winner_and_its_margin_agree_with_theory(shop):
    poor = shop.set(Q, 18)
    result = ps.compare(poor, shop, **QUICK)
    assert (result.verdict, result.best, result.contenders) == ("winner", "Q=10", ())
    for metric in ("profit", "waste"):
        gap = result.candidates["Q=18"].differences[metric]
        truth = ps.exact(poor).metrics[metric] - ps.exact(shop).metrics[metric]
        assert abs(gap.mean - truth) < 1.5 * gap.half_width
    assert "Q=10 is best. Against Q=18, its profit is higher" in repr(result)
    assert result.to_frame().loc["Q=18", "profit_difference_high"] < 0


def test_a_difference_is_a_paired_t_interval_widened_for_every_pair_and_two_metrics(shop):
    shops = [shop, shop.set(Q, 18), shop.set(Q, 4)]
    result = ps.compare(shops, **QUICK)
    best, other = (ps.simulate(each, **QUICK).by_replication()["profit"] for each in shops[:2])
    expected = stats.ttest_rel(other, best).confidence_interval(1 - 0.05 / 6)
    found = result.candidates["Q=18"]
    assert (found.differences["profit"].low, found.differences["profit"].high) == pytest.approx(expected)
    assert found.variance_saved == pytest.approx(1 - (other - best).var() / (other.var() + best.var()))
    assert found.variance_saved > 0.5


def test_equally_good_policies_are_seldom_told_apart(shop):
    # Exponential lives have no memory, so the order of issue cannot matter.
    pair, seeds = [shop, shop.set("policy.issuing", "lifo")], 100
    lengths = {"replications": 5, "horizon": 20, "warmup": 5, "jobs": 1}
    verdicts = [ps.compare(pair, seed=seed, **lengths).verdict for seed in range(seeds)]
    assert set(verdicts) <= {"winner", "too close"}
    assert verdicts.count("winner") <= stats.binom.isf(0.001, seeds, 0.025)


def test_a_close_call_says_what_run_would_settle_it(shop):
    pair = [shop, shop.set(Q, 12)]
    close = ps.compare(pair, **QUICK | {"replications": 5})
    assert (close.verdict, close.best) == ("too close", None)
    assert f"about {close.replications_needed} replications" in close.to_dict()["conclusion"]
    assert f"though {close.leader} leads. Against {close.contenders[0]}, its" in close.to_dict()["conclusion"]
    assert close.replications_needed > 5


def test_a_scenario_ties_with_itself(shop):
    result = ps.compare(shop, shop, **QUICK)
    assert (result.verdict, result.best) == ("tie", None)
    assert list(result.candidates) == ["Strawberries (1)", "Strawberries (2)"]


def test_one_replication_names_no_winner(shop):
    result = ps.compare(shop, shop.set(Q, 30), **QUICK | {"replications": 1})
    assert result.best is None
    assert "It takes several replications" in result.to_dict()["conclusion"]


def test_less_is_better_for_cost_and_waste(shop):
    costed = ps.load("zheng-federgruen")
    result = ps.compare(costed.set("policy.ordering.S", 90), costed, **QUICK)
    assert (result.metric, result.best) == ("cost", "S=40")
    assert ps.compare(shop, shop.set(Q, 4), metric="waste", **QUICK).best == "Q=4"
    assert ps.compare(shop, shop.set(Q, 4), metric="waste", goal="max", **QUICK).best == "Q=10"


def test_waste_that_neither_run_saw_is_not_called_equal():
    tight = ps.load("zucchini").set("supply.rate", 10)
    result = ps.compare(tight, tight.set("supply.rate", 11), **QUICK)
    assert result.candidates["supply.rate=10"].differences["waste"].half_width > 0


def test_selection_finds_the_best_and_drops_losers_early(shop):
    result = ps.compare([shop.set(Q, q) for q in (3, 8, 10, 12, 25)], tolerance=0.02, **QUICK)
    assert (result.verdict, result.best) == ("selected", "Q=10")
    assert result.candidates["Q=25"].replications == 20 < result.candidates["Q=10"].replications


def test_selection_that_runs_out_of_budget_selects_nothing(shop):
    result = ps.compare(shop, shop.set("policy.issuing", "lifo"), tolerance="0.001%", max_events=1e6, **QUICK)
    assert result.best is None
    assert result.tolerance == pytest.approx(15.7e-5, rel=0.05)
    assert result.events <= 1e6
    assert "No selection" in result.warnings[-1]


def test_selection_keeps_its_promise_in_the_hardest_case():
    rng, trials, right = np.random.default_rng(1), 1000, 0
    for _ in range(trials):
        draws = rng.normal([[0], [0], [0.3], [0], [0]], 1, (5, 1500))
        right += select_best(draws[:, :20], 0.3, lambda alive, n, draws=draws: draws[alive, :n]).best == 2
    assert right / trials > 0.95 - 2 * math.sqrt(0.95 * 0.05 / trials)


def test_selection_ends_among_identical_candidates():
    same = np.tile(np.arange(20.0), (3, 1))
    assert select_best(same, 0.1, lambda *_: None) == (0, [0, 1, 2], True)


class TopUp:
    def __init__(self, level):
        self.level = level

    def order(self, shelf):
        return max(0, self.level - shelf.on_hand - shelf.on_order)


def test_a_plain_python_policy_meets_the_same_customers_as_a_compiled_one():
    built_in = ps.load("de-moor-fifo")
    result = ps.compare({"mine": built_in.set("policy.ordering", TopUp(7)), "theirs": built_in}, **QUICK)
    assert result.verdict == "tie"
    assert result.warnings[0].startswith("mine: Ran on SimPy")


def test_a_replayed_history_is_paired_by_stretch_and_cannot_be_lengthened():
    history = np.random.default_rng(0).poisson(4, 84).tolist()
    shop = ps.load("de-moor-fifo").set("demand.replay", history)
    assert ps.compare(shop, shop.set("policy.ordering.S", 20), jobs=1).best == "S=7"
    close = ps.compare(shop, shop.set("policy.ordering.S", 8), jobs=1)
    assert (close.verdict, close.replications_needed) == ("too close", None)
    assert "only more history" in close.to_dict()["conclusion"]
    with pytest.raises(ps.InputError, match="one recorded history"):
        ps.compare(shop, shop.set("policy.ordering.S", 8), tolerance=0.1)


def test_networks_are_compared_on_cost():
    network = ps.load("blood-network")
    dear = network.set("components.platelets.costs.holding", 500)
    result = ps.compare(dear, network, names=["dear", "usual"], replications=4, horizon=7, warmup=7, jobs=1)
    assert (result.metric, result.best) == ("cost", "usual")


def test_scenarios_are_named_by_what_differs(shop):
    assert name_apart([shop, shop.set("policy.issuing", "lifo")]) == ["issuing=fifo", "issuing=lifo"]
    assert name_apart([shop, shop.set("grades.1.capacity", 5)])[1] == "grades.1.capacity=5"
    assert name_apart([shop, shop.set("name", "Mine")]) == ["Strawberries", "Mine"]


@pytest.mark.parametrize(
    ("others", "options", "message"),
    [
        ([], {}, "from 2 to"),
        (["blood-network"], {}, "cannot be compared with a network"),
        (["law-kelton"], {}, "time_unit"),
        (["zucchini"], {"metric": "proft"}, "did you mean 'profit'"),
        (["zucchini"], {"metric": "orders"}, "goal"),
        (["zucchini"], {"tolerance": 0}, "tolerance"),
        (["zucchini"], {"tolerance": "a bit"}, "tolerance"),
        (["zucchini"], {"names": ["one"]}, "one name for each"),
    ],
)
def test_bad_requests_are_refused(others, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.compare("strawberries", *others, **options)


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["strawberries-several-orders"], ["strawberries", "strawberries-several-orders"]),
        (["--vary", f"{Q}=8..12:2"], ["Q=8", "Q=10", "Q=12"]),
        (["--vary", f"{Q}=14"], ["strawberries", "Q=14"]),
        (["--variant", f"{Q}=9,policy.pricing.prices=[3,2]"], ["strawberries", "Q=9, prices=[3, 2]"]),
    ],
)
def test_the_command_takes_files_or_variants(words, names):
    assert list(json.loads(command("strawberries", *words, "--json").stdout)["candidates"]) == names


def test_the_command_needs_something_to_compare():
    ran = command("strawberries")
    assert ran.exit_code == 2
    assert "--vary" in ran.stderr


def test_a_saved_comparison_runs_again_and_is_drawn(shop, tmp_path):
    result = ps.compare(shop, shop.set(Q, 14), tolerance="1%", **QUICK)
    result.save(tmp_path / "saved.json")
    saved = ps.load_result(tmp_path / "saved.json")
    assert saved.differences(saved.rerun(jobs=1)) == {}
    assert result.plot(Figure().add_subplot()).get_title("left") == "Q=10 is best"
    assert result.plot_tradeoff(Figure().add_subplot()).get_title("left") == "Profit against waste"
