"""A key that is added to the schema, and to nothing else, is refused by every engine and solver."""

import pytest

import perishsim as ps
from perishsim.sim.model.supply_section import Supply
from perishsim.sim.shop.reference import simpy_engine


class LeakySupply(Supply):
    shrinkage: float = 0.0


def with_shrinkage(name, share):
    shop = ps.load(name)
    return shop.model_copy(update={"supply": LeakySupply(**shop.get("supply"), shrinkage=share)})


@pytest.mark.parametrize(
    "name", ["de-moor-fifo", "strawberries", "zucchini", "three-grades", "rq-backorders"]
)
@pytest.mark.parametrize(
    "ask",
    [
        lambda shop: ps.simulate(shop, engine="fast"),
        lambda shop: ps.simulate(shop, engine="simpy"),
        ps.simulate,
        ps.trace,
        ps.gym,
        ps.exact,
        ps.validate,
    ],
)
def test_nothing_ignores_it(name, ask):
    with pytest.raises(ps.InputError, match=r"supply\.shrinkage"):
        ask(with_shrinkage(name, 0.1))


def test_at_its_default_it_changes_nothing():
    assert ps.exact(with_shrinkage("de-moor-fifo", 0)).metrics == ps.exact("de-moor-fifo").metrics


def test_auto_moves_on_to_the_engine_that_knows_it(monkeypatch):
    monkeypatch.setattr(simpy_engine, "UNDERSTOOD", simpy_engine.UNDERSTOOD | {"supply.shrinkage"})
    run = ps.simulate(with_shrinkage("de-moor-fifo", 0.1), horizon=10, warmup=0, replications=2)
    assert run.engine == "simpy"
    assert "supply.shrinkage" in run.warnings[0]
