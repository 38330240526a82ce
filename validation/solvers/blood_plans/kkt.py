"""The KKT reformulation (equations 5.26 to 5.31) on SCIP, with SOS1 pairs in place of a big M."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pyscipopt as scip
from scipy import sparse

from perishsim.validation.solvers.blood_plans.linear_program import (
    GAP,
    Deadline,
    Expression,
    InfeasibleError,
    OutOfTimeError,
    ProgramSolution,
)
from perishsim.validation.solvers.blood_plans.supply_chain_model import ChainModel


def branch_on_complementarity(
    model: ChainModel, deadline: Deadline, known: ProgramSolution | None, bound: float
) -> ProgramSolution:
    """The bi-level optimum, or the best plan found by the deadline.

    `known` is a plan to beat and `bound` a lower bound on the hospitals' cost, both found earlier.
    """
    program = _Reformulation(model)
    best = program.minimize(model.hospitals_cost, deadline.part(0.8), known)
    program.solver.addCons(program.linear(model.hospitals_cost) <= best.objective)
    kindest = program.minimize(model.centre.cost, deadline, replace(best, objective=best[model.centre.cost]))
    return ProgramSolution(
        kindest.values, best.objective, max(bound, best.bound), best.proven and kindest.proven
    )


class _Reformulation:
    """Every constraint of the chain, plus the conditions under which the centre can do no better."""

    def __init__(self, model: ChainModel) -> None:
        self.solver = scip.Model()
        self.solver.hideOutput()
        self.solver.setParam("limits/gap", GAP)
        lp = model.program.model.getLp()
        binary = {choice.index for choice in model.program.choices}
        self.variables = [
            self.solver.addVar(
                lb=low, ub=None if high == math.inf else high, vtype="B" if j in binary else "C"
            )
            for j, (low, high) in enumerate(zip(lp.col_lower_, lp.col_upper_, strict=True))
        ]
        matrix = _matrix(lp)
        duals = []
        for i, (low, high) in enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True)):
            used = _combine(matrix[[i]], self.variables)
            if i in model.centre.rows:
                duals.append(self._price(used, low, high))
                continue
            if low > -math.inf:
                self.solver.addCons(used >= low)
            if high < math.inf:
                self.solver.addCons(used <= high)
        costs = model.program.coefficients(model.centre.cost)
        by_column = matrix[list(model.centre.rows)].T.tocsr()
        for j in model.centre.columns:
            reduced_cost = self.solver.addVar()
            self.solver.addCons(reduced_cost == costs[j] + _combine(by_column[[j]], duals))  # 5.27
            self.solver.addConsSOS1([reduced_cost, self.variables[j]])  # 5.28

    def _price(self, used: Any, low: float, high: float) -> Any:
        """Add one of the centre's constraints, each an equation or an upper limit; return its dual."""
        if low == high:
            self.solver.addCons(used == high)  # 5.31
            return self.solver.addVar(lb=None)
        slack, dual = self.solver.addVar(), self.solver.addVar()
        self.solver.addCons(used + slack == high)  # 5.30
        self.solver.addConsSOS1([slack, dual])  # 5.28
        return dual

    def linear(self, expression: Expression) -> Any:
        terms = zip(expression.idxs, expression.vals, strict=True)
        return scip.quicksum(w * self.variables[j] for j, w in terms) + (expression.constant or 0.0)

    def minimize(
        self, objective: Expression, deadline: Deadline, known: ProgramSolution | None
    ) -> ProgramSolution:
        solver = self.solver
        solver.setObjective(self.linear(objective))
        solver.setObjlimit(solver.infinity() if known is None else known.objective)
        solver.setParam("limits/time", min(deadline.left, solver.infinity()))
        _optimize(solver)
        status = solver.getStatus()
        # With a plan to beat, "infeasible" means that nothing beats it.
        proven, best = status in ("optimal", "gaplimit", "infeasible"), known
        if solver.getNSols():
            solution = solver.getBestSol()
            found = ProgramSolution(
                np.array([solution[variable] for variable in self.variables]), 0, 0, proven
            )
            if known is None or found[objective] < known.objective:
                best = replace(found, objective=found[objective])
        bound = solver.getDualbound()
        solver.freeTransform()
        if best is not None:
            return replace(best, bound=min(bound, best.objective), proven=proven)
        if proven:
            raise InfeasibleError(
                "Whatever the hospitals order, the centre's cheapest reply overfills one of them. "
                "Raise their capacities, or the centre's."
            )
        raise OutOfTimeError


def _optimize(solver: scip.Model) -> None:
    """Solve on another thread, so that Ctrl-C reaches Python at once. SCIP would otherwise keep it."""
    solver.setParam("misc/catchctrlc", False)
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.optimizeNogil)
        try:
            while not solving.done():  # On Windows, a wait with no time limit ignores Ctrl-C.
                wait([solving], timeout=0.1)
            solving.result()
        finally:
            while not solving.done():  # A request made before SCIP has started is forgotten.
                solver.interruptSolve()
                wait([solving], timeout=0.05)


def _matrix(lp: highspy.HighsLp) -> sparse.csr_array:
    stored, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    parts = (np.array(stored.value_), np.array(stored.index_), np.array(stored.start_))
    if stored.format_ == highspy.MatrixFormat.kColwise:
        return sparse.csc_array(parts, shape=shape).tocsr()
    return sparse.csr_array(parts, shape=shape)


def _combine(row: sparse.csr_array, variables: list[Any]) -> Any:
    return scip.quicksum(weight * variables[j] for j, weight in zip(row.indices, row.data, strict=True))
