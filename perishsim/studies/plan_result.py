"""What `plan` gives back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from perishsim.display.summary import Summary, Table, estimate_cells, span
from perishsim.sim.network.network_scenario import Network
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.result import Result
from perishsim.validation.solvers.blood_plans.rule_constraints import issuing_threshold
from perishsim.validation.solvers.blood_plans.subsidy import CENT, Subsidy
from perishsim.validation.solvers.blood_plans.supply_chain_model import Solved
from perishsim.validation.solvers.blood_plans.uncertain_demand import Prospect

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

QUANTITIES = (
    "made",
    "shipped",
    "ordered",
    "demand",
    "transfused",
    "shortage",
    "mismatches",
    "transshipped",
    "waste",
    "stock",
)
_SHOWN = ("donations", "made", "shipped", "demand", "shortage", "mismatches", "waste", "stock")


@dataclass(frozen=True)
class PlanCost:
    """Totals over the plan's days, before any subsidy.

    Attributes
    ----------
    total, centre, hospitals : float
        What everybody pays, what the centre pays, and what the hospitals pay together.
    by_hospital, by_kind : mapping of str to float
        The hospitals' cost by name, and the total by kind of cost.
    """

    total: float
    centre: float
    hospitals: float
    by_hospital: Mapping[str, float]
    by_kind: Mapping[str, float]

    @classmethod
    def of(cls, solved: Solved, network: Network) -> PlanCost:
        """Add up a solver's answer."""
        kinds: dict[str, float] = defaultdict(float)
        for (_, _, kind), cost in solved.costs.items():
            kinds[kind] += cost
        hospitals = {name: solved.cost_at(name) for name in network.hospitals}
        return cls(solved.cost, solved.centre_cost, solved.hospitals_cost, hospitals, dict(kinds))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Plan(Result):
    """A blood network's decisions for each day, and what they cost.

    Attributes
    ----------
    scenario : Network
        The network, with the planning options that were used.
    structure : str
        Who decided.
    cost : PlanCost
        Over the plan's days. An expected cost, if the plan is stochastic or robust.
    decentralized : PlanCost or None
        What a coordinated plan is compared with.
    subsidy : Subsidy or None
        For a coordinated plan, the `low` and `high` ends of what the centre may pay, in all and by
        hospital. A negative amount is a payment to the centre.
    prospects : mapping of str to Prospect
        A stochastic or robust plan beside a plan for mean demand and perfect foresight.
    status : {"optimal", "feasible"}
        Whether the plan is proven to be the best.
    gap : float
        The most by which the solver's objective could still fall, as a share of it.
    method : str
        The program that was solved, and the solver.
    seconds : float
        The time spent solving.
    not_followed : tuple of str
        The keys that the scenario sets and this plan does not follow, such as the hospitals' own ordering.
    replayed : float
        The cost that the simulator counts when all goes as the plan assumed.
    simulated : mapping of str to Estimate
        Totals over the plan's days with random donors and patients.
    """

    scenario: Network
    structure: str
    cost: PlanCost
    decentralized: PlanCost | None
    subsidy: Subsidy | None
    prospects: Mapping[str, Prospect]
    status: Literal["optimal", "feasible"]
    gap: float
    method: str
    seconds: float
    not_followed: tuple[str, ...]
    replayed: float
    simulated: Mapping[str, Estimate]
    _solved: Solved

    @property
    def totals(self) -> dict[str, float | None]:
        """Units over the plan's days, and the mean share of shelf life left at transfusion."""
        units: dict[str, float] = defaultdict(float)
        for (*_, what), amount in self._solved.units.items():
            units[what] += amount
        freshness = units["life_left"] / units["transfused"] if units["transfused"] else None
        flows = {what: units[what] for what in QUANTITIES if what != "stock"}
        return {"donations": sum(self._solved.schedule.collected.values()), **flows, "freshness": freshness}

    def to_frame(self) -> pd.DataFrame:
        """The plan's flows in full.

        Returns
        -------
        pandas.DataFrame
            A row per day, site and product: units made, shipped, ordered, wanted, wasted, kept and so on.
        """
        import pandas as pd

        frame = (
            pd.Series(self._solved.units).unstack(fill_value=0.0).reindex(columns=QUANTITIES, fill_value=0.0)
        )
        return frame.rename_axis(["day", "site", "product"])

    def by_day(self) -> pd.DataFrame:
        """The flows of the whole network.

        Returns
        -------
        pandas.DataFrame
            A row per day, with the columns of `to_frame`, the donations and the cost.
        """
        import pandas as pd

        return pd.DataFrame(self._days()).set_index("day")

    def donations(self) -> pd.DataFrame:
        """The donations to collect.

        Returns
        -------
        pandas.DataFrame
            A row per day, process and blood group.
        """
        import pandas as pd

        return pd.DataFrame(self._donations(), columns=["day", "process", "group", "donations"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each day's demand by how it is met, with production, stock and waste.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.
        """
        from perishsim.display.plots.plan_plots import plot_plan

        return plot_plan(f"{self.scenario.name}: the {self._kind} plan", self.by_day(), ax)

    def _days(self) -> list[dict[str, float]]:
        solved = self._solved
        blank = dict.fromkeys(("donations", *QUANTITIES, "cost"), 0.0)
        days = [{"day": day, **blank} for day in range(solved.schedule.days)]
        for (day, *_), donations in solved.schedule.collected.items():
            days[day]["donations"] += donations
        for (day, *_, what), units in solved.units.items():
            if what in QUANTITIES:
                days[day][what] += units
        for (day, *_), cost in solved.costs.items():
            days[day]["cost"] += cost
        return days

    def _donations(self) -> list[dict[str, Any]]:
        return _records(self._solved.schedule.collected, "day", "process", "group", "donations")

    def _facts(self) -> dict[str, Any]:
        solved = self._solved
        keys = ("cost", "structure", "status", "gap", "method", "seconds", "totals", "replayed", "simulated")
        facts = {key: getattr(self, key) for key in keys}
        facts |= {
            key: getattr(self, key) for key in ("subsidy", "decentralized", "prospects") if getattr(self, key)
        }
        if solved.levels:
            facts["levels"] = [
                {"hospital": name, "product": product, "s": low, "S": high}
                for (name, product), (low, high) in solved.levels.items()
            ]
        shipments = _records(solved.schedule.shipped, "day", "hospital", "product", "age", "units")
        return {
            **facts,
            "not_followed": self.not_followed,
            "days": self._days(),
            "donations": self._donations(),
            "shipments": shipments,
            "notes": self._notes(),
        }

    def _summary(self) -> Summary:
        return Summary(self.scenario.name, self._conclusion(), list(self._tables()), self._notes())

    @property
    def _kind(self) -> str:
        uncertainty = self.scenario.planning.uncertainty
        return self.structure if uncertainty == "mean" else uncertainty

    def _conclusion(self) -> str:
        cost, days = self.cost, span(self._solved.schedule.days, "day")
        verb = "is expected to cost" if self.prospects else "costs"
        text = (
            f"The {self._kind} plan for {days} {verb} {_money(cost.total)}: "
            f"{_money(cost.centre)} at the centre and {_money(cost.hospitals)} at the hospitals."
        )
        if self.subsidy:
            low, high = _money(self.subsidy.low), _money(self.subsidy.high)
            text += f" A subsidy from {low} to {high} leaves nobody worse off than when decentralized."
            if self.subsidy.low <= -CENT:
                text += " A negative subsidy is a payment from the hospitals to the centre."
        return text

    def _tables(self) -> Iterator[Table]:
        days = [
            [str(day["day"]), *(_units(day[what]) for what in _SHOWN), _money(day["cost"])]
            for day in self._days()
        ]
        headers = ("Day", "Donors", "Made", "Shipped", "Demand", "Short", "Subst.", "Waste", "Stock", "Cost")
        yield Table(headers, days, title="Plan by day")
        if self.subsidy and self.decentralized:
            mine, theirs = self.cost, self.decentralized
            figures = [
                (name, theirs.by_hospital[name], mine.by_hospital[name], each.low, each.high)
                for name, each in self.subsidy.hospitals.items()
            ]
            figures.append(
                ("All hospitals", theirs.hospitals, mine.hospitals, self.subsidy.low, self.subsidy.high)
            )
            rows = [[name, *map(_money, amounts)] for name, *amounts in figures]
            rows.append(["Centre", _money(theirs.centre), _money(mine.centre), "", ""])
            yield Table(
                ("", "Decentralized", "Centralized", "Subsidy from", "to"), rows, title="Costs and subsidies"
            )
        if self.prospects:
            rows = [
                [
                    name.capitalize(),
                    _money(each.expected_cost),
                    _money(each.worst_regret),
                    _units(each.expected_shortage),
                ]
                for name, each in self.prospects.items()
            ]
            yield Table(
                ("", "Expected cost", "Worst regret", "Shortage"), rows, title="Over the demand scenarios"
            )
        if self.simulated:
            totals = self.totals
            planned = {
                "cost": self.cost.total,
                **{key: totals[key] for key in ("shortage", "waste", "mismatches")},
            }
            rows = [
                [
                    name.capitalize(),
                    (_money if name == "cost" else _units)(value or 0),
                    *estimate_cells(self.simulated[name]),
                ]
                for name, value in planned.items()
            ]
            yield Table(
                ("", "Planned", "Simulated", "95% interval"), rows, "lrrl", "With random donors and patients"
            )

    def _notes(self) -> list[str]:
        network, options = self.scenario, self._call.options
        notes = [
            f"{self.status.capitalize()}, gap {self.gap:.2%}, in {self.seconds:.1f} s: {self.method}.",
            "The plan takes the place of the scenario's policies. It counts fractions of units, assumes mean "
            "numbers of donors and rejects, and gives no credit for stock left at the end.",
            f"Replayed in the simulator under those assumptions, it costs {_money(self.replayed)}.",
        ]
        if self.not_followed:
            notes.append(f"Keys that this plan does not follow: {', '.join(self.not_followed)}.")
        if self.subsidy:
            notes += self.subsidy.explanations()
        if self.structure != "centralized" and network.planning.decentralized_donors == "all":
            notes.append(
                "The decentralized centre is made to take every donor, needed or not. That accounts for part "
                'of its cost; planning.decentralized_donors = "needed" shows how much.'
            )
        if self._kind == "robust" and (penalty := network.planning.robust_shortage) is not None:
            notes.append(
                f"The plan was chosen as if a unit short cost {penalty:,g}. The costs and regrets shown "
                "count it at the scenario's own shortage costs."
            )
        if network.planning.issuing == "threshold":
            ages = ", ".join(f"{name} {issuing_threshold(network, name):g}" for name in network.components)
            notes.append(f"Threshold ages in days: {ages}.")
        if self.simulated:
            notes.append(
                f"Seed {options['seed']}: {span(options['replications'], 'random replication')}, with the "
                "plan's donations and orders in whole units and the scenario's issuing and rationing."
            )
        return notes


def _records(amounts: Mapping[Any, float], *keys: str) -> list[dict[str, Any]]:
    return [dict(zip(keys, (*key, amount), strict=True)) for key, amount in amounts.items()]


def _money(amount: float) -> str:
    return f"{amount:z,.2f}"


def _units(amount: float) -> str:
    return f"{amount:z,.1f}"
