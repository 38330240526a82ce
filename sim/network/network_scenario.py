"""A blood network: donors, one centre, and the hospitals it supplies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from perishsim.errors import InputError, blame, check_keys, suggestion
from perishsim.parameters import NonNegative
from perishsim.policies.base import Policy
from perishsim.policies.blood.collection import CollectUpTo
from perishsim.sim.model.base_scenario import Engine, Model, RandomInput, Tunable, policy_tunables
from perishsim.sim.network.blood_groups import CANADA
from perishsim.sim.network.network_sections import (
    Component,
    DailyArrivals,
    Donors,
    Hospital,
    Mix,
    NetworkPolicies,
    Planning,
    Process,
    Site,
    UnitCosts,
)

if TYPE_CHECKING:
    from perishsim.sim.runs.simulator import Simulator

CENTRE = "centre"


class Network(Model):
    """An immutable description of a blood supply chain, with the same keys as its scenario file.

    Parameters
    ----------
    **tables
        The file's keys and tables, as dicts and lists. `components` and `hospitals` are required.

    Examples
    --------
    >>> import perishsim as ps
    >>> ward = {"demand": {"platelets": {"rate": 6}}}
    >>> network = ps.Network(components={"platelets": {"shelf_life": 5}}, hospitals={"general": ward})
    >>> network.get("components.platelets.shelf_life")
    5
    """

    kind: Literal["network"] = Field(default="network", description='Required in a file: "network".')
    time_unit: Literal["day"] = Field(default="day", description="A network always runs by the day.")
    substitution: bool = Field(default=True, description="Whether patients may get a compatible other type.")
    transshipment: bool = Field(default=True, description="Whether hospitals pass older units to each other.")
    blood_groups: Mix = Field(
        default=CANADA, description="The groups in use, with weights (default: Canada's)."
    )
    components: dict[str, Component] = Field(min_length=1, description="By name.")
    donors: dict[str, Donors] = Field(default={}, description="The kinds of donor, by name.")
    machines: dict[str, NonNegative] = Field(
        default={}, description="Minutes available each day, by machine."
    )
    processes: dict[str, Process] = Field(default={}, description="By name.")
    centre: Site = Field(default=Site(), description="The blood centre's store.")
    hospitals: dict[str, Hospital] = Field(min_length=1, description="By name.")
    policy: NetworkPolicies = Field(default=NetworkPolicies(), description="Rules for simulations.")
    planning: Planning = Field(default=Planning(), description="Options for plans.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        self._check_supply()
        for name, site in self.sites.items():
            with blame(CENTRE if name == CENTRE else f"hospitals.{name}"):
                self._check_site(site)
                if isinstance(site, Hospital):
                    self._check_hospital(name, site)
        for path, _, visits in self.visits():
            self._check_groups(f"{path}.blood_groups", visits.blood_groups or ())
        for name, component in self.components.items():
            self._check_groups(f"components.{name}.stock_mix", component.stock_mix or ())
        for path, policy in self._policies():
            if policy is None:
                raise InputError("needs a policy; leave the key out for the default", path)
            if isinstance(policy, Policy):
                with blame(path):
                    policy.check(1)
        if isinstance(self.policy.collection, CollectUpTo):
            with blame("policy.collection.levels"):
                check_keys(self.policy.collection.levels, self.components)
        return self

    def _check_names(self) -> None:
        """Names become parts of dotted paths and of metrics' names."""
        for table in ("components", "donors", "processes", "hospitals"):
            for name in getattr(self, table):
                if not name or any(mark in name for mark in ".[]="):
                    raise InputError(f"'{name}' cannot be a name: it is empty or has . [ ] or =", table)
        for name in self.hospitals:
            if name == CENTRE or name.split(" ")[0] in self.components:
                raise InputError("is the name of the centre or a component", f"hospitals.{name}")
        for name in self.components:
            if name == CENTRE or " " in name:
                raise InputError("needs a name without spaces, other than 'centre'", f"components.{name}")

    def _check_supply(self) -> None:
        for name, process in self.processes.items():
            with blame(f"processes.{name}"):
                _known("donors", process.donors, self.donors)
                if process.machine is not None:
                    _known("machine", process.machine, self.machines)
                with blame("yields"):
                    check_keys(process.yields, self.components)
                for component in process.yields:
                    if self.donors[process.donors].lead_time >= self.components[component].shelf_life:
                        raise InputError("would expire within its donors' lead_time", f"yields.{component}")
        for name in self.donors:
            if all(process.donors != name for process in self.processes.values()):
                raise InputError("no process takes these donors", f"donors.{name}")

    def _check_site(self, site: Site) -> None:
        for key in ("capacity", "costs"):
            with blame(key):
                check_keys(getattr(site, key), self.components)
        for index, lot in enumerate(site.initial_stock):
            with blame(f"initial_stock.{index}"):
                _known("component", lot.component, self.components)
                if lot.group is not None:
                    _known("group", lot.group, self.blood_groups)
                if lot.age >= (life := self.components[lot.component].shelf_life):
                    raise InputError(f"must be below the shelf life of {life} days", "age")
        for component, costs in () if isinstance(site, Hospital) else site.costs.items():
            for key in costs.model_fields_set - {"holding", "waste"}:
                raise InputError("only hospitals pay this", f"costs.{component}.{key}")

    def _check_hospital(self, name: str, hospital: Hospital) -> None:
        with blame("demand"):
            check_keys(hospital.demand, self.components)
        with blame("ordering"):
            check_keys(hospital.ordering, hospital.demand)
        if isinstance(hospital.transship_cost, dict):
            with blame("transship_cost"):
                check_keys(hospital.transship_cost, (other for other in self.hospitals if other != name))
        for component in hospital.demand:
            if hospital.lead_time >= self.components[component].shelf_life:
                raise InputError(f"{component} would expire on the road", "lead_time")

    def _check_groups(self, path: str, groups: Iterable[str]) -> None:
        for group in groups:
            if group not in self.blood_groups:
                raise InputError("is not among the network's blood_groups", f"{path}.{group}")

    def __hash__(self) -> int:
        return hash((self.name, *self.hospitals, *self.components))

    def written(self) -> dict[str, Any]:
        return {"kind": self.kind, **super().written()}

    @property
    def sites(self) -> dict[str, Site]:
        return {CENTRE: self.centre, **self.hospitals}

    def costs_at(self, site: Site, component: str) -> UnitCosts:
        usual, own = self.components[component].costs, site.costs.get(component)
        return usual if own is None else usual.model_copy(update=own.written())

    def issuing(self, component: str) -> object:
        """The policy by which hospitals issue a component."""
        own = self.components[component].issuing
        return self.policy.issuing if own is None else own

    def transship_cost(self, sender: str, receiver: str) -> float | None:
        """The cost per unit, or None if the receiver does not take from the sender."""
        cost = self.hospitals[receiver].transship_cost
        return cost.get(sender) if isinstance(cost, dict) else cost

    def visits(self) -> Iterator[tuple[str, str, DailyArrivals]]:
        """Every stream of donors or patients, with its path and a label."""
        for name, donors in self.donors.items():
            yield f"donors.{name}", f"{name} donors", donors
        for name, hospital in self.hospitals.items():
            for component, patients in hospital.demand.items():
                yield f"hospitals.{name}.demand.{component}", f"{component} demand at {name}", patients

    def _policies(self) -> Iterator[tuple[str, object]]:
        yield from ((f"policy.{kind}", policy) for kind, policy in self.policy)
        for name, component in self.components.items():
            if component.issuing is not None:
                yield f"components.{name}.issuing", component.issuing
        for name, hospital in self.hospitals.items():
            yield from ((f"hospitals.{name}.ordering.{c}", policy) for c, policy in hospital.ordering.items())

    def simulator(self, engine: Engine = "auto") -> Simulator:
        from perishsim.sim.network.network_simulator import NetworkSimulator

        if engine == "fast":
            raise InputError("a blood network runs on the simpy engine only", "engine")
        return NetworkSimulator(self)

    def tunables(self) -> list[Tunable]:
        """The numbers of every policy: the hospitals' levels, the centre's, and threshold ages."""
        found = [each for path, policy in self._policies() for each in policy_tunables(path, policy)]
        if isinstance(self.policy.collection, CollectUpTo):
            levels = self.policy.collection.levels.items()
            found += [Tunable(f"policy.collection.levels.{name}", level, True) for name, level in levels]
        return found

    def random_inputs(self) -> list[RandomInput]:
        found = []
        for path, label, visits in self.visits():
            if visits.gaps:
                found.append(RandomInput(f"{path}.gap", f"gaps in {label}", visits.gaps, "gap"))
            for day, count in enumerate(visits.per_period or ()):
                when = f" on day {day}" if visits.cycle > 1 else ""
                found.append(RandomInput(f"{path}.per_period.{day}", label + when, count, "count"))
        return found


def _known(key: str, name: str, names: Iterable[str]) -> None:
    if name not in (names := list(names)):
        raise InputError(f"nothing is named '{name}'; {suggestion(name, names)}", key)
