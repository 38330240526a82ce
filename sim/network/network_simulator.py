"""A blood network as the replication runner sees it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from perishsim.policies.views import Numbers
from perishsim.sim.network.blood_products import Catalogue
from perishsim.sim.network.network_metrics import amounts_of, network_measures, totals_of
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.network.plan_replay import PlannedSupply
from perishsim.sim.network.plan_schedule import Schedule
from perishsim.sim.network.random_draws import RandomDraws
from perishsim.sim.network.replenishment import Replenishment
from perishsim.sim.network.supply_chain import SupplyChain
from perishsim.sim.network.wards import patients
from perishsim.sim.runs.simulator import Heartbeat, Simulator, TimeScales

_DAYS_PER_BEAT = 100


class NetworkSimulator(Simulator):
    """Runs a network by its policies or, given a schedule, by that plan."""

    engine = "simpy"
    levels = ("stock",)

    def __init__(self, network: Network, schedule: Schedule | None = None) -> None:
        self._network, self._schedule = network, schedule
        self._catalogue = Catalogue(network)
        self.measures = network_measures(network, self._catalogue)
        self.columns = list(totals_of(self.start(0, 0)))
        visits = [each for _, _, each in network.visits()]
        hospitals = network.hospitals.values()
        self.scales = TimeScales(
            event_rate=max(1.0, 3 * sum(each.daily_mean for h in hospitals for each in h.demand.values())),
            memory=max(*(c.shelf_life for c in network.components.values()), *(h.review for h in hospitals)),
            cycle=math.lcm(*(each.cycle for each in visits), *(h.review for h in hospitals)),
        )
        self.notes = [
            f"{name} has no ordering policy for {component}, so it orders none."
            for name, hospital in network.hospitals.items()
            for component in hospital.demand
            if component not in hospital.ordering and schedule is None
        ]

    def start(self, seed: int, replication: int) -> SupplyChain:
        """A replication at its first instant."""
        draws = RandomDraws(self._network, self._catalogue, seed, replication)
        chain = SupplyChain(self._network, self._catalogue, draws)
        if self._schedule is None:
            Replenishment(chain)
        else:
            PlannedSupply(chain, self._schedule)
        chain.env.process(patients(chain))
        return chain

    def replicate(self, seed: int, replication: int, marks: Sequence[float], beat: Heartbeat) -> Numbers:
        chain, rows = self.start(seed, replication), []
        for mark in marks:
            while chain.today + _DAYS_PER_BEAT < mark:
                chain.run_until(chain.today + _DAYS_PER_BEAT)
                beat(chain.today / marks[-1])
            chain.run_until(mark)
            rows.append(amounts_of(chain))
        return np.array(rows, dtype=np.float64)
