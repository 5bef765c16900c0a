"""Assembles a problem from groups of variables and blocks of rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import reschur
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Matrix = Any  # A SciPy sparse array, or a NumPy array.
INF = float("inf")


def spread(value: ArrayLike, count: int) -> Floats:
    """A scalar repeated, or an array flattened, to `count` numbers."""
    return np.broadcast_to(np.ravel(np.asarray(value, dtype=float)), (count,)).copy()


def assemble(blocks: list[tuple[Indices, Indices, Floats]], shape: tuple[int, int]) -> sp.csc_array:
    """The sum of (rows, columns, values) triplets, without stored zeros."""
    if not blocks:
        return sp.csc_array(shape)
    rows, columns, values = (np.concatenate(part) for part in zip(*blocks, strict=True))
    matrix = sp.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


class Model:
    """Collects groups of variables, blocks of rows and terms of the objective."""

    def __init__(self) -> None:
        self._cost = np.zeros(0)
        self._lower = np.zeros(0)
        self._upper = np.zeros(0)
        self._row_lower = np.zeros(0)
        self._row_upper = np.zeros(0)
        self._jacobian: list[tuple[Indices, Indices, Floats]] = []
        self._hessian: list[tuple[Indices, Indices, Floats]] = []
        self._constant = 0.0

    def variables(
        self, count: int, lower: ArrayLike = -INF, upper: ArrayLike = INF, cost: ArrayLike = 0.0
    ) -> Indices:
        """Adds `count` variables, and returns their positions."""
        first = self._cost.size
        self._cost = np.append(self._cost, spread(cost, count))
        self._lower = np.append(self._lower, spread(lower, count))
        self._upper = np.append(self._upper, spread(upper, count))
        return np.arange(first, first + count)

    def rows(
        self, *terms: tuple[Matrix, Indices], lower: ArrayLike = -INF, upper: ArrayLike = INF
    ) -> None:
        """Adds lower <= sum of (matrix @ variables) <= upper."""
        first, count = self._row_lower.size, terms[0][0].shape[0]
        for matrix, variables in terms:
            block = sp.coo_array(matrix)
            assert block.shape == (count, variables.size)
            self._jacobian.append((first + block.row, variables[block.col], block.data))
        self._row_lower = np.append(self._row_lower, spread(lower, count))
        self._row_upper = np.append(self._row_upper, spread(upper, count))

    def equations(self, *terms: tuple[Matrix, Indices], equal: ArrayLike = 0.0) -> None:
        """Adds sum of (matrix @ variables) = equal."""
        self.rows(*terms, lower=equal, upper=equal)

    def quadratic(self, weight: Matrix, variables: Indices, target: ArrayLike = 0.0) -> None:
        """Adds 1/2 (variables - target)' weight (variables - target) to the objective."""
        block = sp.coo_array(weight)
        assert block.shape == (variables.size, variables.size)
        self._hessian.append((variables[block.row], variables[block.col], block.data))
        centre = spread(target, variables.size)
        pull = weight @ centre
        self._cost[variables] -= pull
        self._constant += 0.5 * float(centre @ pull)

    def problem(self) -> reschur.Problem:
        n, m = self._cost.size, self._row_lower.size
        hessian = assemble(self._hessian, (n, n))
        return reschur.Problem(
            Q=sp.csc_array(0.5 * (hessian + hessian.T)),
            c=self._cost,
            A=assemble(self._jacobian, (m, n)),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
            lower=self._lower,
            upper=self._upper,
            constant=self._constant,
        )
