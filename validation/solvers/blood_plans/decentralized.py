"""The decentralized plan: hospitals order for their own good, then the centre fills the orders.

This is the bi-level model of Section 5.4.1 of the dissertation, which is equivalent to one program
with the centre's optimality (KKT) conditions as constraints. The search starts at that program's
root, the same program without complementarity. Its optimum is a lower bound; if the centre, solving
its own problem at those orders, can do no better, the KKT conditions hold and the root is the answer.
That is the usual case, since hospitals that order day by day do not mind which ages they get.
Otherwise SCIP branches on the complementary pairs.

As in the dissertation, the hospitals act as one, and a centre with several equally cheap replies takes
the one they prefer. Among orders equally good for them, they take those cheapest for the centre.
"""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec

from perishsim.sim.network.network_scenario import Network
from perishsim.validation.solvers.blood_plans.linear_program import (
    Deadline,
    InfeasibleError,
    NoPlanError,
    ProgramSolution,
)
from perishsim.validation.solvers.blood_plans.plan_setting import Setting
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel, Solved

#: Costs this close, relatively, are equal.
TOLERANCE = 1e-7
NEEDS_SCIP = "SCIP: install the 'solvers' extra (pip install '.[solvers]')"


def decentralized_model(network: Network, deadline: Deadline) -> ChainModel:
    """The chain as a decentralized plan sees it."""
    return ChainModel(Setting(network, every_donor=network.planning.decentralized_donors == "all"), deadline)


def decentralized(model: ChainModel, deadline: Deadline) -> Solved:
    """The plan that minimizes the hospitals' cost, given how the centre will respond."""
    try:
        root = _root(model, deadline.part(0.8))
    except InfeasibleError as error:
        if not model.setting.every_donor:
            raise
        problem = f"taking every donor needs enough machine time and room. {error}"
        raise InfeasibleError(problem, "planning.decentralized_donors") from None
    known = _respond(model, root, deadline)
    if known is not None and _no_more(known.objective, root.objective):
        method = f"KKT reformulation, solved at its root {model.kind} (HiGHS)"
        return model.read(replace(known, bound=root.bound, proven=root.proven), method)
    if find_spec("pyscipopt") is not None:
        from perishsim.validation.solvers.blood_plans.kkt import branch_on_complementarity

        best = branch_on_complementarity(model, deadline, known, root.bound)
        return model.read(best, "KKT reformulation with SOS1 complementarity (SCIP)")
    if known is None:
        raise NoPlanError(f"The decentralized plan of this network needs {NEEDS_SCIP}.")
    return model.read(
        replace(known, bound=root.bound, proven=False),
        "the centre's best reply to the orders of the KKT reformulation's root (HiGHS)",
        [f"The hospitals may have better orders. Closing the gap needs {NEEDS_SCIP}."],
    )


def _centre_reply(model: ChainModel, answer: ProgramSolution, deadline: Deadline) -> float:
    """The least the centre must pay to fill an answer's orders, caring for nothing else."""
    fixed = {order: answer.values[order.index] for order in model.centre.orders.values()}
    fixed |= model.program.choices_in(answer)
    return model.program.minimize(model.centre.cost, deadline, fixed=fixed, rows=model.centre.rows).objective


def _root(model: ChainModel, deadline: Deadline) -> ProgramSolution:
    """What the hospitals would choose if the centre did as it was told."""
    best = model.minimize(model.hospitals_cost, deadline.part(0.6))
    kindest = model.program.break_tie(best, model.hospitals_cost, model.centre.cost, deadline)
    return replace(best, values=kindest.values, proven=best.proven and kindest.proven)


def _respond(model: ChainModel, root: ProgramSolution, deadline: Deadline) -> ProgramSolution | None:
    """What comes of the root's orders when the centre suits itself; None if no such plan is found."""
    least = _centre_reply(model, root, deadline)
    if _no_more(root[model.centre.cost], least):
        return root
    orders = {order: root.values[order.index] for order in model.centre.orders.values()}
    try:
        return model.program.minimize(
            model.hospitals_cost, deadline.part(0.5), also=[model.centre.cost <= least], fixed=orders
        )
    except NoPlanError:
        return None


def _no_more(cost: float, than: float) -> bool:
    return cost <= than + TOLERANCE * max(1.0, abs(than))
