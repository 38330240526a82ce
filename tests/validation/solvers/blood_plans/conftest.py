import numpy as np
import pytest

from perishsim.sim.network.network_scenario import Network


@pytest.fixture
def ward():
    """One hospital and one product, from a few numbers."""

    def build(demand, *, life=3, stock=(), donors=0, centre=None, hospital=None, costs=None, **planning):
        costs = {"holding": 1, "waste": 10, "shortage": 100, **(costs or {})}
        lots = [{"component": "blood", "units": units, "age": age} for units, age in stock]
        return Network(
            components={"blood": {"shelf_life": life, "matching": "none", "costs": costs}},
            blood_groups={"O+": 1},
            donors={"local": {"per_period": donors}},
            processes={"bag": {"donors": "local", "cost": 20, "yields": {"blood": 1}}},
            centre={"initial_stock": lots, **(centre or {})},
            hospitals={"ward": {"demand": {"blood": {"per_period": list(demand)}}, **(hospital or {})}},
            planning={"days": len(demand), **planning},
        )

    return build


@pytest.fixture
def random_network():
    """A small network with every feature, and a centre with room for all its stock.

    Hospitals that are `alike` in lead time and price gain nothing by ordering through each other.
    """

    def build(seed, alike=True):
        rng = np.random.default_rng(seed)

        def pick(low, high):
            return int(rng.integers(low, high + 1))

        def costs():
            return {
                "holding": pick(0, 3),
                "waste": pick(0, 30),
                "shortage": pick(20, 300),
                "mismatch": pick(0, 20),
            }

        def lots():
            return [{"component": name, "units": pick(0, 8), "age": pick(0, 2)} for name in ("red", "plt")]

        def hospital():
            return {
                "demand": {name: {"per_period": [pick(0, 8) for _ in range(4)]} for name in ("red", "plt")},
                "initial_stock": lots(),
                "capacity": {"red": pick(8, 12)},
                "lead_time": pick(0, 1),
                "delivery_cost": pick(0, 5),
                "transship_cost": pick(0, 5),
                "costs": {"red": {"waste": pick(0, 50), "purchase": pick(0, 10)}},
            }

        network = Network(
            blood_groups={"O-": pick(1, 3), "O+": pick(1, 5), "A+": pick(1, 5)},
            components={
                "red": {"shelf_life": pick(3, 6), "transship_age": pick(0, 3), "costs": costs()},
                "plt": {"shelf_life": 3, "matching": "rh", "transship_age": 2, "costs": costs()},
            },
            donors={
                "whole": {"rate": pick(2, 14), "lead_time": pick(0, 2), "rejected": 0.1, "cost": pick(0, 9)},
                "apheresis": {"rate": pick(0, 2)},
            },
            machines={"centrifuge": pick(20, 120)},
            processes={
                "single": {"donors": "whole", "cost": pick(20, 90), "yields": {"red": 1}},
                "double": {
                    "donors": "whole",
                    "cost": 100,
                    "machine": "centrifuge",
                    "minutes": 10,
                    "yields": {"red": 1, "plt": 1},
                },
                "apheresis": {"donors": "apheresis", "cost": pick(100, 900), "yields": {"plt": 4}},
            },
            centre={"initial_stock": lots()},
            hospitals={name: hospital() for name in ("north", "south")},
            planning={"days": 4},
        )
        shared = ("lead_time", "costs.red.purchase") if alike else ()
        return network.update(
            {f"hospitals.south.{key}": network.get(f"hospitals.north.{key}") for key in shared}
        )

    return build
