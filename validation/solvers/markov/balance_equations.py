"""Linear algebra of a continuous-time chain: where it spends its time, and what each state is worth."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, splu

from perishsim.errors import AssumptionError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Factors fill in with the square of the chain's width, so only narrow chains are factorised outright.
_WIDEST_FACTORISED = 600
_RESIDUAL = 1e-12
_VANISHING = 1e-10


class Balance:
    """The balance equations of a chain with one closed class, or of any chain with discounting.

    With generator Q, the matrix is discount * I - Q with ones added to its first column. That
    makes it regular without pinning a state that may be all but never visited. Solving it gives
    the states' values, and solving its transpose their probabilities.
    """

    def __init__(self, rates: sparse.csr_array, discount: float = 0.0) -> None:
        self.discount = discount
        size = rates.shape[0]
        leaving = rates.sum(axis=1) + discount
        self._scale = float(leaving.max()) or 1.0
        everyone = np.arange(size)
        jumps = rates.tocoo()
        entries = np.concatenate([leaving / self._scale, -jumps.data / self._scale, np.ones(size)])
        rows = np.concatenate([everyone, jumps.row, everyone])
        columns = np.concatenate([everyone, jumps.col, np.zeros_like(everyone)])
        self._matrix = sparse.csc_array((entries, (rows, columns)), shape=(size, size))
        self._narrow = size <= _WIDEST_FACTORISED or _width(rates) <= _WIDEST_FACTORISED

    def probabilities(self) -> Floats:
        """The long-run share of time in each state."""
        first = np.zeros(self._matrix.shape[0])
        first[0] = 1.0
        shares = np.maximum(self._solve(first, "T"), 0.0)
        return shares / float(shares.sum())

    def values(self, reward: Floats) -> tuple[float, Floats]:
        """The gain, and each state's value relative to the first, for a reward per unit of time.

        With discounting, the first state's own value is gain / discount.
        """
        solution = self._solve(reward, "N")
        gain = float(solution[0]) * (1 + self.discount / self._scale)
        return gain, (solution - solution[0]) / self._scale

    def _solve(self, right: Floats, side: Literal["N", "T"]) -> Floats:
        if not self._narrow:
            solution = self._iterate(right, side)
            if solution is not None:
                return solution
            self._narrow = True
        return np.asarray(self._factors.solve(right, side), dtype=float)

    @cached_property
    def _factors(self) -> SuperLU[np.float64]:
        return splu(self._matrix, diag_pivot_thresh=0.01)

    def _iterate(self, right: Floats, side: Literal["N", "T"]) -> Floats | None:
        """BiCGSTAB with Gauss-Seidel sweeps, or None if it stalls."""
        matrix = self._matrix if side == "N" else self._matrix.T
        diagonal = matrix.diagonal()
        if not diagonal.all():
            return None
        lower, upper = (
            splu(sparse.csc_array(half), permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
            for half in (sparse.tril(matrix), sparse.triu(matrix))
        )
        sweeps = LinearOperator(matrix.shape, lambda v: upper.solve(diagonal * lower.solve(v)), dtype=float)
        allowed = _RESIDUAL * float(np.linalg.norm(right))
        solution = sweeps @ right
        # The method can break down or drift from its true residual; a restart cures both.
        for _ in range(4):
            solution, _ = bicgstab(matrix, right, solution, M=sweeps, rtol=_RESIDUAL, maxiter=300)
            if np.linalg.norm(matrix @ solution - right) <= 100 * allowed:
                return np.asarray(solution, dtype=float)
        return None


def rate_matrix(size: int, source: Ints, target: Ints, rate: Floats) -> sparse.csr_array:
    """Rates between distinct states, with parallel moves added up."""
    real = (rate > 0) & (source != target)
    return sparse.csr_array((rate[real], (source[real], target[real])), shape=(size, size))


def closed_classes(rates: sparse.csr_array, start: int | None = None) -> list[Ints]:
    """The sets of states that the chain never leaves: all of them, or those it can reach from `start`."""
    count, label = csgraph.connected_components(rates, connection="strong")
    jumps = rates.tocoo()
    closed = np.full(count, start is None)
    if start is not None:
        closed[label[csgraph.breadth_first_order(rates, start, return_predecessors=False)]] = True
    closed[label[jumps.row[label[jumps.row] != label[jumps.col]]]] = False
    return [np.flatnonzero(label == each) for each in np.flatnonzero(closed)]


def appraise(rates: sparse.csr_array, discount: float = 0.0) -> Balance:
    """The balance equations of any chain, for a search that starts from the first state.

    Several closed classes have no common gain. A vanishing discount then ranks them, as a search needs.
    """
    if not discount and len(closed_classes(rates)) > 1:
        discount = _VANISHING * (float(rates.data.max(initial=0.0)) or 1.0)
    return Balance(rates, discount)


def long_run(rates: sparse.csr_array, start: int) -> tuple[Floats, int]:
    """The expected share of time in each state, and the number of closed classes the chain can end in."""
    classes = closed_classes(rates, start)
    shares = np.zeros(rates.shape[0])
    for members, chance in zip(classes, _chances_of_ending_in(classes, rates, start), strict=True):
        shares[members] = chance * Balance(rates[members][:, members]).probabilities()
    return shares, len(classes)


def require_one_long_run(
    rates: sparse.csr_array, start: int, shares: Floats, totals: Iterable[Floats]
) -> None:
    """Refuse a chain that can end in several closed classes, unless every total averages the same in each."""
    classes = closed_classes(rates, start)
    for total in totals:
        averages = [np.average(total[members], weights=shares[members] + 1e-300) for members in classes]
        if not np.allclose(averages, averages[0], rtol=1e-9, atol=1e-12):
            raise AssumptionError(
                f"from its opening stock the shop settles by chance into one of {len(classes)} patterns "
                "whose averages differ, so it has no single steady state",
                "supply.initial_stock",
            )


def _chances_of_ending_in(classes: list[Ints], rates: sparse.csr_array, start: int) -> Floats:
    if len(classes) == 1:
        return np.ones(1)
    # Restart the chain whenever it is caught: each class is then entered in proportion to its chance.
    caught = np.concatenate(classes)
    jumps = rates.tocoo()
    free = ~np.isin(jumps.row, caught)
    restarted = rate_matrix(
        rates.shape[0],
        np.concatenate([jumps.row[free], caught]),
        np.concatenate([jumps.col[free], np.full(len(caught), start)]),
        np.concatenate([jumps.data[free], np.ones(len(caught))]),
    )
    shares, _ = long_run(restarted, start)
    entries = np.array([shares[members].sum() for members in classes])
    return np.asarray(entries / entries.sum())


def _width(rates: sparse.csr_array) -> int:
    """The bandwidth of the chain under a good ordering of its states."""
    place = np.argsort(csgraph.reverse_cuthill_mckee(rates))
    jumps = rates.tocoo()
    return int(np.abs(place[jumps.row] - place[jumps.col]).max(initial=0))
