import math
from dataclasses import dataclass

import pytest

import perishsim as ps
from perishsim.policies import Donation, Issuing, Ordering, Pricing

SHORT = {"horizon": 40, "warmup": 0, "replications": 2}


@dataclass
class PlainRQ:
    r: int

    def order(self, shelf):
        return 10 if shelf.stock.sum() + shelf.on_order <= self.r else 0


class CompiledRQ(Ordering):
    r: int

    @staticmethod
    def rule(p, shelf):
        return 10 if shelf.stock.sum() + shelf.on_order <= p[0] else 0


class Uncompilable(Ordering):
    @staticmethod
    def rule(p, shelf):
        return int(str(10 * (sum(shelf.stock.tolist()) <= 3)))


@pytest.fixture
def shop():
    return ps.load("strawberries").set("costs.capacity", 0)


@pytest.mark.parametrize(
    ("policy", "engine", "why"),
    [
        (PlainRQ(3), "simpy", "plain Python"),
        (CompiledRQ(r=3), "fast", None),
        (Uncompilable(), "simpy", "not compile"),
    ],
)
def test_own_policies_match_the_built_in_one_and_auto_says_why_it_chose_simpy(shop, policy, engine, why):
    own = shop.set("policy.ordering", policy)
    result = ps.simulate(own, **SHORT)
    assert result.engine == engine
    assert result.metrics["profit"].mean == pytest.approx(ps.simulate(shop, **SHORT).metrics["profit"].mean)
    if why:
        assert any(why in warning for warning in result.warnings)
        with pytest.raises(ps.InputError, match=why):
            ps.simulate(own, engine="fast", **SHORT)


def test_an_own_policys_numbers_can_be_set_and_tuned(shop):
    own = shop.set("policy.ordering", PlainRQ(3)).set("policy.ordering.r", 5).set("demand.rate", 9)
    assert own.policy.ordering == PlainRQ(5)
    assert own.tunables()[0] == ("policy.ordering.r", 5, True)


def test_capacity_that_an_own_policy_cannot_state_is_not_charged_in_silence():
    result = ps.simulate(ps.load("strawberries").set("policy.ordering", CompiledRQ(r=3)), **SHORT)
    assert result.metrics["capacity_cost"].mean == pytest.approx(0.05 * 3)
    assert any("storage()" in warning for warning in result.warnings)


def answering(kind):
    class Fixed(kind):
        answer: float

        def parameters(self):
            return [math.nan if self.answer == 404 else self.answer]

        rule = staticmethod((lambda p, a: p[0]) if kind in (Ordering, Issuing) else (lambda p, a, b: p[0]))

    return Fixed


KINDS = {"ordering": Ordering, "pricing": Pricing, "issuing": Issuing, "donation": Donation}
ANSWERING = {key: answering(kind) for key, kind in KINDS.items()}


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize(
    ("key", "answer"),
    [
        *(("ordering", each) for each in (-1, 2.5, 404, 1e12)),
        *(("pricing", each) for each in (-1, 404)),
        *(("issuing", each) for each in (-1, 0.5, 99)),
        *(("donation", each) for each in (-2, 3, 2, 404)),
    ],
)
def test_nonsense_from_a_policy_names_it(key, answer, engine):
    shop = ps.load("three-grades-donation").set(f"policy.{key}", ANSWERING[key](answer=answer))
    with pytest.raises(ps.InputError, match=f"policy.{key}: answered"):
        ps.simulate(shop, engine=engine, **SHORT)


@pytest.mark.parametrize("answer", [None, "ten", [10]])
def test_an_answer_that_is_no_number_is_nonsense(shop, answer):
    class Odd:
        def order(self, shelf):
            return answer

    with pytest.raises(ps.InputError, match=r"policy\.ordering: answered"):
        ps.simulate(shop.set("policy.ordering", Odd()), **SHORT)


class OffTheEnd(Ordering):
    @staticmethod
    def rule(p, shelf):
        return shelf.stock[7]


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_policy_that_raises_is_named(shop, engine):
    with pytest.raises(ps.InputError, match=r"policy\.ordering: failed with IndexError"):
        ps.simulate(shop.set("policy.ordering", OffTheEnd()), engine=engine, **SHORT)


def test_a_policy_cannot_change_the_stock(shop):
    class Meddler:
        def order(self, shelf):
            shelf.stock[0] = 99

    with pytest.raises(ps.InputError, match="read-only"):
        ps.simulate(shop.set("policy.ordering", Meddler()), **SHORT)


class Peeking(Pricing):
    @staticmethod
    def rule(p, shelf, offer):
        return 1.0 if math.isnan(offer.remaining_life) else 2.0


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_policy_does_not_see_expiry_dates_unless_it_says_so(shop, engine):
    mean = ps.simulate(shop.set("policy.pricing", Peeking()), engine=engine, **SHORT).to_frame()["mean"]
    assert mean["revenue"] == pytest.approx(mean["sales"])


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_ordering_without_end_is_stopped(engine):
    shop = ps.load("rq-backorders").set("policy.ordering", ANSWERING["ordering"](answer=1000))
    with pytest.raises(ps.InputError, match=r"limit|without end"):
        ps.simulate(shop, engine=engine, **SHORT)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_table_with_no_row_for_a_state_says_which(engine):
    table = {"type": "table", "states": [[0, 0, 0]], "quantities": [1]}
    with pytest.raises(ps.InputError, match=r"no row .* stock \[1, 0, 0\]"):
        ps.simulate(ps.load("three-grades").set("policy.ordering", table), engine=engine, **SHORT)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def broken(:", "SyntaxError"),
        ("1 / 0", r"ZeroDivisionError.*mine\.py, line 1"),
        ("x = 1", "defines no class"),
        ("class A:\n  type = 'fifo'\n  def pick(self, units): return 0", "built-in"),
    ],
)
def test_a_bad_plugin_is_a_clear_error(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(ps.InputError, match=message):
        ps.load_plugin(tmp_path / "mine.py")
