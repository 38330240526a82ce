from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import perishsim as ps
from perishsim.display.plots import theory_plots
from perishsim.display.plots.image_files import picture
from perishsim.display.plots.snapshots import BATCHES, take_snapshots
from perishsim.sim.runs.intervals import t_quantile

BRIEF = {"replications": 6, "horizon": 70, "jobs": 1}


@pytest.fixture
def ax(monkeypatch):
    monkeypatch.setattr(theory_plots, "STATE_EVENTS", 10_000)
    monkeypatch.setattr(theory_plots, "LIFE_EVENTS", 10_000)
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label)


def test_stock_is_drawn_by_grade_with_a_mark_for_each_event(ax):
    told = ps.trace("strawberries", horizon=10)
    assert told.plot(ax) is ax
    assert legend(ax)[:2] == ["fresh", "ripe"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (days)", "Stock (units)")
    for label, kind in (("orders", "order"), ("expiries", "expiry")):
        assert list(line(ax, label).get_xdata()) == [each.time for each in told.events if each.kind == kind]


def test_products_are_drawn_by_name_over_the_dates(ax):
    told = ps.trace(ps.load("two-loaves").set("start", "2026-01-31"), horizon=20)
    told.plot(ax).figure.draw_without_rendering()
    assert legend(ax)[:2] == ["wheat", "rye"]
    assert "substitutes" in legend(ax)
    assert "0\nSat\n2026-01-31" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_shelf_that_fills_and_empties_at_one_instant_still_shows(ax):
    policy = {"ordering": {"type": "constant", "Q": 5}}
    shop = {"demand": {"per_period": 5}, "grades": [{"life": 1}], "supply": {"review": 1}, "policy": policy}
    ps.trace(shop, horizon=3).plot(ax)
    (peaks,) = (each for each in ax.collections if each.get_label() == "peak before sales")
    assert [each.tolist() for each in peaks.get_segments()] == [[[day, 0], [day, 5]] for day in range(3)]


def test_more_grades_than_colours_are_drawn_in_runs(ax):
    grades = [{"name": f"g{number}", "life": 0.1} for number in range(15)]
    told = ps.trace(ps.load("bare-shelf").set("grades", grades).set("demand.rate", 0), horizon=2)
    told.plot(ax)
    assert legend(ax)[:7:6] == ["g0 to g2", "g13 to g14"]
    assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == told.to_frame()["stock"].max()


def test_plotting_leaves_global_settings_alone(ax):
    before = dict(matplotlib.rcParams.copy())
    picture(ps.trace("strawberries").plot(ax).figure, "svg")
    assert dict(matplotlib.rcParams.copy()) == before


def test_names_are_drawn_as_written(ax):
    names = {"name": r"$5 or $\nonsense{", "grades.0.name": "_$a$", "grades.1.name": "熟", "time_unit": "$x$"}
    figure = ps.trace(ps.load("strawberries").update(names)).plot(ax).figure
    svg = picture(figure, "svg")
    for text in (r"$5 or $\nonsense{", "_$a$", "熟", "Time ($x$s)"):
        assert text in svg.content.decode()
    assert not svg.lacks_letters
    assert picture(figure, "png").lacks_letters


@pytest.mark.parametrize("name", ["zucchini", "platelets", "rq-backorders", "blood-network"])
@pytest.mark.parametrize("warmup", [None, 0])
def test_a_simulation_draws_all_its_charts(name, warmup):
    run = ps.simulate(name, **BRIEF | {"replications": 3, "horizon": 14}, warmup=warmup)
    for draw in run._charts():
        ax = draw(Figure().add_subplot())
        assert ax.has_data()
        assert all([ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel(), legend(ax)])


def test_the_interval_at_each_count_is_that_of_a_run_so_long(ax):
    ps.simulate("strawberries", **BRIEF, warmup=5).plot_interval(ax, metric="waste")
    shorter = ps.simulate("strawberries", **BRIEF | {"replications": 4}, warmup=5).metrics["waste"]
    assert dict(line(ax, "mean so far").get_xydata())[4] == pytest.approx(shorter.mean)
    edges = {y for x, y in ax.collections[0].get_paths()[0].vertices if x == 4}
    assert sorted(edges) == pytest.approx([shorter.low, shorter.high])


def test_plots_that_cannot_be_drawn_say_why(ax):
    with pytest.raises(ps.InputError, match="three replications"):
        ps.simulate("strawberries", **BRIEF | {"replications": 1}).plot_interval(ax)
    with pytest.raises(ps.InputError, match="profit"):
        ps.simulate("strawberries", **BRIEF).plot_interval(ax, metric="proft")
    replay = ps.load("platelets").update({"demand.per_period": None, "demand.replay": [5, 6, 7] * 10})
    with pytest.raises(ps.InputError, match="recorded history"):
        ps.simulate(replay, jobs=1).plot_warmup(ax)


def test_the_limit_drawn_parts_the_metrics_that_differ_from_the_rest(ax):
    shop = ps.load("strawberries")
    validation = ps.validate(
        shop.set("costs.unit", 1.2 * shop.costs.unit), against=shop, horizon=2000, jobs=1
    )
    validation.plot_differences(ax)
    limit = -line(ax, "limit").get_xdata()[0]
    assert (
        max(map(abs, line(ax, "agrees").get_xdata())) < limit < min(map(abs, line(ax, "differs").get_xdata()))
    )


def test_a_run_with_no_spread_shows_its_differences_as_shares(ax):
    validation = ps.validate("strawberries", **BRIEF | {"replications": 1})
    profit = validation.metrics["profit"]
    marks = line(validation.plot_differences(ax), "cannot tell").get_xdata()
    assert profit.simulated.mean / profit.exact - 1 in marks


def test_a_simulation_is_drawn_with_its_own_processes(ax):
    def thief(env, shop):
        while True:
            yield env.timeout(1)
            shop.discard(1)

    assert "discards" in legend(ps.simulate("strawberries", **BRIEF, processes=[thief]).plot(ax))


@pytest.mark.parametrize(
    ("name", "title"),
    [("strawberries", "level of stock"), ("croissants", "oldest unit")],
)
def test_theory_draws_what_its_method_knows(name, title, ax):
    validation = ps.validate(name, **BRIEF)
    assert title in validation.exact.plot(Figure().add_subplot()).get_title("left")
    assert title in validation.plot(ax).get_title("left")
    assert any("95% interval" in label for label in legend(ax))


def test_a_method_that_gives_averages_only_is_drawn_as_flows_and_differences(ax):
    validation = ps.validate("strawberries", **BRIEF)
    exact = replace(validation.exact, _solution=replace(validation.exact._solution, states=None))
    assert exact.plot(ax).patches[1].get_width() == exact.metrics["sales"]
    differences = replace(validation, exact=exact).plot(Figure().add_subplot())
    # So brief a run could not have caught an error.
    assert validation.metrics["profit"].z in line(differences, "cannot tell").get_xdata()


def test_thousands_of_stock_levels_share_bars(ax):
    ps.exact(ps.load("rq-backorders").set("policy.ordering.Q", 4000)).plot(ax)
    assert len(ax.patches) <= theory_plots.MAX_LEVELS + 1
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1, abs=1e-3)


def agrees(estimate, exact):
    return abs(estimate.mean - exact) < 5 * estimate.half_width / t_quantile(BATCHES - 1)


def test_snapshots_find_the_exact_state_probabilities():
    validation = ps.validate("three-grades", **BRIEF | {"horizon": 500})
    seen, states = take_snapshots(validation.simulation, 30_000), validation.exact._solution.states
    for state in np.argsort(-states.probability)[:5]:
        (share,) = seen.shares((seen.stock == states.stock[state]).all(axis=2).sum(axis=1)[:, None])
        assert agrees(share, states.probability[state])
        assert not agrees(share, 1.5 * states.probability[state])


def test_snapshots_find_the_level_crossing_density():
    # With supply equal to demand, the density is flat at rate / (1 + rate x life).
    shelf = ps.load("bare-shelf").update({"demand.rate": 1, "supply.rate": 1, "grades.0.life": 3})
    seen = take_snapshots(ps.simulate(shelf, **BRIEF | {"horizon": 5000}), 30_000)
    shares = seen.shares(np.array([np.histogram(batch, [0, 1, 2, 3])[0] for batch in seen.oldest]))
    assert all(agrees(share, 1 / 4) and not agrees(share, 1 / 3) for share in shares)
