"""Linear and mixed-integer programs, written in HiGHS's algebra and solved against a deadline."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from highspy.highs import highs_linear_expression as Expression
from highspy.highs import highs_var as Variable
from numpy.typing import NDArray

from perishsim.errors import InputError

__all__ = ["Expression", "Variable"]

Term = Expression | Variable | float

#: A mixed-integer answer counts as optimal once it is proven this close, relatively, to the best.
GAP = 1e-4
#: With more variables than this, the interior-point method is quicker than the simplex.
_LARGE = 30_000


class NoPlanError(InputError):
    """The solver has no plan to offer."""


class InfeasibleError(NoPlanError):
    """No plan meets every constraint."""


class OutOfTimeError(NoPlanError):
    """The time limit passed before any plan was found."""

    def __init__(self, *_: str) -> None:
        super().__init__("no plan was found in the time allowed; raise it, or plan fewer days", "time_limit")


def total(terms: Iterable[Term]) -> Expression:
    """The sum of some terms, or zero if there are none."""
    result = Expression(0.0)
    for term in terms:
        result += term
    return result


class Deadline:
    """One time limit, shared by all the solves behind a plan."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._start = time.monotonic()

    @property
    def spent(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return max(0.0, self.seconds - self.spent)

    def part(self, share: float) -> Deadline:
        """A deadline that leaves the rest of the time to later steps."""
        return Deadline(share * self.left)


@dataclass(frozen=True)
class ProgramSolution:
    """Values for a program's variables, and how good they are proven to be."""

    values: NDArray[np.float64]
    objective: float
    bound: float
    proven: bool

    def __getitem__(self, term: Term) -> float:
        value = float(total([term]).evaluate(self.values))
        # Solvers leave dust: 2.9999999998 units are 3.
        return float(round(value)) if abs(value - round(value)) < 1e-7 else value


class Program:
    """Variables and constraints. Solving changes nothing, so one program can answer many questions."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self.model = highspy.Highs()
        self.model.silent()
        self.choices: list[Variable] = []
        self._limits: dict[int, tuple[str, float]] = {}

    def amount(self, at_least: float = 0.0, at_most: float = math.inf) -> Variable:
        amount: Variable = self.model.addVariable(at_least, at_most)
        return amount

    def choice(self) -> Variable:
        """A yes-or-no variable."""
        choice: Variable = self.model.addBinary()
        self.choices.append(choice)
        return choice

    def require(self, constraint: Expression) -> None:
        if not self._deadline.left:  # Over many days, even writing the program down takes time.
            raise OutOfTimeError
        self.model.addConstr(constraint)

    def limit(self, stock: Expression, capacity: float, what: str) -> None:
        """A capacity, with the words that explain it should it make the program infeasible."""
        self._limits[self.model.addConstr(stock <= capacity).index] = (what, capacity)

    def coefficients(self, expression: Expression) -> NDArray[np.float64]:
        weights = np.zeros(self.model.numVariables)
        np.add.at(weights, np.array(expression.idxs, dtype=int), expression.vals)
        return weights

    def minimize(
        self,
        objective: Expression,
        deadline: Deadline,
        *,
        also: Sequence[Expression] = (),
        fixed: Mapping[Variable, float] | None = None,
        rows: range | None = None,
        start: ProgramSolution | None = None,
        relaxed: bool = False,
    ) -> ProgramSolution:
        """Solve, with constraints `also` added, some variables `fixed`, or only the given `rows`.

        If `relaxed`, the choices that are not fixed may lie anywhere between no and yes.
        """
        fixed = fixed or {}
        solver = self._copy(deadline)
        columns = np.arange(solver.numVariables, dtype=np.int32)
        solver.changeColsCost(len(columns), columns, self.coefficients(objective))
        solver.changeObjectiveOffset(objective.constant or 0.0)
        if rows is not None:
            others = np.setdiff1d(np.arange(solver.numConstrs), rows).astype(np.int32)
            solver.deleteRows(len(others), others)
        for constraint in also:
            solver.addConstr(constraint)
        for variable, value in fixed.items():
            solver.changeColBounds(variable.index, value, value)

        settled = {variable.index for variable in fixed}
        mixed = not relaxed and any(choice.index not in settled for choice in self.choices)
        if not mixed:
            solver.changeColsIntegrality(len(columns), columns, np.zeros(len(columns), dtype=np.uint8))
        if mixed and start is not None:
            solver.setSolution(len(columns), columns, start.values)
        if not mixed and len(columns) > _LARGE:
            solver.setOptionValue("solver", "ipm")
        solver.run()
        return _read(solver, mixed=mixed)

    def break_tie(
        self,
        best: ProgramSolution,
        first: Expression,
        second: Expression,
        deadline: Deadline,
        fixed: Mapping[Variable, float] | None = None,
    ) -> ProgramSolution:
        """The least `second` among the answers that do as well on `first` as `best` does."""
        try:
            return self.minimize(second, deadline, also=[first <= best.objective], fixed=fixed, start=best)
        except InfeasibleError:  # Rounding error can put an optimum just beyond its own value.
            also = [first <= best.objective * (1 + 1e-9) + 1e-6]
            return self.minimize(second, deadline, also=also, fixed=fixed, start=best)

    def choices_in(self, answer: ProgramSolution) -> dict[Variable, float]:
        """The answer's yes-or-no decisions; with these fixed, what is left is linear."""
        return {choice: float(round(answer[choice])) for choice in self.choices}

    def explain(self, deadline: Deadline) -> str:
        """Why no plan exists: the capacities that have to give, found by letting them stretch."""
        solver = self._copy(deadline)
        first = solver.numVariables
        # A slight charge on every flow keeps a surplus where it arose, so that the right site is named.
        solver.changeColsCost(first, np.arange(first, dtype=np.int32), np.full(first, 1e-4))
        for row in self._limits:
            solver.addCol(1.0, 0.0, math.inf, 1, np.array([row], np.int32), np.array([-1.0]))
        solver.run()
        excess = _read(solver, mixed=bool(self.choices)).values[first:]
        broken = [
            f"{what} would be {capacity + over:.6g} units, with room for {capacity:g}"
            for (what, capacity), over in zip(self._limits.values(), excess, strict=True)
            if over > 1e-6
        ]
        more = f" (and {len(broken) - 1} more like it)" if len(broken) > 1 else ""
        return (
            f"No plan fits the capacities: at best, {broken[0]}{more}. A plan discards units only "
            "when they expire, so raise that capacity or lower the initial stock."
        )

    def _copy(self, deadline: Deadline) -> highspy.Highs:
        solver = highspy.Highs()
        solver.silent()
        solver.passModel(self.model.getLp())
        solver.setOptionValue("time_limit", deadline.left)
        solver.setOptionValue("mip_rel_gap", GAP)
        return solver


def _read(solver: highspy.Highs, *, mixed: bool) -> ProgramSolution:
    status, info = solver.getModelStatus(), solver.getInfo()
    if status == Status.kModelEmpty:
        return ProgramSolution(np.zeros(0), 0.0, 0.0, proven=True)
    # No cost is negative, so nothing here is unbounded.
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        raise InfeasibleError("No plan meets every constraint.")
    found = mixed and info.primal_solution_status == highspy.kSolutionStatusFeasible
    if status == Status.kTimeLimit and not found:
        raise OutOfTimeError
    if status not in (Status.kOptimal, Status.kTimeLimit):
        raise NoPlanError(
            f"HiGHS stopped without a plan ({solver.modelStatusToString(status)}). "
            "The usual cause is costs or quantities that differ by a factor of a billion or more."
        )
    objective = info.objective_function_value
    return ProgramSolution(
        values=np.array(solver.getSolution().col_value),
        objective=objective,
        bound=max(0.0, info.mip_dual_bound) if mixed else objective,
        proven=status == Status.kOptimal,
    )
